"""A balancing result, as the Balance and Analyze pages both show it."""

"""From a bench to its runs: identify, tune, measure and check."""

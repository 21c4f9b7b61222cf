"""Speed as ratios in one run, and accuracy over many seeded runs."""

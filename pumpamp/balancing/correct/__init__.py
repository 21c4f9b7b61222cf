"""From the imbalance to grams in holes, and to the grade that they reach."""

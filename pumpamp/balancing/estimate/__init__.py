"""From the runs to the imbalance and its 95 % circle, with no model of the rotor."""

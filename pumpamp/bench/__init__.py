"""What every bench offers, real or simulated, and the limits that every bench enforces."""

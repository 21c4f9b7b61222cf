"""One file for each kind of instrument, and one for each model."""

"""Getting to know a rig that has no model: its wiring, resonances and noise, and what to expect of it."""

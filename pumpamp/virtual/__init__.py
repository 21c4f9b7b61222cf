"""A simulated rig, and the SCPI instruments wired to it."""

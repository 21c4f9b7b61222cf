"""Steady states, trajectories and tunings of the model."""

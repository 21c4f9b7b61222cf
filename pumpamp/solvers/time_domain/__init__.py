"""Integration of the full equation: many trajectories at once, to a tolerance."""

from pumpamp.solvers.time_domain.states import settled_states

__all__ = ["settled_states"]

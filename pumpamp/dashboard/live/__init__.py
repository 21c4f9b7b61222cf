"""The Live page: drive the rig by hand, and watch it."""

from pumpamp.dashboard.live.page import page

__all__ = ["page"]

"""The Balance page: the whole procedure on the server's rig, real or simulated."""

from pumpamp.dashboard.balance.page import page

__all__ = ["page"]

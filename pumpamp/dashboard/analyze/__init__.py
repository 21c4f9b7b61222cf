"""The Analyze page: corrections from the user's own recordings or typed readings."""

from pumpamp.dashboard.analyze.page import page

__all__ = ["page"]

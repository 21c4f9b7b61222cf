"""The Survey page: from a rig with no model to one that is ready to balance."""

from pumpamp.dashboard.survey.page import page

__all__ = ["page"]

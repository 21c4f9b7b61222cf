"""Explore's style sheet."""

from importlib.resources import files

SHEET = files("pumpamp.dashboard").joinpath("assets/explore.css").read_text(encoding="utf-8")

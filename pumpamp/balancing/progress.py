"""What the procedure tells those who watch it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Point:
    """One settled capture of a sweep."""

    run: str
    mode: int
    delta: float
    z: complex
    """The amplified line at the mode's largest station, in µm."""


@dataclass(frozen=True)
class Progress:
    """Where a job stands."""

    stage: str
    """One of "Identify", "Tune", "Initial run", "Trial run 1", ... and "Check run" in turn."""
    detail: str
    fraction: float
    """Of the whole job, from 0 to 1."""
    rig_seconds: float
    point: Point | None = None

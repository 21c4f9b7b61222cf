"""What one record says, once demodulated."""

from dataclasses import dataclass
from typing import Literal, Self

from pumpamp.arrays import Complexes, Floats

Edge = Literal["rising", "falling", "centre"]
"""The centre is the crossing between a magnetic pickup's two lobes."""


@dataclass(frozen=True, eq=False)
class Pumped:
    """The amplified line of a record taken with both pumps on."""

    response_hz: float
    """Half of pump a's frequency."""
    delta: float
    """Δ = θa − 2(θb + θr) in the middle of the record, in radians. Each pump is the cosine of its θ."""
    amplified: Complexes
    """Z for each displacement channel: x = Re(Z e^{i(θb + θr)})."""
    rate: Complexes | None = None
    """dZ/dt per second. Its rms error is about √12 · noise / seconds."""
    drift: float = 0.0
    """dΔ/dt in rad/s: zero while the rotor keeps step with the pumps."""
    drift_error: float = 0.0
    """The standard error of `drift`."""
    levels: tuple[float, float] | None = None
    """The amplitudes of pumps a and b, in the unit of the pump channel."""
    sensor: int | None = None
    """The one sensor that the pumps multiplied, on a rig where a generator is the multiplier."""


@dataclass(frozen=True, eq=False)
class Phasors:
    """The lines of one record, zero to peak, in the unit of its displacement channels."""

    spin_hz: float
    one_x: Complexes
    """X for each displacement channel: x = Re(X e^{iθr}), where θr is 0 as the tacho pulse begins."""
    noise: Floats
    """For each channel, the rms of the complex error that broadband noise gives a phasor."""
    pumped: Pumped | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    """How long the record is."""
    angle_error: float = 0.0
    """The standard error that the tacho's timing gives every phase, in radians."""
    edge: Edge = "rising"
    """The edge of the tacho signal at which θr is 0."""
    time: float = 0.0
    """The middle of the record, on its own clock."""
    pieces: tuple[Self, ...] = ()
    """A long record in which φb glides, a few turns at a time."""

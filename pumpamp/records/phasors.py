"""What one record says, once demodulated."""

from dataclasses import dataclass

from pumpamp.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Pumped:
    """The amplified line of a record taken with both pumps on."""

    response_hz: float
    """Half of pump a's frequency."""
    delta: float
    """Δ = θa − 2(θb + θr), in radians. Each pump is the cosine of its θ."""
    amplified: Complexes
    """Z for each displacement channel: x = Re(Z e^{i(θb + θr)})."""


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

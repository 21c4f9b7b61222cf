"""All that the procedure and the pages may ask of a bench and of the person beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import xarray as xr

from pumpamp.bench.settings import Drive, Pumping
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass


@dataclass(frozen=True)
class StopReport:
    """Why the bench stopped, and which outputs could not be confirmed off."""

    reason: str
    unconfirmed: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.unconfirmed:
            return f"NOT CONFIRMED OFF: {'; '.join(self.unconfirmed)}. Use the hardware stop."
        return "All outputs are confirmed off."


class Bench(Protocol):
    """A rotor with its motor, coils and recorder.

    A setting beyond a limit raises `InputError` and changes nothing. A fault, or a capture beyond a limit,
    stops the bench and raises `BenchError`. The guard sees only what is captured, so wait by capturing while
    the coils are live. It is blind in the gaps between captures.

    A bench may also have `stops: int`, which counts every stop by anyone. With it, a job can see a stop that
    came while the bench was disarmed, such as during a prompt.
    """

    machine: Machine
    """The model that settings are checked against. Identification replaces it with a better one."""

    @property
    def armed(self) -> bool:
        """Whether outputs may be switched on."""

    def clock(self) -> float:
        """Seconds of rig time since connecting."""

    def arm(self) -> None:
        """Allow outputs, until the next stop."""

    def spin(self, hz: float) -> None:
        """Bring the rotor to a speed; 0 brings it to rest.

        After `apply(None)`, `spin(0)` also has a person switch off whatever they work by hand.
        """

    def apply(self, setting: Pumping | Drive | None) -> None:
        """Ramp the coils to a setting; None mutes them."""

    def capture(self, seconds: float) -> xr.Dataset:
        """Record at least `seconds`: x1, x2, ... in µm, tacho and pump in V, timed by `clock`.

        Under a `Drive`, the attribute `newtons_per_volt` is each coil's commanded force per pump volt.
        """

    def stop(self, reason: str) -> StopReport:
        """Switch everything off and disarm. Any thread may call it, at any time.

        A failing instrument goes into the report. Only a Ctrl-C that arrives meanwhile is raised, afterwards.
        """

    def snapshot(self) -> dict[str, Any]:
        """Instrument identities and settings, fit for JSON."""


class Operator(Protocol):
    """Whoever puts masses on the rotor. The bench is stopped while they work."""

    def fit(self, masses: Sequence[Mass], purpose: str) -> None:
        """Return once `masses` is all that the rotor carries beyond its initial state."""

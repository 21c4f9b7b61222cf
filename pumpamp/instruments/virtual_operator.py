"""The client of a stand-alone virtual rig's `operator` resource."""

from collections.abc import Sequence
from contextlib import suppress

from pumpamp.errors import BenchError
from pumpamp.instruments.clock import Clock, WallClock
from pumpamp.instruments.link import Link
from pumpamp.model.masses import Mass


class RemoteOperator:
    """An `Operator` who fits masses to a rotor that is simulated in another process."""

    def __init__(self, link: Link) -> None:
        if "VIRTUAL-OPERATOR" not in (identity := link.identify()):
            raise link.failure(f"it is {identity!r:.80}, not the operator of `pumpamp virtual-rig`")
        self._link = link
        self.clock: Clock = _RemoteClock(link) if link.query("CLOC:MODE?") == "FAST" else WallClock()

    def fit(self, masses: Sequence[Mass], purpose: str) -> None:
        values = ",".join(f"{each.plane},{each.g_mm:.12g},{each.angle_deg:.12g}" for each in masses)
        self._do(f"MASS {values}", "the masses were")

    def plug(self, sensor: int) -> None:
        """Cable a sensor to the pump generator's modulation input."""
        self._do(f"PLUG {sensor}", "the cable was")

    def _do(self, command: str, what: str) -> None:
        self._link.write("*CLS")
        self._link.write(command)
        if not (error := self._link.query("SYST:ERR?")).startswith("0,"):
            raise self._link.failure(f"{what} refused with {error}")


class _RemoteClock:
    """The rig's fast clock. Commands move it too, so it is asked each time."""

    def __init__(self, link: Link) -> None:
        self._link, self._now = link, 0.0

    def now(self) -> float:
        with suppress(BenchError):  # a stop reads the clock too, and must not fail for that
            self.sleep(0)
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now = float(self._link.query(f"CLOC:WAIT? {seconds:.9f}"))

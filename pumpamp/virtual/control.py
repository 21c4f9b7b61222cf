"""The `operator` resource of a virtual rig: a pair of hands and a clock, for a client in another process."""

from pumpamp.errors import InputError
from pumpamp.model.masses import Mass, by_plane
from pumpamp.virtual.scpi import Instrument, ScpiError, number, within
from pumpamp.virtual.wiring import Wiring


class Control(Instrument):
    identity = "pumpamp,VIRTUAL-OPERATOR,SIMULATED,1"

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        super().__init__()

    def grammar(self) -> None:
        self.on("MASSes", self._fit)
        self.on("MASSes?", self._fitted)
        self.on("PLUG", self._plug)
        self.on("CLOCk:MODE?", lambda: "REAL" if self._wiring.realtime else "FAST")
        self.on("CLOCk:WAIT?", self._wait)
        self.on("OUTPuts?", lambda: ",".join(self._wiring.live_outputs()) or "NONE")

    def _fit(self, *texts: str) -> None:
        """Plane, g·mm and degrees of each mass."""
        values = [number(text) for text in texts]
        if len(values) % 3:
            raise ScpiError(-109)
        try:
            masses = tuple(Mass(round(values[i]), *values[i + 1 : i + 3]) for i in range(0, len(values), 3))
            by_plane(masses, len(self._wiring.machine.planes))
        except InputError:
            raise ScpiError(-222) from None
        self._wiring.fit(masses)

    def _fitted(self) -> str:
        return ",".join(f"{each.plane},{each.g_mm},{each.angle_deg}" for each in self._wiring.asked) or "NONE"

    def _plug(self, text: str) -> None:
        """The sensor for the modulation input, or 0 for none."""
        try:
            self._wiring.plug(round(number(text)) or None)
        except InputError:
            raise ScpiError(-222) from None

    def _wait(self, text: str) -> float:
        self._wiring.skip(within(0, 600)(text))
        return self._wiring.time

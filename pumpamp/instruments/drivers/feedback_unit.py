"""A feedback unit that speaks the SCPI set of docs/feedback-unit.md."""

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.instruments.coefficients import Coefficients
from pumpamp.instruments.drivers.instrument import Source
from pumpamp.instruments.rigfile import FULL_SCALE_V

_HEADERS = {"pump": "PUMP", "sense": "SENS", "quadratic": "QUAD", "cubic": "CUB", "drive": "DRIV"}
_MODES = {"feedback": "FEED", "drive": "DRIV"}


class FeedbackUnit(Source):
    """A lab's real-time controller."""

    identity = r"^[^,]*,\s*PUMPAMP-FEEDBACK\s*,"

    def prepare(self, clamp: Floats, watchdog_s: float) -> None:
        """With the outputs off, set their limits and the watchdog."""
        stations = self.number(self.link.query("SYST:STAT?"))
        self.check_range("its number of stations", stations, len(clamp), len(clamp))
        self.check_range("the clamp", round(clamp.max(), 9), 0, FULL_SCALE_V, "V")
        self.switch_off()
        self.set("CLAM", _listed(clamp), lambda reply: self._agrees(reply, clamp))
        self.set_number("WDOG:TIM", watchdog_s)
        self.confirm("WDOG:CLE", "WDOG:CLE", "WDOG:TRIP?", lambda reply: not self.state(reply))

    def switch_on(self, coefficients: Coefficients) -> None:
        """Load the coefficients, read them back, and only then put them to work."""
        for name, values in coefficients.arrays.items():
            self.link.write(f"COEF:{_HEADERS[name]} {_listed(values)}")
        self.link.write("COEF:APPL")
        self.check_errors("COEF:APPL")
        for name, values in coefficients.arrays.items():
            if not self._agrees(reply := self.link.query(f"COEF:{_HEADERS[name]}?"), values):
                raise self.link.failure(
                    f"{name} was sent as {_listed(values)}, but reads back as {reply:.200}"
                )
        self.set_word("MODE", _MODES[coefficients.mode])

    def switch_off(self) -> None:
        self.set_word("MODE", "OFF")

    def feed(self) -> None:
        """Restart the watchdog's period, and raise if it had already run out."""
        self.link.write("WDOG:FEED")
        if self.state(self.link.query("WDOG:TRIP?")):
            raise self.link.failure(
                "its watchdog tripped, because the coils were on and nothing was captured "
                "for longer than feedback.watchdog_s"
            )

    def outputs_on(self) -> list[str]:
        mode = self.link.query("MODE?").upper()
        return [] if mode == "OFF" else [f"mode {mode:.20}"]

    def send_off(self) -> None:
        self.link.write("MODE OFF")

    def _agrees(self, reply: str, values: Floats) -> bool:
        read = self.numbers(reply)
        return len(read) == values.size and np.allclose(read, values.ravel(), rtol=2e-6, atol=1e-12)


def _listed(values: Floats) -> str:
    return ",".join(f"{value:.9g}" for value in values.ravel())

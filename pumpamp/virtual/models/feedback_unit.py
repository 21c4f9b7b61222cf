"""A feedback unit that speaks the SCPI set of docs/feedback-unit.md, with its watchdog."""

from collections.abc import Callable

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.model.feedback import Feedback
from pumpamp.virtual.scpi import Handler, Instrument, ScpiError, choice, within

_COEFFICIENTS = ("PUMP", "SENSe", "QUADratic", "CUBic", "DRIVe")
_coefficient = within(-1e12, 1e12)


class FeedbackUnit(Instrument):
    """`now` is the clock that its watchdog runs on."""

    identity = "pumpamp,PUMPAMP-FEEDBACK,SIMULATED,1"

    def __init__(self, stations: int, now: Callable[[], float]) -> None:
        self._stations, self._now = stations, now
        super().__init__()

    def reset(self) -> None:
        n = self._stations
        self.mode, self.clamp_volts = "OFF", np.zeros(n)
        self.period_s, self.tripped = 10.0, False
        self._fed_at = self._now()
        self._working = {name: np.zeros(n * n if name == "PUMP" else n) for name in _COEFFICIENTS}
        self._staged: dict[str, Floats] = {}

    def grammar(self) -> None:
        self.on("SYSTem:STATions?", lambda: self._stations)
        self.on("MODE", self._set_mode)
        self.on("MODE?", lambda: self.mode)
        for name in _COEFFICIENTS:
            self.on(f"COEFficient:{name}", self._stager(name))
            self.on(f"COEFficient:{name}?", self._reader(name))
        self.on("COEFficient:APPLy", self._apply)
        self.on("CLAMp", self._set_clamp)
        self.on("CLAMp?", lambda: self.clamp_volts)
        self.keeps("WDOG:TIMe", "period_s", within(0.1, 600))
        self.on("WDOG:FEED", self._feed)
        self.on("WDOG:TRIPped?", lambda: self.tripped)
        self.on("WDOG:CLEar", lambda: setattr(self, "tripped", False))

    def execute(self, message: str) -> bytes | None:
        self.watch()
        return super().execute(message)

    def show(self, value: object) -> str:
        if isinstance(value, np.ndarray | float):
            return ",".join(f"{each:.6E}" for each in np.atleast_1d(value))
        return super().show(value)

    def live_outputs(self) -> list[str]:
        self.watch()
        return [] if self.mode == "OFF" else ["outputs"]

    def watch(self) -> None:
        """Trip if the watchdog's period has run out."""
        if self.mode != "OFF" and self._now() - self._fed_at > self.period_s:
            self.mode, self.tripped = "OFF", True

    def law(self, volts_per_m: float, newtons_per_volt: float) -> Feedback | Floats | None:
        """What it does between these sensors and coils, for a pump signal in volts."""
        pump, sense, quadratic, cubic, drive = (self._working[name] for name in _COEFFICIENTS)
        if self.mode != "FEED":
            return newtons_per_volt * drive if self.mode == "DRIV" else None
        n = self._stations
        sensed = volts_per_m * pump.reshape(n, n), volts_per_m * sense.reshape(-1, n)
        return Feedback(*sensed, quadratic.reshape(n, -1), cubic.reshape(n, -1)).scaled(newtons_per_volt)

    def _set_mode(self, text: str) -> None:
        mode = choice("OFF", "FEEDback", "DRIVe")(text)
        if self.tripped and mode != "OFF":
            raise ScpiError(-221)
        if self.mode == "OFF":
            self._feed()
        self.mode = mode

    def _feed(self) -> None:
        self._fed_at = self._now()

    def _stager(self, name: str) -> Handler:
        return lambda *texts: self._staged.update({name: np.array([_coefficient(text) for text in texts])})

    def _reader(self, name: str) -> Handler:
        return lambda: self._working[name]

    def _apply(self) -> None:
        wanted, n = self._working | self._staged, self._stations
        pump, sense, quadratic, cubic, drive = (len(wanted[name]) for name in _COEFFICIENTS)
        if (
            (pump, drive) != (n * n, n)
            or not sense == quadratic == cubic
            or sense not in range(n, n * n + 1, n)
        ):
            raise ScpiError(-221)
        self._working, self._staged = wanted, {}

    def _set_clamp(self, *texts: str) -> None:
        if len(texts) != self._stations:
            raise ScpiError(-109 if len(texts) < self._stations else -108)
        self.clamp_volts = np.array([within(0, 10)(text) for text in texts])

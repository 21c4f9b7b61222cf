"""Keysight (Agilent) 33500 and 33500B generators."""

from pumpamp.instruments.drivers.generator import ScpiGenerator
from pumpamp.instruments.drivers.multiplier import Multiplier


class Keysight33500Single(ScpiGenerator):
    """The one-channel models, which can clock the motor. `ROSC:SOUR?` only repeats what was asked for."""

    identity = r"^(Agilent|Keysight) Technologies,\s*335(09|11|19|21)[AB]"
    channels = 1
    reference_query = "ROSC:SOUR:CURR?"

    def hold_range(self, channel: int, vpp: float) -> None:
        """It holds whichever range it is in, so the amplitude visits `vpp` first."""
        if self.settings.get(key := f"range {channel}") == (held := f"{vpp:.4g} Vpp"):
            return
        self.require_off("hold a range")
        self.settings.pop(key, None)
        with self.ramping():
            self.set_switch(f"SOUR{channel}:VOLT:RANG:AUTO", True)
            self.set_amplitude(channel, min(vpp, self.max_vpp))
            self.set_switch(f"SOUR{channel}:VOLT:RANG:AUTO", False)
            self.set_amplitude(channel, self.min_vpp)
        self.settings[key] = held

    def require_off(self, purpose: str) -> None:
        if live := self.outputs_on():
            raise self.link.failure(f"{live[0]} is on, but must be off to {purpose}")


class Keysight33500(Keysight33500Single, Multiplier):
    """The two-channel models. They multiply by external AM with the carrier suppressed."""

    identity = r"^(Agilent|Keysight) Technologies,\s*335(10|12|20|22)[AB]"
    channels = 2
    _in_sum: frozenset[int] | None = None
    _limit_v = ScpiGenerator.max_vpp / 2

    def prepare_sum(self, limit_v: float) -> None:
        self.check_range("the voltage limit", limit_v, self.min_vpp, self.max_vpp / 2, "V")
        self._in_sum, self._limit_v = frozenset(), limit_v
        with self.ramping():
            for channel in (1, 2):
                self.set_switch(f"OUTP{channel}", False)
                self.set_amplitude(channel, self.min_vpp)
                self.set_word(f"SOUR{channel}:AM:SOUR", "EXT")
                self.set_switch(f"SOUR{channel}:AM:DSSC", True)
                self.set_number(f"SOUR{channel}:AM:DEPT", 100)
            self.set_word("SOUR1:COMB:FEED", "NONE")
            self.set_number("SOUR1:VOLT:LIM:HIGH", limit_v, 1e-3 * limit_v)
            self.set_number("SOUR1:VOLT:LIM:LOW", -limit_v, 1e-3 * limit_v)
            self.set_switch("SOUR1:VOLT:LIM:STAT", True)

    def set_multiplying(self, on: bool) -> None:
        headers = [f"SOUR{channel}:AM:STAT" for channel in (1, 2)]
        if all(self.settings.get(each) == f"{each} {'ON' if on else 'OFF'}" for each in headers):
            return
        self.require_off("start or end multiplying")
        for header in headers:
            self.set_switch(header, on)

    def hold_range(self, channel: int, vpp: float) -> None:
        """The visit stays just inside the voltage limit, which the generator has rounded."""
        super().hold_range(channel, min(vpp, 0.999 * 2 * self._limit_v))

    def set_output(self, channel: int, on: bool) -> None:
        """Tone 1 cannot leave the sum while tone 2 is in it, so it falls to the least amplitude."""
        if self._in_sum is None:
            super().set_output(channel, on)
            return
        tones = self._in_sum | {channel} if on else self._in_sum - {channel}
        if not tones:
            self.set_switch("OUTP1", False)
        elif 1 not in tones:
            self.set_amplitude(1, self.min_vpp)
        self.set_word("SOUR1:COMB:FEED", "CH2" if 2 in tones else "NONE")
        self.set_switch("OUTP1", bool(tones))
        self._in_sum = tones

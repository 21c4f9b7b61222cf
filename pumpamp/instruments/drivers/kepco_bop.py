"""Linear Kepco BOP amplifiers with a BIT 802E or BIT 4886 card."""

import re

from pumpamp.instruments.drivers.amplifier import CurrentAmplifier

_REGULATION_ERRORS = 4096 | 8192  # the manual disagrees with itself on which is which
_LARGEST_LINEAR_WATTS = 450
_RESOLUTION = 2**-14


class KepcoBOP(CurrentAmplifier):
    """OUTP OFF programs zero and may leave the analog input live, so the feedback unit is muted first."""

    identity = r"^KEPCO,\s*(BIT (4886|802E)|BOP) ?\d+-\d"

    def prepare(self, max_amps: float, voltage_limit: float) -> None:
        rated_volts, rated_amps = self._rating()
        self.check_range(
            "the rating of a linear BOP", rated_volts * rated_amps, 0, _LARGEST_LINEAR_WATTS, "W"
        )
        self.check_range("limits.current_a", max_amps, 0, rated_amps, "A")
        self.check_range("voltage_limit_v", voltage_limit, 0, rated_volts, "V")
        self.set_output(False)
        self.set_word("FUNC:MODE", "CURR", reads="1")
        self.set_number("CURR", 0, _RESOLUTION * rated_amps)
        self.set_number("VOLT", round(voltage_limit, 4), _RESOLUTION * rated_volts)  # it ignores 9 decimals

    def set_output(self, on: bool) -> None:
        self.set_switch("OUTP", on)

    def check(self) -> None:
        if (status := int(self.number(self.link.query("STAT:QUES:COND?")))) & _REGULATION_ERRORS:
            raise self.link.failure(
                f"it reports a regulation error (status {status}). Check the coil and voltage_limit_v"
            )

    def outputs_on(self) -> list[str]:
        return ["output"] if self.state(self.link.query("OUTP?")) else []

    def send_off(self) -> None:
        self.link.write("OUTP OFF")

    def _rating(self) -> tuple[float, float]:
        """Volts and amps, from a model number such as 36-12."""
        if not (model := re.search(r"(\d+)-(\d+(?:\.\d+)?)", self.link.identity)):
            raise self.nonsense(self.link.identity, "a model number")
        return float(model[1]), float(model[2])

"""Linear Kepco BOP amplifiers with a BIT 802E or BIT 4886 card."""

import re

from pumpamp.instruments.drivers.amplifier import CurrentAmplifier
from pumpamp.instruments.link import Link

_LARGEST_LINEAR_WATTS = 450
_SETPOINT_STEP, _LIMIT_STEP = 2**-14, 2**-11  # of the rating
_COMMAND_S = 0.025


class KepcoBOP(CurrentAmplifier):
    """OUTP OFF programs zero and may leave the analog input live, so what feeds that is muted first."""

    identity = r"^KEPCO,\s*(BIT (4886|802E)|BOP) ?\d+-\d"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        if "4886" not in link.identity:
            link.pause_s = _COMMAND_S
        if "802E" in link.identity and (lan := re.fullmatch(r"(?i)(TCPIP\d*::[^:]+).*INSTR", link.resource)):
            raise link.failure(f"the 802E takes no commands over VXI-11. Use {lan[1]}::5025::SOCKET")
        self._on_gpib = link.resource.upper().startswith("GPIB")  # where the bus itself takes control

    def prepare(self, max_amps: float, voltage_limit: float) -> None:
        rated_volts, rated_amps = self._rating()
        self.check_range(
            "the rating of a linear BOP", rated_volts * rated_amps, 0, _LARGEST_LINEAR_WATTS, "W"
        )
        self.check_range("limits.current_a", max_amps, 0, rated_amps, "A")
        self.check_range("voltage_limit_v", voltage_limit, 0, rated_volts, "V")
        if not self._on_gpib:
            self.set("SYST:REM", "1", self.state)
        self.set_output(False)
        for quantity in ("VOLT", "CURR"):
            self.set_word(f"{quantity}:MODE", "FIX")  # ends a list that was left running
        self.set_word("FUNC:MODE", "CURR", reads="1")
        self.set_number("CURR", 0, _SETPOINT_STEP * rated_amps)
        self.set_number("VOLT", round(voltage_limit, 4), _LIMIT_STEP * rated_volts)  # it ignores 9 decimals

    def set_output(self, on: bool) -> None:
        self.set_switch("OUTP", on)

    def check(self) -> None:
        """Its regulation errors are no use: they compare with the setpoint, so any analog drive sets them."""
        if self.settings.get("OUTP") == "OUTP ON" and not self.state(self.link.query("OUTP?")):
            raise self.link.failure(
                "its output is no longer on. Was it restarted, or put under local control?"
            )

    def outputs_on(self) -> list[str]:
        """Under local control the output is live, though OUTP? says 0."""
        if not self._on_gpib and not self.state(self.link.query("SYST:REM?")):
            return ["output under local control"]
        return ["output"] if self.state(self.link.query("OUTP?")) else []

    def mute(self) -> None:
        self.send_off()
        if self.outputs_on():
            if not self._on_gpib:
                self.link.write("SYST:REM 1")
            super().mute()

    def send_off(self) -> None:
        self.link.write("OUTP OFF")

    def _rating(self) -> tuple[float, float]:
        """Volts and amps, from a model number such as 36-12."""
        if not (model := re.search(r"(\d+)-(\d+(?:\.\d+)?)", self.link.identity)):
            raise self.nonsense(self.link.identity, "a model number")
        return float(model[1]), float(model[2])

"""Devices that a person operates."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from pumpamp.arrays import Floats
from pumpamp.errors import BenchError, InputError
from pumpamp.files.atomic import write_text
from pumpamp.instruments.coefficients import Coefficients

Ask = Callable[[str], None]
"""Shows an instruction to a person, and returns once they confirm it."""


class Manual:
    """A device that counts as on from before it is asked for until a person confirms that it is off."""

    def __init__(self, role: str, ask: Ask | None, how_to_switch_off: str) -> None:
        self.role, self._ask, self._how_to_switch_off = role, ask, how_to_switch_off
        self._may_be_on = True

    def instruct(self, instruction: str) -> None:
        """Have it switched on, or changed."""
        self._may_be_on = True
        self._prompt(instruction)

    def switch_off(self) -> None:
        if self._may_be_on:
            self._prompt(self._how_to_switch_off)
            self._may_be_on = False

    def mute(self) -> None:
        """Stop waits for nobody, so it can only report."""
        if self._may_be_on:
            raise BenchError(f"{self.role} (manual): switch it off by hand")

    def _prompt(self, instruction: str) -> None:
        if self._ask is None:
            raise InputError(f"{self.role} is manual, but the bench was given no way to ask a person.")
        self._ask(instruction)


class ManualMotor(Manual):
    def __init__(self, ask: Ask | None) -> None:
        super().__init__("motor", ask, "Switch the motor off, and wait until the rotor is at rest.")

    def spin(self, hz: float) -> None:
        if hz:
            self.instruct(f"Run the rotor at {hz:.10g} Hz ({60 * hz:.10g} rpm), and wait until it is steady.")
        else:
            self.switch_off()


class ManualAmplifier(Manual):
    def __init__(self, number: int, amps_per_volt: float, voltage_limit: float, ask: Ask | None) -> None:
        super().__init__(f"amplifier{number}", ask, f"Switch amplifier {number} off.")
        self._how_to_switch_on = (
            f"Switch amplifier {number} on: current mode, {abs(amps_per_volt):g} A/V, "
            f"limited to {voltage_limit:g} V."
        )

    def set_output(self, on: bool) -> None:
        if not on:
            self.switch_off()
        elif not self._may_be_on:
            self.instruct(self._how_to_switch_on)


class ManualFeedback(Manual):
    def __init__(self, clamp: Floats, ask: Ask | None) -> None:
        super().__init__("feedback", ask, "Set the feedback unit to OFF.")
        self._clamp = clamp
        self._export: Path | None = None

    def switch_on(self, coefficients: Coefficients) -> None:
        """Show the coefficients, and export them to a file that keeps its name while the bench lasts."""
        self._export = self._export or Path(tempfile.mkdtemp(prefix="pumpamp-")) / "coefficients.json"
        write_text(self._export, coefficients.as_json(self._clamp), overwrite=True)
        self.instruct(
            f"Set the feedback unit to {coefficients.mode.upper()} with these coefficients:\n"
            f"{coefficients.as_text(self._clamp)}\nThey are also in {self._export}"
        )

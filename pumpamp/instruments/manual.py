"""Devices that a person operates, and the asking of that person."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from pumpamp.arrays import Floats
from pumpamp.bench.prompt import Ask
from pumpamp.errors import BenchError, InputError
from pumpamp.files.atomic import write_text
from pumpamp.instruments.coefficients import Coefficients


class Manual:
    """A device whose state is the last instruction that a person confirmed. Until then it may be on."""

    def __init__(self, role: str, off: str) -> None:
        self.role, self.off = role, off
        self.confirmed: str | None = None

    def mute(self) -> None:
        """Stop waits for nobody, so it can only report."""
        if self.confirmed != self.off:
            raise BenchError(f"{self.role} (manual): switch it off by hand")


class ManualMotor(Manual):
    def __init__(self) -> None:
        super().__init__("motor", "Switch the motor off, and wait until the rotor is at rest.")

    def at(self, hz: float) -> str:
        return f"Run the rotor at {hz:.10g} Hz ({60 * hz:.10g} rpm), and wait until it is steady."


class ManualAmplifier(Manual):
    def __init__(self, number: int, amps_per_volt: float, voltage_limit: float) -> None:
        super().__init__(f"amplifier{number}", f"Switch amplifier {number} off.")
        self.on = (
            f"Switch amplifier {number} on: current mode, {abs(amps_per_volt):g} A/V, "
            f"limited to {voltage_limit:g} V."
        )


class ManualFeedback(Manual):
    def __init__(self, clamp: Floats) -> None:
        super().__init__("feedback", "Set the feedback unit to OFF.")
        self._clamp = clamp
        self._export: Path | None = None

    def running(self, coefficients: Coefficients) -> str:
        """The coefficients are also exported, to a file that keeps its name while the bench lasts."""
        self._export = self._export or Path(tempfile.mkdtemp(prefix="pumpamp-")) / "coefficients.json"
        write_text(self._export, coefficients.as_json(self._clamp), overwrite=True)
        return (
            f"Set the feedback unit to {coefficients.mode.upper()} with these coefficients:\n"
            f"{coefficients.as_text(self._clamp)}\nThey are also in {self._export}"
        )


class Person:
    """Whoever stands at the bench. They are asked only for what changes, and for all of that at once."""

    def __init__(self, ask: Ask | None) -> None:
        self._ask = ask

    def ask(self, instruction: str) -> None:
        if self._ask is None:
            raise InputError(f"The bench was given no way to ask a person this: {instruction}")
        self._ask(instruction)

    def set(self, instructions: Mapping[Manual, str]) -> None:
        changes = {device: text for device, text in instructions.items() if device.confirmed != text}
        if not changes:
            return
        for device in changes:
            device.confirmed = None
        self.ask("\n".join(changes.values()))
        for device, text in changes.items():
            device.confirmed = text

    def switch_off(self, devices: Iterable[object]) -> None:
        """Those of the devices that are manual."""
        self.set({device: device.off for device in devices if isinstance(device, Manual)})

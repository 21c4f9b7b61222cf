"""A simulated person, who reads a bench's prompts and works a virtual rig by hand."""

import re

from pumpamp.virtual.rig import VirtualRig

_ARRAY = re.compile(r"^([A-Z]+) \(\S+\): (.*)$", re.MULTILINE)


def sensor_to_connect(prompt: str) -> int | None:
    """The sensor that a prompt wants on the generator's modulation input, if it wants one."""
    found = re.search(r"Connect sensor (\d+)", prompt)
    return int(found[1]) if found else None


class SimulatedPerson:
    """An `ask` that does what the words say, and nothing else. Their motor is `speed_error` too fast."""

    def __init__(self, rig: VirtualRig, *, speed_error: float = -0.03) -> None:
        self._rig, self._speed_error = rig, speed_error
        self.prompts: list[str] = []

    def __call__(self, prompt: str) -> None:
        self.prompts.append(prompt)
        self._work_the_motor(prompt)
        self._work_the_amplifiers(prompt)
        self._work_the_feedback_unit(prompt)
        if sensor := sensor_to_connect(prompt):
            self._rig.plug(sensor)

    def _work_the_motor(self, prompt: str) -> None:
        if speed := re.search(r"Run the rotor at (\S+) Hz", prompt):
            self._rig.turn_by_hand(float(speed[1]) * (1 + self._speed_error))
        elif "Switch the motor off" in prompt:
            self._rig.turn_by_hand(0.0)

    def _work_the_amplifiers(self, prompt: str) -> None:
        for number in re.findall(r"Switch amplifier (\d+) off", prompt):
            self._press(f"amplifier{number}", "OUTP OFF")
        for number, volts in re.findall(r"Switch amplifier (\d+) on: .* limited to (\S+) V", prompt):
            self._press(f"amplifier{number}", "FUNC:MODE CURR", "CURR 0", f"VOLT {volts}", "OUTP ON")

    def _work_the_feedback_unit(self, prompt: str) -> None:
        if not (mode := re.search(r"Set the feedback unit to ([A-Z]+)", prompt)):
            return
        for name, rows in _ARRAY.findall(prompt):
            header = name if name == "CLAMP" else f"COEF:{name}"
            self._press("feedback", f"{header} {rows.replace(' |', ',')}")
        self._press("feedback", "COEF:APPL", f"MODE {mode[1]}")

    def _press(self, role: str, *lines: str) -> None:
        for line in lines:
            self._rig.front_panel(role, line)

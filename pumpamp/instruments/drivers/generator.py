"""Function generators, driving high-impedance inputs."""

import math
from abc import abstractmethod
from typing import ClassVar, Literal

from pumpamp.instruments.drivers.instrument import Source

Shape = Literal["sine", "square"]
Quantity = Literal["frequency", "amplitude", "offset", "phase"]

_HEADERS = {"frequency": "FREQ", "amplitude": "VOLT", "offset": "VOLT:OFFS", "phase": "PHAS"}
_INFINITY = 9e37
_LOCKING_S = 3.0


class Generator(Source):
    """The ranges and rounding of a generator. A model supplies the commands."""

    channels: ClassVar[int] = 2
    hz_step: ClassVar[float] = 1e-6
    """The resolution of frequency, a power of ten."""
    hz_digits: ClassVar[int] = 12
    """The significant digits of a frequency that is read back."""
    max_hz: ClassVar[float] = 1e7
    min_vpp: ClassVar[float] = 0.002
    max_vpp: ClassVar[float] = 20.0

    @abstractmethod
    def prepare(self, channel: int, shape: Shape) -> None:
        """Set the load to high impedance, without which the volts are doubled, and then the shape."""

    @abstractmethod
    def set_reference(self, external: bool) -> None:
        """Choose the 10 MHz reference. Raise if the generator can tell that an external one is absent."""

    @abstractmethod
    def set_output(self, channel: int, on: bool) -> None: ...

    @abstractmethod
    def set_quantity(self, channel: int, quantity: Quantity, value: float, tolerance: float) -> None:
        """Set hertz, volts peak to peak, volts or degrees, which must read back within `tolerance`."""

    def hold_range(self, channel: int, vpp: float) -> None:
        """With the output off, fix the attenuator for up to `vpp`, if the model can. It may lower the level.

        An attenuator that follows the amplitude breaks the output several times in a ramp.
        """

    def check_channel(self, channel: int) -> None:
        self.check_range("the channel", channel, 1, self.channels)

    def check_frequency(self, hz: float) -> None:
        self.check_range("the frequency", hz, self.hz_step, self.max_hz, "Hz")

    def check_amplitude(self, vpp: float) -> None:
        self.check_range("the amplitude", vpp, self.min_vpp, self.max_vpp, "Vpp")

    def set_frequency(self, channel: int, hz: float) -> None:
        self.check_frequency(hz)
        last_digit = 10.0 ** (math.floor(math.log10(hz)) + 1 - self.hz_digits)
        self.set_quantity(channel, "frequency", hz, 0.51 * max(last_digit, self.hz_step))

    def set_amplitude(self, channel: int, vpp: float) -> None:
        self.check_amplitude(vpp)
        self.set_quantity(channel, "amplitude", vpp, 1e-3 * vpp)

    def set_levels(self, channel: int, vpp: float, offset: float) -> None:
        """Amplitude and offset, which share the output's swing."""
        room = (self.max_vpp - vpp) / 2
        self.check_amplitude(vpp)
        self.check_range("the offset", offset, -room, room, "V")
        self.set_amplitude(channel, vpp)
        self.set_quantity(channel, "offset", offset, 1e-3 * max(abs(offset), 1))

    def set_phase(self, channel: int, degrees: float) -> None:
        """Any angle. It is sent within [0°, 360°), which every model takes."""
        self.set_quantity(channel, "phase", round(degrees % 360, 3) % 360, 0.01)


class ScpiGenerator(Generator):
    """A generator with the standard SOURce and OUTPut commands."""

    reference_query: ClassVar[str] = "ROSC:SOUR?"
    """Asks which reference is really in use."""

    def prepare(self, channel: int, shape: Shape) -> None:
        self.check_channel(channel)
        self.set(f"OUTP{channel}:LOAD", "INF", lambda reply: self.number(reply) > _INFINITY)
        self.set_word(f"SOUR{channel}:FUNC", "SIN" if shape == "sine" else "SQU")
        self.set_word(f"SOUR{channel}:VOLT:UNIT", "VPP")

    def set_reference(self, external: bool) -> None:
        command = f"ROSC:SOUR {(word := 'EXT' if external else 'INT')}"
        self.link.write(command)
        in_use = self.wait_for(lambda: self.link.query(self.reference_query).upper()[:3] == word, _LOCKING_S)
        self.check_errors(command)
        if not in_use:
            missing = "it finds no 10 MHz signal at its reference input"
            raise self.link.failure(missing if external else "it stays on its external reference")
        self.settings["ROSC:SOUR"] = command

    def set_output(self, channel: int, on: bool) -> None:
        self.set_switch(f"OUTP{channel}", on)

    def set_quantity(self, channel: int, quantity: Quantity, value: float, tolerance: float) -> None:
        self.set_number(f"SOUR{channel}:{_HEADERS[quantity]}", value, tolerance)

    def outputs_on(self) -> list[str]:
        numbers = range(1, self.channels + 1)
        return [f"output {number}" for number in numbers if self.state(self.link.query(f"OUTP{number}?"))]

    def send_off(self) -> None:
        for number in range(1, self.channels + 1):
            self.link.write(f"OUTP{number} OFF")

"""Siglent SDG generators."""

from collections.abc import Callable

from pumpamp.instruments.drivers.generator import Generator, Quantity, Shape

_KEYS_AND_UNITS = {
    "frequency": ("FRQ", "HZ"),
    "amplitude": ("AMP", "V"),
    "offset": ("OFST", "V"),
    "phase": ("PHSE", ""),
}


class SiglentSDG(Generator):
    """It clamps values and ignores bad keys silently, and a reply's keys vary with the firmware."""

    identity = r"^Siglent Technologies,\s*SDG[12]\d{3}X"
    hz_digits = 10
    has_error_queue = False  # the SDG1000X would never answer, and the SDG2000X's misses what matters

    def prepare(self, channel: int, shape: Shape) -> None:
        """Phase-locked, it restarts its waves at each new frequency, and a stepper would lose its step."""
        self.check_channel(channel)
        mode = "PHASELOCKED" if shape == "sine" else "INDEPENDENT"
        self.set("MODE", mode, lambda reply: mode in reply.replace("-", ""))
        self._set_key(f"C{channel}:OUTP", "LOAD", "HZ", lambda load: load == "HZ")
        self._set_key(f"C{channel}:BSWV", "WVTP", shape.upper(), lambda name: name == shape.upper())

    def set_reference(self, external: bool) -> None:
        """It reads EXT even with no signal, so a missing cable goes unnoticed."""
        word = "EXT" if external else "INT"
        self.set("ROSC", word, lambda reply: self._fields(reply)[0] == word)

    def set_output(self, channel: int, on: bool) -> None:
        self.set(f"C{channel}:OUTP", "ON" if on else "OFF", lambda reply: self._is_on(reply) == on)

    def set_quantity(self, channel: int, quantity: Quantity, value: float, tolerance: float) -> None:
        key, unit = _KEYS_AND_UNITS[quantity]

        def agrees(text: str) -> bool:
            return abs(self.number(text.removesuffix(unit)) - value) <= tolerance

        self._set_key(f"C{channel}:BSWV", key, f"{value:.12g}", agrees)

    def outputs_on(self) -> list[str]:
        numbers = range(1, self.channels + 1)
        return [f"output {number}" for number in numbers if self._is_on(self.link.query(f"C{number}:OUTP?"))]

    def send_off(self) -> None:
        for number in range(1, self.channels + 1):
            self.link.write(f"C{number}:OUTP OFF")

    def _set_key(self, header: str, key: str, value: str, agrees: Callable[[str], bool]) -> None:
        def holds(reply: str) -> bool:
            fields = self._fields(reply)
            return key in fields[:-1] and agrees(fields[fields.index(key) + 1])

        self.confirm(f"{header} {key}", f"{header} {key},{value}", f"{header}?", holds)

    def _is_on(self, reply: str) -> bool:
        return self.state(self._fields(reply)[0])

    @staticmethod
    def _fields(reply: str) -> list[str]:
        """What follows the echoed header."""
        return [field.strip() for field in reply.upper().partition(" ")[2].split(",")]

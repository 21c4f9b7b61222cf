"""How long an instrument takes over a line and its reply.

The Siglent's and the Kepco's times are from manuals and other people's measurements. The rest is assumed.
"""

import re
from dataclasses import dataclass

from pumpamp.virtual.truth import Instruments

DIRECT_GAP_S = 0.3
"""What the direct bench loses after each capture: about what a scope takes to hand one over."""


@dataclass(frozen=True)
class Latency:
    """Seconds for each command and each byte of reply, and for commands that are slower than the rest."""

    command_s: float = 0.002
    bytes_per_s: float = 1e6
    slow: tuple[tuple[str, float], ...] = ()

    def of(self, message: str, reply: bytes) -> float:
        return sum(map(self._of_command, message.upper().split(";"))) + len(reply) / self.bytes_per_s

    def _of_command(self, command: str) -> float:
        return next((seconds for words, seconds in self.slow if re.search(words, command)), self.command_s)


_SIGLENT = Latency(0.005, slow=((r"OUTP\w* ON", 0.17), (r"(BSWV|BASIC_WAVE) ", 0.045)))
_BY_MODEL = {
    "keysight-33500": Latency(0.003),
    "rigol-dg1000z": Latency(0.005),
    "siglent-sdg": _SIGLENT,
    "siglent-sdg1000x": _SIGLENT,
    "kepco-bop": Latency(0.025, slow=(("MEAS", 0.32),)),
    "keysight-infiniivision": Latency(0.002, slow=((r"DATA\?", 0.02),)),
    "rigol-ds1000z": Latency(0.003, 3e5, slow=((r"DATA\?", 0.03),)),
    "feedback-unit": Latency(),
}


def latency_of(role: str, models: Instruments) -> Latency:
    """That of the model which plays a role."""
    others = {"feedback": "feedback-unit", "amplifier": "kepco-bop"}
    kind = role.rstrip("0123456789")
    return _BY_MODEL[others.get(kind) or getattr(models, kind)]

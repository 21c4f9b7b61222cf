"""What Rigol's firmware does in generators and scopes alike."""

import math
from collections.abc import Callable

from pumpamp.virtual.scpi import Instrument

_RESET_S = 1.0
_POLL_S = 0.25


class RigolFirmware(Instrument):
    """A reset takes a while. Meanwhile settings are lost, and *OPC? answers 0 in place of waiting."""

    _now: Callable[[], float]
    _ready_at = -math.inf

    def restart(self) -> None:
        super().restart()
        self._ready_at = self._now() + _RESET_S

    def operation_complete(self) -> str:
        """Each poll brings the end nearer, for a client that never waits on the fast clock."""
        self._ready_at -= _POLL_S
        return "0" if self._now() < self._ready_at else "1"

    def execute(self, message: str) -> bytes | None:
        return None if self._now() < self._ready_at and "?" not in message else super().execute(message)

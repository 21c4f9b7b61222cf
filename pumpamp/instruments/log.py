"""The last lines that passed between the bench and its instruments."""

import threading
from collections import deque
from dataclasses import dataclass
from typing import Literal

from pumpamp.instruments.clock import Clock

Direction = Literal["sent", "received", "failed"]
_LONGEST_TEXT = 200


@dataclass(frozen=True)
class Entry:
    """One line. Its text may come from an instrument, so escape it before it goes into a page."""

    time: float
    """Seconds of rig time since connecting."""
    role: str
    direction: Direction
    text: str


class ScpiLog:
    """A bounded log that any thread may write or read."""

    def __init__(self, clock: Clock, length: int = 2000) -> None:
        self._clock = clock
        self._entries: deque[Entry] = deque(maxlen=length)
        self._lock = threading.Lock()

    def add(self, role: str, direction: Direction, text: str) -> None:
        entry = Entry(self._clock.now(), role, direction, text[:_LONGEST_TEXT])
        with self._lock:
            self._entries.append(entry)

    def entries(self) -> list[Entry]:
        """Oldest first."""
        with self._lock:
            return list(self._entries)

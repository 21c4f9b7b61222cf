"""The last lines that passed between the bench and its instruments."""

import threading
from collections import deque

from pumpamp.instruments.clock import Clock
from pumpamp.instruments.transcript import Direction, Entry, Transcript

_LONGEST_TEXT = 200


class ScpiLog:
    """A bounded log that any thread may write or read. A `transcript` is given every line in full."""

    def __init__(self, clock: Clock, length: int = 2000, *, transcript: Transcript | None = None) -> None:
        self._clock, self._transcript = clock, transcript
        self._entries: deque[Entry] = deque(maxlen=length)
        self._lock = threading.Lock()

    def add(self, role: str, direction: Direction, text: str, block: bytes | None = None) -> None:
        time = self._clock.now()
        with self._lock:
            self._entries.append(Entry(time, role, direction, text[:_LONGEST_TEXT]))
            if self._transcript:
                self._transcript.add(Entry(time, role, direction, text, block))

    def entries(self) -> list[Entry]:
        """Oldest first."""
        with self._lock:
            return list(self._entries)

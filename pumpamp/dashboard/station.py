"""The one rig that a server drives, shared by all its browser tabs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pumpamp.bench.protocol import Bench, StopReport
from pumpamp.errors import InputError
from pumpamp.virtual.truth import EXAMPLE, Truth

if TYPE_CHECKING:
    from pumpamp.session import Session


class Station:
    """The instruments of a rig file, or else a virtual rig. One job at a time may use them."""

    def __init__(self, *, rig: Path | None = None, truth: Truth = EXAMPLE) -> None:
        self.rig, self.truth = rig, truth
        self.machine = truth.machine
        if rig is not None:
            from pumpamp.instruments.rigfile import load_rig

            self.machine = load_rig(rig)
        self._in_use = threading.Lock()
        self._job = ""
        self._bench: Bench | None = None

    @property
    def simulated(self) -> bool:
        return self.rig is None

    @contextmanager
    def claim(self, job: str, ask: Callable[[str], None], *, realtime: bool = False) -> Iterator["Session"]:
        """Connect for a job, such as "a balancing run". It blocks, so call it from a thread."""
        from pumpamp.session import open_rig, open_virtual

        if not self._in_use.acquire(blocking=False):
            raise InputError(f"The rig is in use for {self._job}. Wait for that to end, or press Stop.")
        self._job = job
        try:
            with (
                open_rig(self.rig, ask)
                if self.rig
                else open_virtual(self.truth, realtime=realtime) as session
            ):
                self._bench = session.bench
                yield session
        finally:
            self._bench = None
            self._in_use.release()

    def stop(self, reason: str) -> StopReport | None:
        """Stop the bench, whoever has it. None means that nothing was connected."""
        bench = self._bench
        return bench.stop(reason) if bench else None


DEMONSTRATION = Station()
"""What `panel serve app.py` drives. That server listens on every interface, so this is never hardware."""

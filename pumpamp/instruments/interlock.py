"""How a stop overtakes work that is running or queued in other threads."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pumpamp.bench.prompt import Ask
from pumpamp.errors import BenchError


@dataclass(frozen=True, eq=False)
class Permit:
    """Leave to work, which the next stop revokes."""

    cause: str
    """Of the stop that revoked the one before."""
    stops: int = 0


class Interlock:
    """Work holds the permit under which it was asked for, and may send nothing once that is revoked.

    A link calls `check` with its lock held. So a command either goes out before the stop's own commands on
    that link, or never. Nothing here takes a lock, which makes `trip` safe in a signal handler.
    """

    def __init__(self) -> None:
        self.permit = Permit("it has not been armed")
        self._armed_in: Permit | None = None
        self._stops = itertools.count(1)
        self._work = threading.local()

    @property
    def armed(self) -> bool:
        return self._armed_in is self.permit

    @property
    def overtaken(self) -> bool:
        """Whether a stop has ended this thread's work."""
        return getattr(self._work, "permit", None) not in (None, self.permit)

    def arm(self) -> None:
        """Arm under this thread's permit, which does nothing if a stop has revoked it."""
        self._armed_in = self._work.permit
        self.check()

    def trip(self, cause: str) -> None:
        self.permit = Permit(cause, next(self._stops))

    @contextmanager
    def bound_to(self, permit: Permit | None) -> Iterator[None]:
        """Within the block, this thread's work ends with `permit`. With None, no stop ends it."""
        outer, self._work.permit = getattr(self._work, "permit", None), permit
        try:
            self.check()
            yield
        finally:
            self._work.permit = outer

    def gated(self, ask: Ask) -> Ask:
        """`ask`, made so that work which a stop has overtaken gives a person no more instructions."""

        def ask_unless_stopped(text: str) -> None:
            self.check()
            ask(text)
            self.check()

        return ask_unless_stopped

    def check(self) -> None:
        """Raise `BenchError` if a stop has overtaken this thread's work."""
        if self.overtaken:
            raise BenchError(f"The bench was stopped: {self.permit.cause.rstrip('.')}.")

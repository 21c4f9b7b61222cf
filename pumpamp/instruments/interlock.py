"""How a stop overtakes work that is running or queued in other threads."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pumpamp.errors import BenchError


@dataclass(frozen=True, eq=False)
class Spell:
    """The time from one stop to the next."""

    cause: str


class Interlock:
    """Work belongs to the spell in which it was asked for, and may send nothing once that spell is over.

    A link calls `check` with its lock held. So a command either goes out before the stop's own commands on
    that link, or never. Nothing here takes a lock, which makes `trip` safe in a signal handler.
    """

    def __init__(self) -> None:
        self.spell = Spell("it has not been armed")
        self._armed_in: Spell | None = None
        self._work = threading.local()

    @property
    def armed(self) -> bool:
        return self._armed_in is self.spell

    @property
    def overtaken(self) -> bool:
        """Whether a stop has ended this thread's work."""
        return getattr(self._work, "spell", None) not in (None, self.spell)

    def arm(self) -> None:
        """Arm the spell of this thread's work, which does nothing if a stop has ended it."""
        self._armed_in = self._work.spell
        self.check()

    def trip(self, cause: str) -> None:
        self.spell = Spell(cause)

    @contextmanager
    def bound_to(self, spell: Spell | None) -> Iterator[None]:
        """Within the block, this thread's work ends with `spell`. With None, no stop ends it."""
        outer, self._work.spell = getattr(self._work, "spell", None), spell
        try:
            self.check()
            yield
        finally:
            self._work.spell = outer

    def gated(self, ask: Callable[[str], None]) -> Callable[[str], None]:
        """`ask`, made so that work which a stop has overtaken gives a person no more instructions."""

        def ask_unless_stopped(text: str) -> None:
            self.check()
            ask(text)
            self.check()

        return ask_unless_stopped

    def check(self) -> None:
        """Raise `BenchError` if a stop has overtaken this thread's work."""
        if self.overtaken:
            raise BenchError(f"The bench was stopped: {self.spell.cause.rstrip('.')}.")

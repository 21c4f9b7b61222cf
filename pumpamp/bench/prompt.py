"""Asking a person to do something, and waiting until they have done it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from pumpamp.errors import Cancelled

Ask = Callable[[str], None]
"""Shows an instruction to a person, and returns once they confirm it."""

DOUBLE_CLICK_S = 0.5
_POLL_S = 0.05


@dataclass(frozen=True, eq=False)
class Prompt:
    """One instruction. The same words, asked twice, are two prompts."""

    text: str


class Prompter:
    """Passes prompts, one at a time, from the thread that works the bench to whatever shows them.

    A confirmation names its prompt, so a late one cannot answer the next. The next is also held back for
    `pause_s`, so that the second half of a double click finds nothing to land on.

    `show` is called in the asking thread with each prompt, and with None when that is over. A page that
    polls can read `pending` instead. Setting `cancel` ends the wait with `Cancelled`.
    """

    def __init__(
        self,
        cancel: threading.Event | None = None,
        show: Callable[[Prompt | None], None] = lambda prompt: None,
        *,
        pause_s: float = DOUBLE_CLICK_S,
    ) -> None:
        self.pending: Prompt | None = None
        self._cancel, self._show, self._pause_s = cancel or threading.Event(), show, pause_s
        self._turn, self._changed = threading.Lock(), threading.Condition()
        self._next_at = 0.0

    def ask(self, text: str) -> None:
        """Block until `text` is confirmed. A cancel wins over a confirmation."""
        with self._turn:
            self._cancel.wait(max(self._next_at - time.monotonic(), 0))
            self._check_cancel()
            self.pending = prompt = Prompt(text)
            try:
                self._show(prompt)
                with self._changed:
                    while self.pending is prompt and not self._cancel.is_set():
                        self._changed.wait(_POLL_S)
            finally:
                self.pending, self._next_at = None, time.monotonic() + self._pause_s
                self._show(None)
            self._check_cancel()

    def confirm(self, prompt: Prompt | None) -> bool:
        """Say, from any thread, that `prompt` was carried out. Returns whether it was the pending one."""
        with self._changed:
            if prompt is None or prompt is not self.pending:
                return False
            self.pending = None
            self._changed.notify_all()
            return True

    def _check_cancel(self) -> None:
        if self._cancel.is_set():
            raise Cancelled("The job was cancelled.")

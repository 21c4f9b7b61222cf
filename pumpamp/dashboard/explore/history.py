"""Undo and redo."""

from collections import deque

from pumpamp.dashboard.explore.view import View

_STEPS = 200


class History:
    """The views that the user came to rest on. The values that a drag passes through are not among them."""

    def __init__(self, first: View) -> None:
        self._present = first
        self._past: deque[View] = deque(maxlen=_STEPS)
        self._future: list[View] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def record(self, view: View) -> None:
        if view != self._present:
            self._past.append(self._present)
            self._present, self._future = view, []

    def undo(self) -> View:
        if self._past:
            self._future.append(self._present)
            self._present = self._past.pop()
        return self._present

    def redo(self) -> View:
        if self._future:
            self._past.append(self._present)
            self._present = self._future.pop()
        return self._present

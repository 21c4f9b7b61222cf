"""Whether a browser tab is still there to press Stop."""

import math
import time
from collections.abc import Callable

PING_S = 0.5
MISSED_PINGS = 10
LONGEST_SILENCE_S = 20.0


class Heartbeat:
    """The server pings a tab, and the page answers each ping as it arrives.

    An answer needs no timer, so a browser that throttles a background tab does not slow it. Silence is
    counted in pings, which a busy server does not send, so the tab is not blamed for the server's delay.
    But nobody's Stop gets through to such a server either, so silence also has a limit in seconds.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.listeners: list[Callable[[], object]] = []
        """Called in the tab at each answer. What redraws from here cannot outrun a slow browser."""
        self.closed = False
        """Whether the tab's connection has gone."""
        self._clock, self._heard_at = clock, clock()
        self._unanswered, self._ever_answered = 0, False
        self._excused_until = -math.inf

    def pinged(self, *, connected: bool) -> None:
        self._unanswered += 1
        self.closed = self._ever_answered and not connected

    def answered(self) -> None:
        self._heard_at, self._unanswered = self._clock(), 0
        self._ever_answered, self.closed = True, False
        for listener in self.listeners:
            listener()

    def excuse(self) -> None:
        """Count no missed pings for a while: a slow computer cannot answer while it lays out a page."""
        self._excused_until = self._clock() + LONGEST_SILENCE_S

    def loss(self) -> str | None:
        """Why the tab counts as lost, or None while it does not. Any thread may ask."""
        if self.closed:
            return "the controlling tab was closed, reloaded or cut off"
        if self._unanswered > MISSED_PINGS and self._clock() > self._excused_until:
            return f"the controlling tab did not answer for {MISSED_PINGS * PING_S:g} s"
        if self._clock() - self._heard_at > LONGEST_SILENCE_S:
            return f"nothing was heard from the controlling tab for {LONGEST_SILENCE_S:g} s"
        return None

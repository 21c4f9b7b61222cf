"""A job on the rig, worked in a thread and watched by a tab."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pumpamp.balancing.procedure.progress import Progress
from pumpamp.bench.prompt import Prompter
from pumpamp.dashboard.station import Claim
from pumpamp.dashboard.tab import Tab
from pumpamp.session import Session
from pumpamp.virtual.truth import RigTruth

T = TypeVar("T")
Work = Callable[[Session, Callable[[Progress], None], threading.Event], T]
"""Takes the session, a listener for its progress, and the event that cancels it."""

_TELL_S = 0.2


class Worker:
    """One sitting of a job. The tab gets its prompts, and its progress with any glide already fitted."""

    def __init__(
        self, tab: Tab, progress: Callable[[Progress], None], prompter: Callable[[threading.Event], Prompter]
    ) -> None:
        self._tab, self._progress = tab, progress
        self._cancel, self._ended = threading.Event(), threading.Event()
        self._prompter = prompter(self._cancel)
        self._news: deque[Progress] = deque()

    def run(self, job: str, work: Work[T], truth: RigTruth | None = None) -> T:
        """Claim the rig for `job`, such as "a survey", and do it. It blocks, so call it from a thread."""
        tab = self._tab
        with ThreadPoolExecutor(1) as pool:
            telling = pool.submit(self._keep_telling)
            try:
                with tab.station.claim(
                    job, self._prompter.ask, truth=truth, cancel=self._cancel, heartbeat=tab.heartbeat
                ) as session:
                    if session.notes:
                        tab.later(tab.say, "\n".join(session.notes), "warning")
                    return work(session, self._news.append, self._cancel)
            finally:
                self._ended.set()
                if error := telling.exception():
                    tab.later(tab.show_error, error)

    def cancel(self) -> None:
        """End the job, and stop the bench without waiting for a capture to finish."""
        self._cancel.set()
        if self._claim:
            threading.Thread(target=self._tab.station.stop, args=("Cancel was pressed",)).start()

    @property
    def stopped_by(self) -> str | None:
        """Why the job was cut short from outside, if it was."""
        return self._claim.stopped_by if self._claim and self._cancel.is_set() else None

    @property
    def _claim(self) -> Claim | None:
        claim = self._tab.station.latest
        return claim if claim and claim.cancel is self._cancel else None

    def _keep_telling(self) -> None:
        """Apart from the job's thread, which must get back to its live coils."""
        while not self._ended.wait(_TELL_S):
            self._tell()
        self._tell()

    def _tell(self) -> None:
        """A simulated rig reports hundreds of times a second: pass on each point, and each step's latest."""
        news = [self._news.popleft() for _ in range(len(self._news))]
        latest = {(each.stage, each.detail, each.point, each.fit_so_far is None): each for each in news}
        for progress in (each for each in news if any(each is kept for kept in latest.values())):
            _ = progress.glide
            self._tab.later(self._progress, progress)

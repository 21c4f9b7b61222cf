"""The one rig that a server drives, shared by all its browser tabs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pumpamp.bench.protocol import StopReport
from pumpamp.dashboard.heartbeat import Heartbeat
from pumpamp.errors import Cancelled, InputError, PumpampError
from pumpamp.model.machine import Machine, example_machine
from pumpamp.virtual.flawed import FLAWED_EXAMPLE
from pumpamp.virtual.truth import RigTruth

if TYPE_CHECKING:
    from pumpamp.dashboard.live.driver import Driver
    from pumpamp.session import Session

_WATCH_S = 0.1


@dataclass(eq=False)
class Claim:
    """One job's use of the rig. Any tab may read it, also after it has ended."""

    job: str
    cancel: threading.Event
    session: "Session | None" = None
    """None until connected."""
    stopped_by: str | None = None
    """Why it was cut short, if it was."""
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def armed(self) -> bool:
        return self.session is not None and self.session.bench.armed


class Station:
    """The instruments of a rig file, or else a virtual rig. One job at a time may use them."""

    def __init__(self, *, rig: Path | None = None, truth: RigTruth = FLAWED_EXAMPLE) -> None:
        self.rig, self.truth = rig, truth
        self.machine = truth.machine
        if rig is not None:
            from pumpamp.instruments.rigfile import load_rig

            self.machine = load_rig(rig)
        self.latest: Claim | None = None
        """The claim that holds the rig, or else the last that did."""
        self.report: StopReport | None = None
        """How the outputs were left. It stands until the next job has connected, which switches them off."""
        self.driver: Driver | None = None
        """The Live page's latest job, for the tabs that watch it."""
        self._lock = threading.Lock()

    @property
    def simulated(self) -> bool:
        return self.rig is None

    @property
    def model(self) -> Machine:
        """The machine, or the paper's while the rig file has no modes."""
        return self.machine if self.machine.modes else example_machine()

    @property
    def holder(self) -> Claim | None:
        claim = self.latest
        return claim if claim and not claim.ended.is_set() else None

    @contextmanager
    def claim(
        self,
        job: str,
        ask: Callable[[str], None],
        *,
        realtime: bool = False,
        truth: RigTruth | None = None,
        cancel: threading.Event | None = None,
        heartbeat: Heartbeat | None = None,
    ) -> Iterator["Session"]:
        """Connect for a job, such as "a balancing run". It blocks, so call it from a thread.

        A stop sets `cancel`, and the job must then end without arming again. Losing the tab whose
        `heartbeat` this is causes a stop. `truth` replaces the station's own virtual rig.
        """
        from pumpamp.session import open_rig, open_virtual

        claim = self._take(Claim(job, cancel or threading.Event()))
        try:
            strictly = realtime or not self.simulated
            threading.Thread(target=self._watch, args=(claim, heartbeat, strictly), daemon=True).start()
            with (
                open_rig(self.rig, ask) if self.rig else open_virtual(truth or self.truth, realtime=realtime)
            ) as session:
                claim.session, self.report = session, None
                if claim.cancel.is_set():
                    raise Cancelled("The job was stopped while it was connecting.")
                yield session
        except Exception as error:
            if claim.session and not claim.cancel.is_set():
                claim.stopped_by = str(error) if isinstance(error, PumpampError) else "pumpamp failed"
            raise
        finally:
            try:
                self._switch_off(claim, f"{job} has ended")
            finally:
                claim.ended.set()

    def stop(self, reason: str) -> StopReport | None:
        """Stop the bench and end its job, whoever has it. None means that nothing was connected."""
        claim = self.holder
        return self._stop(claim, reason) if claim else None

    def _take(self, claim: Claim) -> Claim:
        with self._lock:
            if holder := self.holder:
                raise InputError(f"The rig is in use for {holder.job}. Wait for that to end, or press Stop.")
            self.latest = claim
        return claim

    def _stop(self, claim: Claim, reason: str) -> StopReport | None:
        claim.stopped_by = claim.stopped_by or reason
        claim.cancel.set()
        return self._switch_off(claim, reason)

    def _switch_off(self, claim: Claim, reason: str) -> StopReport | None:
        """A bench that is already closed sends nothing, and gives its last report."""
        if claim.session is None:
            return None
        unconfirmed = claim.session.bench.stop(reason).unconfirmed
        report = StopReport(claim.stopped_by or reason, unconfirmed)
        with self._lock:
            if claim is self.latest and report != self.report:
                self.report = report
        return report

    def _watch(self, claim: Claim, heartbeat: Heartbeat | None, strictly: bool) -> None:
        """Runs apart from the event loop. A fast simulation harms nothing, so only a closed tab ends it."""
        while not claim.ended.wait(_WATCH_S):
            if claim.stopped_by:
                if claim.armed:  # the job was about to arm as the stop came
                    self._switch_off(claim, claim.stopped_by)
            elif heartbeat and (strictly or heartbeat.closed) and (loss := heartbeat.loss()):
                self._stop(claim, loss)


DEMONSTRATION = Station()
"""What `panel serve app.py` drives. That server listens on every interface, so this is never hardware."""

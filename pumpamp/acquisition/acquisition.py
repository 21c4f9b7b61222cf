"""Working a bench so that live coils are always watched, and no Stop is ever undone."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from weakref import WeakValueDictionary

from pumpamp.acquisition.capture import Capture
from pumpamp.acquisition.sentry import Sentry
from pumpamp.bench.limits import check_capture
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.bench.settings import Drive, Pumping
from pumpamp.errors import BenchError, Cancelled
from pumpamp.model.masses import Mass

_TURNS, _FEWEST_TURNS, _SHORTEST_S = 16, 5, 0.5
_LAST_TO_APPLY: WeakValueDictionary[int, "Acquisition"] = WeakValueDictionary()
"""By the bench's id. A notebook cell that is run again leaves an earlier acquisition behind, on duty."""


class Acquisition:
    """Works a bench with nothing but the methods of `Bench`.

    The guard sees only captures. So whenever the coils are live and the caller has kept away from the bench
    for `patience_s`, in a fit, a write or a user's callback, a second thread takes the captures instead.
    """

    def __init__(
        self,
        bench: Bench,
        *,
        cancel: threading.Event | None = None,
        patience_s: float = 0.05,
        keep: int | None = None,
    ) -> None:
        """`keep` bounds the captures that wait to be collected, for work that has no end."""
        self.bench, self._cancel = bench, cancel or threading.Event()
        self.spin_hz = 0.0
        """As commanded."""
        self.masses: tuple[Mass, ...] | None = None
        """None until an operator has confirmed them."""
        self._setting: Pumping | Drive | None = None
        self._seconds: float | None = None
        self._kept: deque[Capture] = deque(maxlen=keep)
        self._sentry = Sentry(self._look, patience_s)
        self._stops_when_applied: int | None = None

    @property
    def capture_s(self) -> float:
        """How long a capture is by default."""
        return capture_seconds(self.bench.machine.spin_hz, self.spin_hz)

    @property
    def cancelled(self) -> bool:
        return self._cancel.is_set()

    @contextmanager
    def job(self) -> Iterator[None]:
        """Ramp down and stop after the block, or stop at once if it fails."""
        with self._stopping_on_failure():
            yield
            self.halt("the job is finished")

    def fit(self, masses: Sequence[Mass], operator: Operator, purpose: str) -> None:
        """Have the masses changed on a stopped bench, and arm it again unless anyone else stopped it."""
        self._check_cancel()
        if self.masses == tuple(masses) and self.bench.armed:
            return
        if self.masses is not None:
            self._require_armed()
        stops = self._stops(more=1)
        self.halt("masses are being changed")
        self._check_stops(stops)
        self.masses = None
        operator.fit(tuple(masses), purpose)
        self._check_stops(stops)
        self.bench.arm()
        self._check_stops(stops)
        self.masses = tuple(masses)

    def spin(self, hz: float) -> None:
        """Change speed, with the coils muted."""
        self.apply(None)
        with self._sentry.turn():
            self.bench.spin(hz)
            self.spin_hz, self._seconds = hz, None

    @contextmanager
    def live(self, setting: Pumping | Drive) -> Iterator[None]:
        """The coils are live within the block, and muted after it. A failure stops the bench.

        A stop within the block is a failure too, since it may have spoiled a capture that the sentry took.
        """
        with self._stopping_on_failure():
            self.apply(setting)
            yield
            self.apply(None)
            self._require_armed()

    def apply(self, setting: Pumping | Drive | None) -> None:
        """Change the setting. One that the bench refuses changes nothing."""
        with self._sentry.turn():
            self.bench.apply(setting)
            if (earlier := _LAST_TO_APPLY.get(id(self.bench), self)) is not self:
                earlier._sentry.relieve()
            _LAST_TO_APPLY[id(self.bench)] = self
            self._setting, self._stops_when_applied = setting, self._stops()
            if setting is None:
                self._sentry.relieve()
            else:
                self._sentry.post()

    def capture(self, seconds: float | None = None) -> Capture:
        """Take a capture now."""
        self._check_cancel()
        with self._sentry.turn():
            self._seconds = seconds
            with self._stopping_on_failure(BenchError):
                capture = self._take()
        self._require_armed()
        return capture

    def record(self, count: int, meanwhile: Callable[[], object] = lambda: None) -> None:
        """Add `count` captures to those kept, and call `meanwhile` between them."""
        enough = len(self._kept) + count
        while len(self._kept) < enough:
            self.capture()
            if len(self._kept) < enough:
                meanwhile()

    def check(self) -> None:
        """Raise whatever went wrong while the sentry was taking the captures."""
        with self._sentry.turn():
            pass

    @property
    def kept(self) -> list[Capture]:
        """Every capture since the last `collect`, in order."""
        return list(self._kept.copy())

    def collect(self) -> list[Capture]:
        """Hand over the captures that were kept."""
        return [self._kept.popleft() for _ in range(len(self._kept))]

    def halt(self, reason: str) -> None:
        """Ramp down and stop. An output that cannot be confirmed off is an error."""
        if self.bench.armed:
            self.spin(0.0)
        self.spin_hz = 0.0
        if (report := self.bench.stop(reason)).unconfirmed:
            raise BenchError(str(report))

    def stop_for(self, error: BaseException) -> None:
        """Stop at once, and say on the error how the outputs were left."""
        self._sentry.relieve()
        report = str(self.bench.stop(str(error) or type(error).__name__))
        self._setting, self.spin_hz = None, 0.0
        if not any(report in said for said in (str(error), *getattr(error, "__notes__", []))):
            error.add_note(report)

    @contextmanager
    def _stopping_on_failure(self, kind: type[BaseException] = BaseException) -> Iterator[None]:
        try:
            yield
        except kind as error:
            self.stop_for(error)
            raise

    def _take(self) -> Capture:
        record = self.bench.capture(self._seconds or self.capture_s)
        if self.bench.machine.loop.multiplier and isinstance(self._setting, Pumping):
            record.attrs.setdefault("sensor", int(abs(self._setting.feedback.pump).sum(axis=0).argmax()) + 1)
        capture = Capture(record, self.spin_hz, self._setting, self.masses or ())
        self._kept.append(capture)
        check_capture(self.bench.machine, record, 0.0)  # a lab's own bench may have no guard
        return capture

    def _look(self) -> bool:
        if not self.bench.armed or self._stops() != self._stops_when_applied:
            return False
        try:
            self._take()
        except Exception as error:
            self._sentry.leave_word(error)
            self.stop_for(error)
            return False
        return True

    def _stops(self, more: int = 0) -> int | None:
        """How often the bench has been stopped, if it counts that."""
        stops: int | None = getattr(self.bench, "stops", None)
        return None if stops is None else stops + more

    def _check_stops(self, expected: int | None) -> None:
        self._check_cancel()
        if self._stops() != expected:
            raise BenchError("The bench was stopped while the masses were being changed.")

    def _require_armed(self) -> None:
        if not self.bench.armed:
            self._check_cancel()
            raise BenchError("The bench was stopped, and is not armed.")

    def _check_cancel(self) -> None:
        if self._cancel.is_set():
            raise Cancelled("The job was cancelled.")


def capture_seconds(balancing_hz: float, spin_hz: float = 0.0) -> float:
    """Long enough to tell the lines apart at `spin_hz`, and no longer, as the guard waits for its end."""
    return max(_TURNS / balancing_hz, _FEWEST_TURNS / spin_hz if spin_hz else 0.0, _SHORTEST_S)

"""What the pages of one browser tab share."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Literal, ParamSpec, TypeVar

import panel as pn
from panel.io.state import set_curdoc
from tornado.ioloop import IOLoop

from pumpamp.dashboard.elements import Banner
from pumpamp.dashboard.heartbeat import Heartbeat
from pumpamp.dashboard.messages import explain
from pumpamp.dashboard.station import Station

P = ParamSpec("P")
T = TypeVar("T")


class Tab:
    """One browser tab. Only `later` and `closed` may be used from another thread."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.page = ""
        """The name of the page that is showing."""
        self.mode = 1
        """The mode chosen on Explore, counted from 1."""
        self.amplifier = station.model.rotor.amplifier(1, spin_hz=station.model.spin_hz)
        """The amplifier set on Explore. It is replaced at each change, never altered."""
        self.banner = Banner(margin=0)
        self.heartbeat = Heartbeat()
        """Pass it to `Station.claim`, so that losing this tab stops the bench."""
        self.closed = threading.Event()
        """Set some seconds after the tab has gone: too late to make hardware safe."""
        self._document = pn.state.curdoc
        if self._document is not None:
            self._loop, closed = IOLoop.current(), self.closed
            self._document.on_session_destroyed(lambda _: closed.set())

    def say(self, text: str, severity: Literal["success", "info", "warning", "error"] = "info") -> None:
        """Show plain text over the page."""
        self.banner.param.update(text=text, severity=severity)

    def show_error(self, error: BaseException) -> None:
        """Show an error in plain words."""
        self.say(explain(error), "error")

    def guard(self, action: Callable[P, object]) -> Callable[P, None]:
        """Wrap a widget's callback: its changes reach the browser together, and its error is shown."""

        @wraps(action)
        def guarded(*args: P.args, **kwargs: P.kwargs) -> None:
            with pn.io.hold(self._document):
                try:
                    action(*args, **kwargs)
                except Exception as error:
                    self.show_error(error)

        return guarded

    def later(self, action: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
        """From any thread, have the tab run `action`, guarded. Nothing happens once the tab has closed."""
        document = self._document

        def call() -> None:
            with set_curdoc(document):
                self.guard(action)(*args, **kwargs)

        def schedule() -> None:
            if document and not self.closed.is_set():
                document.add_next_tick_callback(call)

        if document is None:
            call()
        else:  # a document that is sending its held changes can lose what another thread adds
            self._loop.add_callback(schedule)

    def run(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object] | None = None,
    ) -> threading.Thread:
        """Do `work` in a thread. The tab then calls `done` or `failed`, which by default shows the error."""

        def attempt() -> None:
            try:
                result = work()
            except Exception as error:
                self.later(failed or self.show_error, error)
            else:
                self.later(done, result)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        return thread

"""A balancing job and its run file, worked on in a thread."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.progress import Progress
from pumpamp.balancing.procedure.stages import balance
from pumpamp.balancing.result import BalanceResult
from pumpamp.bench.prompt import Prompter
from pumpamp.dashboard.station import Claim
from pumpamp.dashboard.tab import Tab
from pumpamp.files.schema import validate
from pumpamp.records.runfile import RunFile
from pumpamp.virtual.truth import RigTruth

_POLL_S = 0.2


@dataclass
class Job:
    """All that is needed to start a job, or to resume it."""

    path: Path
    options: BalanceOptions
    truth: RigTruth | None
    """None on the instruments of a rig file."""
    file: RunFile | None = None
    """It is made once the bench has connected."""

    @classmethod
    def open(cls, path: Path) -> Self:
        """The job that a run file was begun for."""
        file = RunFile.open(path)
        begun = file.steps[0].info.get("job", {}) if file.steps else {}
        options = BalanceOptions(**{key: begun[key] for key in BalanceOptions.model_fields if key in begun})
        truth = file.settings.get("truth")
        return cls(path, options, validate(truth, RigTruth, str(path)) if truth else None, file)

    @property
    def simulated(self) -> bool:
        return bool(self.file and self.file.settings.get("simulated"))

    @property
    def steps(self) -> int:
        return len(self.file.steps) if self.file else 0

    def run_file(self, simulated: bool) -> RunFile:
        settings = {"simulated": simulated, "truth": self.truth and self.truth.model_dump(mode="json")}
        self.file = self.file or RunFile.create(self.path, settings)
        return self.file


class Worker:
    """One sitting of a job. The tab gets its progress and its prompts."""

    def __init__(
        self,
        tab: Tab,
        job: Job,
        progress: Callable[[Progress], None],
        prompter: Callable[[threading.Event], Prompter],
    ) -> None:
        self._tab, self._job, self._progress = tab, job, progress
        self._cancel = threading.Event()
        self._prompter = prompter(self._cancel)
        self._stage, self._told = "", 0.0

    def run(self) -> BalanceResult:
        """Do the job. It blocks, so call it from a thread."""
        with self._tab.station.claim(
            "a balancing run",
            self._prompter.ask,
            truth=self._job.truth,
            cancel=self._cancel,
            heartbeat=self._tab.heartbeat,
        ) as session:
            if session.notes:
                self._tab.later(self._tab.say, "\n".join(session.notes), "warning")
            return balance(
                session.bench,
                session.operator,
                self._job.options,
                run_file=self._job.run_file(session.simulated),
                on_progress=self._report,
                cancel=self._cancel,
            )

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

    def _report(self, progress: Progress) -> None:
        # A simulated rig reports hundreds of times a second.
        if progress.point or progress.stage != self._stage or time.monotonic() > self._told + _POLL_S:
            self._stage, self._told = progress.stage, time.monotonic()
            self._tab.later(self._progress, progress)

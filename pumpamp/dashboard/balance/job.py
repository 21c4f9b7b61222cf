"""A balancing job and its run file."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from pumpamp.balancing.correct.corrections import DEFAULTS, corrections_for
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.rounds import grade_met, next_round
from pumpamp.balancing.procedure import calibration
from pumpamp.balancing.procedure.continuity import check_same_rig, settled_options
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.progress import Progress, Stage
from pumpamp.balancing.procedure.schedule import outline
from pumpamp.balancing.procedure.stages import balance
from pumpamp.balancing.result import BalanceResult
from pumpamp.files.schema import validate
from pumpamp.model.machine import Machine
from pumpamp.records.runfile import RunFile
from pumpamp.session import Session
from pumpamp.virtual.truth import RigTruth

_MOST_ROUNDS = 10


@dataclass
class Job:
    """All that is needed to start a job, or to resume it."""

    path: Path
    options: BalanceOptions
    truth: RigTruth | None
    """None on the instruments of a rig file."""
    corrections: CorrectionOptions = DEFAULTS
    trim_from: RunFile | None = None
    file: RunFile | None = None
    """It is made once the bench has connected."""

    @classmethod
    def open(cls, path: Path) -> Self:
        """The job that a run file was begun for. A trim run still needs its `trim_from`."""
        file = RunFile.open(path)
        begun = file.steps[0].info.get("job", {}) if file.steps else {}
        options = BalanceOptions(**{key: begun[key] for key in BalanceOptions.model_fields if key in begun})
        truth = file.settings.get("truth")
        corrections = validate(file.settings.get("corrections", {}), CorrectionOptions, str(path))
        return cls(
            path, options, validate(truth, RigTruth, str(path)) if truth else None, corrections, file=file
        )

    @property
    def simulated(self) -> bool:
        return bool(self.file and self.file.settings.get("simulated"))

    @property
    def steps(self) -> int:
        return len(self.file.steps) if self.file else 0

    @property
    def calibrated(self) -> bool:
        """Whether its trial runs can serve a trim run."""
        return bool(self.file and any(step.name == calibration.STEP for step in self.file.steps))

    @property
    def trimmed_from(self) -> str | None:
        """The name of the file that it was begun as a trim run of."""
        return self.file.steps[0].info.get("job", {}).get("trim_from") if self.file and self.steps else None

    def settle(self, machine: Machine) -> list[Stage]:
        """Take the options that it will run with, and give its stages. `InputError` says why it cannot."""
        self.options = settled_options(machine, self.options, self.corrections, self.file, self.trim_from)
        return outline(machine, self.options, bool(self.trim_from))

    def with_another_check(self, result: BalanceResult) -> Self | None:
        """The finished job, to be resumed for one more check run. None where that could gain nothing."""
        options, rounds = self.corrections, len(result.rounds)
        if rounds:
            judged = corrections_for(result, options).tolerance and not result.left_out
            settled = grade_met(result, options) or next_round(result, options) == result.fitted
            if not judged or settled or rounds == _MOST_ROUNDS:
                return None
        return replace(self, options=self.options.model_copy(update={"check": True, "rounds": rounds + 1}))

    def do(
        self, session: Session, on_progress: Callable[[Progress], None], cancel: threading.Event
    ) -> BalanceResult:
        check_same_rig(session.bench.snapshot(), self.file, self.trim_from)
        settings = {
            "simulated": session.simulated,
            "truth": self.truth and self.truth.model_dump(mode="json"),
            "corrections": self.corrections.model_dump(mode="json", exclude_defaults=True),
        }
        self.file = self.file or RunFile.create(self.path, settings)
        return balance(
            session.bench,
            session.operator,
            self.options,
            corrections=self.corrections,
            run_file=self.file,
            trim_from=self.trim_from,
            on_progress=on_progress,
            cancel=cancel,
        )

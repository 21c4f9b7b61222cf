"""Seeded virtual rigs, and how a balancing job did on one."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np

from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.stages import balance
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.machine import ModalData
from pumpamp.model.masses import Mass
from pumpamp.session import open_virtual
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.truth import Imbalance, Mismatch, RigTruth

THREE_MODES = ModalData(
    frequencies_hz=(18.9, 29.1, 44.0),
    damping_ratios=(0.01, 0.0045, 0.006),
    shapes=((0.42, 0.66, 0.48), (0.68, 0.05, -0.62), (0.46, -0.64, 0.45)),
)


def random_rig(seed: int, *, mismatched: bool = True, modes: ModalData | None = None) -> RigTruth:
    """30–300 g·mm a plane; each frequency ±1 %, damping ±30 %, loop gain ±10 %, and up to 0.5 ms of delay."""
    rng, count = np.random.default_rng(seed), len(modes.frequencies_hz) if modes else 2
    imbalance = tuple(
        Imbalance(plane=plane, g_mm=rng.uniform(30, 300), angle_deg=rng.uniform(0, 360))
        for plane in range(1, count + 1)
    )
    mismatch = Mismatch(
        frequency=tuple(rng.uniform(0.99, 1.01, count)),
        damping=tuple(rng.uniform(0.7, 1.3, count)),
        loop_gain=rng.uniform(0.9, 1.1),
        delay_ms=rng.uniform(0, 0.5),
    )
    return RigTruth(
        seed=seed, imbalance=imbalance, mismatch=mismatch if mismatched else Mismatch(), modes=modes
    )


def flawed(seed: int, size: float = 1.0, only: Iterable[str] | None = None) -> RigTruth:
    """`random_rig` with every flaw, or with `only` some, at `size` times their usual size."""
    return with_flaws(random_rig(seed), size, only)


@dataclass(frozen=True)
class Outcome:
    """A result beside the truth."""

    truth: RigTruth
    result: BalanceResult
    fitted: tuple[Mass, ...] | None = None
    """What the rotor really carried at the end. By default, exactly what the result says."""

    def misses(self, estimate: Estimate | None = None) -> np.ndarray:
        """Each plane's error, in g·mm."""
        found = (estimate or self.result.estimate).imbalance
        return np.abs(found - self.truth.answer)

    def error(self, estimate: Estimate | None = None) -> float:
        """The norm of the error over the norm of the truth."""
        return float(np.linalg.norm(self.misses(estimate)) / np.linalg.norm(self.truth.answer))

    def reduction_db(self) -> np.ndarray:
        """How much less the true rotor vibrates at each critical speed with the check run's masses on."""
        fitted = self.result.fitted if self.fitted is None else self.fitted
        return 20 * np.log10(self.truth.vibration_um() / self.truth.vibration_um(fitted))


def run_job(truth: RigTruth, options: BalanceOptions | None = None, *, direct: bool = False) -> Outcome:
    """The whole procedure, through PyVISA unless `direct`."""
    with open_virtual(truth, direct=direct) as session:
        result = balance(session.bench, session.operator, options or BalanceOptions())
        return Outcome(truth, result, session.operator.fitted)


def on_all_cores(work: Callable, *arguments: Iterable) -> list:
    """`map`, in fresh processes of one thread each."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(work, *arguments))

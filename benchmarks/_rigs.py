"""Seeded virtual rigs, and how a balancing job did on one."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from multiprocessing import get_context

import numpy as np

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.stages import balance
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.kit import STATIONS as KIT_STATIONS
from pumpamp.model.machine import ModalData
from pumpamp.model.masses import Mass
from pumpamp.model.planning import plan
from pumpamp.model.shaft import Shaft, Stations
from pumpamp.session import open_virtual
from pumpamp.virtual.flawed import FLAWS, with_flaws
from pumpamp.virtual.truth import Imbalance, Instruments, Mismatch, RigTruth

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


def flawed_stock(
    seed: int, *, generator_per_sensor: bool = False, modes: ModalData | None = None
) -> RigTruth:
    """A flawed rig with no feedback unit, and one coil, at sensor 1."""
    stock = Instruments(feedback="none", generator_per_sensor=generator_per_sensor)
    return with_flaws(random_rig(seed, modes=modes).model_copy(update={"instruments": stock}))


def random_modes(seed: int) -> ModalData:
    """Two modes between 10 and 200 Hz, 1.3 to 2.5 times apart, with 0.4–1.2 % of damping, on 1.5–6 kg."""
    rng = np.random.default_rng([seed, 4])
    ratio = rng.uniform(1.3, 2.5)
    first_hz = np.exp(rng.uniform(np.log(10.2), np.log(197 / ratio)))
    turn, kg = np.radians(rng.uniform(30, 60)), rng.uniform(1.5, 6) * rng.dirichlet([12, 12])
    shapes = np.array([[np.cos(turn), np.sin(turn)], [np.sin(turn), -np.cos(turn)]]) / np.sqrt(kg)[:, None]
    return ModalData(
        frequencies_hz=np.round([first_hz, ratio * first_hz], 2).tolist(),
        damping_ratios=rng.uniform(0.004, 0.012, 2).round(4).tolist(),
        shapes=shapes.round(4).tolist(),
    )


def flawed_rotor(seed: int, *, stock: bool = False) -> RigTruth:
    """A flawed rig around `random_modes`, with a feedback unit or on the stock wiring."""
    modes = random_modes(seed)
    return flawed_stock(seed, modes=modes) if stock else with_flaws(random_rig(seed, modes=modes))


def whirling(seed: int) -> RigTruth:
    """A flawed rig that moves in two directions."""
    return flawed(seed, only=[*FLAWS, "whirl"])


@cache
def advised_stations() -> Stations:
    """What a plan advises for the two-disc kit, with the discs as its planes."""
    return plan(Shaft.two_disc_kit(), planes_mm=KIT_STATIONS["planes_mm"]).stations


def flexible(seed: int, stations: Stations | None = None) -> RigTruth:
    """The flawed two-disc kit, its stiffness ±20 %: 30–100 g·mm at each disc, 10 g·mm rms at every node."""
    rng, kit, like = np.random.default_rng([seed, 5]), Shaft.two_disc_kit(), random_rig(seed)
    shaft = kit.model_copy(
        update={"stiffness": tuple(map(tuple, (rng.uniform(0.8, 1.2) * np.array(kit.stiffness)).tolist()))}
    )
    spread = [
        {"at_mm": mm, "g_mm": rng.rayleigh(10 / np.sqrt(2)), "angle_deg": rng.uniform(0, 360)}
        for mm in shaft.positions_mm
    ]
    at_discs = [
        {"at_mm": mm, "g_mm": rng.uniform(30, 100), "angle_deg": rng.uniform(0, 360)}
        for mm in KIT_STATIONS["planes_mm"]
    ]
    keys = {"shaft": shaft, "stations": stations or advised_stations(), "shaft_imbalance": spread + at_discs}
    return with_flaws(RigTruth(seed=seed, mismatch=like.mismatch, **keys))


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


def run_job(
    truth: RigTruth,
    options: BalanceOptions | None = None,
    *,
    corrections: CorrectionOptions = DEFAULTS,
    direct: bool = False,
) -> Outcome:
    """The whole procedure, through PyVISA unless `direct`."""
    with open_virtual(truth, direct=direct) as session:
        result = balance(
            session.bench, session.operator, options or BalanceOptions(), corrections=corrections
        )
        return Outcome(truth, result, session.operator.fitted)


def on_all_cores(work: Callable, *arguments: Iterable) -> list:
    """`map`, in fresh processes of one thread each."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(work, *arguments))

"""What to expect of a balancing job on a surveyed rig, by the procedure's own planning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.procedure.autotune import design
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.prediction import influence_by_model
from pumpamp.balancing.procedure.schedule import noise_error, outline, timed
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.speed import settings_for
from pumpamp.balancing.result import Weighing
from pumpamp.bench.limits import largest_delta_k
from pumpamp.model.machine import Machine, ModalData
from pumpamp.survey.turning import Turning

LEAST_GAIN, USEFUL_GAIN, HIGHEST_GAIN = 2.0, 5.0, 100.0
"""Below the first a reading is not worth pumping, and the last is the most that a job takes."""
HAND_ERROR = math.hypot(Weighing.relative, math.radians(Weighing.angle_deg))
"""From weighing and placing the trial masses with care."""
RIG_ERROR = 0.005
"""What drift, a wandering speed and the trial masses' own weight leave on the flawed virtual rigs."""


@dataclass(frozen=True)
class Reading:
    """One pumped reading of a job."""

    name: str
    gain: float
    """As the job will set it."""
    time_constant_s: float
    delta_k: float
    """The most that is allowed, and that the instruments can make."""
    highest_gain: float
    """What that allows."""


@dataclass(frozen=True)
class Outlook:
    """Errors are rms, as fractions of the imbalance."""

    readings: tuple[Reading, ...]
    imbalance_g_mm: float
    """The root sum of squares over the planes, by the model."""
    seconds: float
    """Of rig time, without the time that a person takes."""
    noise_error: float
    plain_noise_error: float
    """Of a plain job whose runs are as long."""
    can_pump: bool
    """Whether every reading has a gain, and was seen to work."""

    @property
    def error(self) -> float:
        """Of the amplified job, or of the plain one on a rig that cannot be pumped."""
        return math.hypot(self.noise_error, HAND_ERROR, RIG_ERROR) if self.can_pump else self.plain_error

    @property
    def plain_error(self) -> float:
        return math.hypot(self.plain_noise_error, HAND_ERROR, RIG_ERROR)


def outlook_of(
    machine: Machine,
    settings: Sequence[Setting],
    force_noise: Sequence[float] | None,
    turning: Turning,
    options: BalanceOptions,
) -> Outlook:
    """`force_noise` is what each setting showed, or None if they could not be pumped."""
    size = float(np.linalg.norm(np.linalg.pinv(influence_by_model(machine)) @ turning.response))
    deaf = [math.inf] * len(settings)
    settings = timed(machine, settings, options, turning.noise, force_noise or deaf, size)
    seconds = sum(stage.seconds for stage in outline(machine, options, settings=settings))
    amplified, plain = (
        noise_error(machine, settings, turning.noise, each) / size for each in (force_noise or deaf, deaf)
    )
    readings = tuple(_reading(machine, each) for each in settings)
    return Outlook(readings, size, seconds, amplified, plain, can_pump=force_noise is not None)


def least_gain(machine: Machine, wanted: float) -> float:
    """What the weakest reading reaches of a wanted gain."""
    return float(
        np.nan_to_num([each.predicted(machine).gain for each in settings_for(machine, wanted)]).min()
    )


def delta_k_needed(machine: Machine) -> float | None:
    """The least modulation at which every reading has a useful gain, whatever the instruments can make."""
    rotor_alone = Machine.model_construct(**{name: getattr(machine, name) for name in Machine.model_fields})

    def with_limit(delta_k: float) -> Machine:
        return rotor_alone.model_copy(
            update={"limits": machine.limits.model_copy(update={"delta_k": delta_k})}
        )

    return _first_useful(np.geomspace(0.005, 0.5, 41), with_limit)


def damping_needed(machine: Machine) -> float | None:
    """The most damping at which every reading has a useful gain within the present limit."""
    ratios = machine.rotor.damping_ratios

    def with_damping(most: float) -> Machine:
        rotor = machine.rotor.replace(damping_ratios=np.minimum(ratios, most))
        return machine.model_copy(update={"modes": ModalData.of(rotor)})

    return _first_useful(np.geomspace(ratios.max(), 1e-3, 30), with_damping)


def _first_useful(values: Floats, changed: Callable[[float], Machine]) -> float | None:
    rounded = (float(f"{each:.2g}") for each in values)
    return next((each for each in rounded if least_gain(changed(each), 2 * USEFUL_GAIN) >= USEFUL_GAIN), None)


def _reading(machine: Machine, setting: Setting) -> Reading:
    pumped, place = setting.predicted(machine), (machine, setting.mode)
    strongest = replace(setting, amplifier=design(*place, HIGHEST_GAIN, setting.sensor)).predicted(machine)
    delta_k = largest_delta_k(*place, setting.sensor)
    return Reading(
        str(setting), pumped.gain, pumped.time_constant_s, delta_k, max(strongest.gain, pumped.gain)
    )

"""What to do with a surveyed rig, in plain words."""

from collections.abc import Iterator

from pumpamp.model.machine import Machine
from pumpamp.survey.modes import USUAL_SPIN
from pumpamp.survey.outlook import (
    HAND_ERROR,
    HIGHEST_GAIN,
    LEAST_GAIN,
    RIG_ERROR,
    USEFUL_GAIN,
    Outlook,
    Reading,
    damping_needed,
    delta_k_needed,
)
from pumpamp.survey.report import rounded
from pumpamp.survey.result import Survey

_BETTER = 1.2


def advice_on(survey: Survey, given: Machine) -> Iterator[str]:
    """`given` is the machine as the rig file had it."""
    if subjects := " and ".join(dict.fromkeys(each.subject for each in survey.problems)):
        yield f"Put right the problem with {subjects}, and survey again."
    if survey.machine and survey.outlook:
        yield from _speed(survey.machine, given)
        yield from map(_gain, survey.outlook.readings)
        yield from _remedies(survey.machine, survey.outlook)
        yield _accuracy(survey.outlook)
        yield _worth(survey.outlook, max(survey.loop_noise, default=0) > float(survey.at_rest.floor.max()))


def _speed(machine: Machine, given: Machine) -> Iterator[str]:
    first, limit = machine.rotor.frequencies_hz[0], machine.limits.spin_hz
    yield (
        f"Spin at {machine.spin_hz:g} Hz ({60 * machine.spin_hz:.0f} rpm), "
        f"{100 * machine.spin_hz / first:.0f} % of the first critical speed."
    )
    if limit < given.limits.spin_hz:
        yield f"Lower limits.spin_hz from {given.limits.spin_hz:g} to {limit:g} Hz. Saving the model does so."
    elif (more := USUAL_SPIN * first / machine.spin_hz) > 1.5:
        faster = rounded(more * machine.spin_hz)
        yield f"If the rig may turn at {faster} Hz, imbalance would show {more**2:.0f} times as large."


def _gain(reading: Reading) -> str:
    start, most = f"Δk = {reading.delta_k:.2g} allows {reading.name}", reading.highest_gain
    if most < LEAST_GAIN:
        how = "no gain at all" if most <= 1 else "too little gain"
        return f"{start} {how}: its pumped line is at most {most:.2g} times the plain one."
    reach = f"up to {most:.0f}" if most < 0.95 * HIGHEST_GAIN else f"{HIGHEST_GAIN:g} or more"
    seconds = rounded(reading.time_constant_s)
    return f"{start} a gain of {reach}. At {reading.gain:.1f} its time constant is {seconds} s."


def _remedies(machine: Machine, outlook: Outlook) -> Iterator[str]:
    if min(each.highest_gain for each in outlook.readings) >= USEFUL_GAIN:
        return
    depth, ratio = delta_k_needed(machine), damping_needed(machine)
    ways = [f"Δk = {depth:g}, if the coils and the rotor can bear it"] if depth else []
    ways += [f"damping of at most {100 * ratio:.2g} %"] if ratio else []
    yield f"A gain of {USEFUL_GAIN:g} would take {', or '.join(ways) or 'both a higher Δk and less damping'}."
    if min(each.delta_k for each in outlook.readings) < min(machine.limits.delta_k, depth or 1):
        yield (
            "The current limit holds the generator's Δk down. That grows in step with the sensors' volts for "
            "each millimetre, the coil's newtons for each ampere, and limits.current_a."
        )


def _accuracy(outlook: Outlook) -> str:
    time = f", in about {max(outlook.seconds / 60, 2):.0f} minutes and the time to fit masses"
    noise = outlook.noise_error if outlook.can_pump else outlook.plain_noise_error
    return (
        f"Expect to find the present imbalance of about {rounded(outlook.imbalance_g_mm)} g·mm to "
        f"{_percent(outlook.error)} rms{time * outlook.can_pump}. Noise gives {_percent(noise)}. "
        f"The rest is assumed: {_percent(HAND_ERROR)} for fitting the trial masses, and "
        f"{_percent(RIG_ERROR)} for drift. Imbalance away from the planes is not counted."
    )


def _worth(outlook: Outlook, noise_is_inside: bool) -> str:
    plain = f"a plain reading that takes as long gives {_percent(outlook.plain_error)}"
    if not outlook.can_pump:
        return "Amplifying does not beat a plain reading on this rig as it is. Use `pumpamp balance --plain`."
    if outlook.plain_error > _BETTER * outlook.error:
        return f"Amplifying beats a plain reading on this rig: {plain}."
    if (cut := outlook.plain_noise_error / outlook.noise_error) > _BETTER:
        return (
            f"Amplifying hardly helps with this much imbalance: {plain}. It cuts the noise {cut:.1f} times, "
            "which counts in check and trim runs."
        )
    why = ", because most of the noise is inside the loop" * noise_is_inside
    return f"Amplifying does not beat a plain reading on this rig{why}: {plain}. `--plain` will do."


def _percent(fraction: float) -> str:
    return f"{rounded(100 * fraction)} %"

"""A survey's measurements, line by line."""

from collections.abc import Iterator

import numpy as np

from pumpamp.bench.finding import Finding
from pumpamp.model.machine import Machine
from pumpamp.survey.modes import HIGHEST_SPIN, TWINS
from pumpamp.survey.poles import PoleFit
from pumpamp.survey.report import rounded
from pumpamp.survey.result import Survey
from pumpamp.survey.turning import Turning
from pumpamp.survey.wiring import strengths

_WORST_SCATTER = 6.0
_LOOSE_SPEED = 0.005
_MATTERS = 0.2
"""Of the largest residue, for a pole below the range."""


def of_the_range(found: PoleFit, machine: Machine) -> Iterator[Finding]:
    """Whether the search has what a model needs. The first resonance, above all, must be known."""
    span, hz, sizes = machine.survey, found.frequencies_hz, np.linalg.norm(found.residues, axis=(1, 2))
    inside = found.between(span.from_hz, span.to_hz).frequencies_hz
    below = hz[(hz < span.from_hz) & (sizes > _MATTERS * sizes.max(initial=0))]
    if below.size:
        text = f"There is a resonance below the range, near {rounded(below[0])} Hz. Lower survey.from_hz."
        yield Finding("PROBLEM", "range", text)
    elif not inside.size:
        near = f" There may be one near {rounded(hz[sizes.argmax()])} Hz." if hz.size else ""
        text = f"No resonance lies from {span.from_hz:g} to {span.to_hz:g} Hz.{near} Raise survey.to_hz."
        yield Finding("PROBLEM", "range", text)
    elif HIGHEST_SPIN * inside[0] < (slowest := machine.limits.min_spin_hz):
        text = f"limits.min_spin_hz is {slowest:g}, which is too near the resonance at {inside[0]:.1f} Hz."
        yield Finding("PROBLEM", "speed", text)
    elif found.scatter > _WORST_SCATTER:
        text = f"They miss the best model by {found.scatter:.0f} times their errors. Is a part loose?"
        yield Finding("PROBLEM", "responses", text)


def of_the_rig(survey: Survey, scale_known: bool) -> Iterator[Finding]:
    """Of a survey that went to its end."""
    assert survey.machine
    assert survey.resonances
    assert survey.turning
    yield from _coils(survey.machine, scale_known)
    yield from _modes(survey.machine, survey.resonances)
    delay_ms = survey.machine.loop.delay_ms
    yield Finding("ok", "delay", f"{delay_ms:.2f} ms from command to motion, with the coils' lag")
    yield from _turning(survey.machine, survey.turning)
    yield from _noise(survey)


def _noise(survey: Survey) -> Iterator[Finding]:
    floor = " and ".join(map(rounded, 1e3 * survey.at_rest.floor))
    yield Finding("ok", "noise", f"After the loop, at most the {floor} nm/√Hz that the sensors show at rest")
    for reading, density in zip(
        survey.outlook.readings if survey.outlook else (), survey.loop_noise, strict=False
    ):
        size = f"worth roughly {rounded(1e3 * density)} nm/√Hz" if density else "too faint to tell from that"
        yield Finding("ok", "noise", f"Inside the loop for {reading.name}, {size}")


def _coils(machine: Machine, scale_known: bool) -> Iterator[Finding]:
    rotor = machine.rotor
    relative = np.abs(strengths(np.einsum("sk,ck->ksc", rotor.shapes, rotor.coil_shapes)))
    static = 1e6 * np.abs((rotor.shapes * rotor.receptances(0.0).real) @ rotor.coil_shapes.T).max(axis=0)
    per_amp = machine.loop.newtons_per_amp * machine.loop.gain
    for coil, (share, um) in enumerate(zip(relative, per_amp * static, strict=True), 1):
        force = f", about {rounded(per_amp * share)} N/A" if scale_known else ""
        yield Finding(
            "ok", f"coil {coil}", f"Moves the resting rotor by {rounded(um)} µm for each ampere{force}"
        )


def _modes(machine: Machine, found: PoleFit) -> Iterator[Finding]:
    rotor, inside = machine.rotor, found.between(machine.survey.from_hz, machine.survey.to_hz)
    for mode, (hz, ratio) in enumerate(zip(rotor.frequencies_hz, rotor.damping_ratios, strict=True), 1):
        shape = ", ".join(f"{value:.3f}" for value in rotor.shapes[:, mode - 1])
        yield Finding(
            "ok",
            f"mode {mode}",
            f"{hz:.2f} Hz, {100 * ratio:.2f} % of critical damping, shape ({shape}) /√kg",
        )
    kept = np.abs(inside.frequencies_hz[:, None] - rotor.frequencies_hz).argmin(axis=0)
    for hz, ratio in np.delete(np.c_[inside.frequencies_hz, inside.damping_ratios], kept, axis=0):
        apart = np.abs(np.log(rotor.frequencies_hz / hz))
        what = "The sensors cannot tell it from those modes, and a slow reading cannot balance it."
        if apart.min() < np.log(TWINS):
            what = f"It looks like mode {apart.argmin() + 1} in the rotor's other direction."
        yield Finding(
            "note",
            "resonance",
            f"{hz:.1f} Hz, about {100 * ratio:.1f} % damping, is not in the model. {what}",
        )
    if rotor.n_modes < len(machine.planes):
        text = (
            f"There are {len(machine.planes)} planes, but the modes resolve only {rotor.n_modes}, and the "
            "advice covers no more. A higher survey.to_hz may find another mode."
        )
        yield Finding("note", "planes", text)


def _turning(machine: Machine, turning: Turning) -> Iterator[Finding]:
    for sensor, response in enumerate(np.abs(turning.response), 1):
        if turning.runout is None:
            text = f"{response:.2f} µm at 1×. The limits allow no second speed, so the runout is unknown."
            yield Finding("note", f"x{sensor}", text)
        else:
            runout = turning.runout[sensor - 1]
            text = f"Runout and bow {abs(runout):.2f} µm, beside {response:.2f} µm from imbalance"
            yield Finding("ok", f"x{sensor}", text)
    wander = rounded(100 * turning.wander)
    text = f"{turning.spin_hz:.3f} Hz for {machine.spin_hz:g} Hz asked, wandering by {wander} % rms"
    if turning.wander > _LOOSE_SPEED:
        yield Finding(
            "note", "speed", f"{text}. Over {100 * _LOOSE_SPEED:g} %, it carries the pumps off the resonance."
        )
    else:
        yield Finding("ok", "speed", text)

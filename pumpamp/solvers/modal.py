"""The rest of a rotor, as its pumped mode sees it."""

import cmath
import json
import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import Form, feedback_for
from pumpamp.model.masses import KG_M_PER_G_MM, Mass
from pumpamp.model.rotor import Rotor


@dataclass(frozen=True, eq=False)
class OtherModes:
    """The modes η beside the pumped mode x, in the amplifier's units. By default there are none.

    The feedback pushes on x alone, so ηj'' + 2ζ̂jχjηj' + χj²ηj = Re(forcesj e^{iΩrτ}). They reach x through
    the sensors: its x² and x³ become Σ weights·s² and Σ weights·s³, with s = x + mixing·η.
    """

    frequencies: Floats = field(default_factory=lambda: np.empty(0))
    """χ, over the pumped mode's frequency."""
    damping_ratios: Floats = field(default_factory=lambda: np.empty(0))
    forces: Complexes = field(default_factory=lambda: np.empty(0, complex))
    mixing: Floats = field(default_factory=lambda: np.empty((1, 0)))
    """Feedback term × mode."""
    weights: Floats = field(default_factory=lambda: np.ones(1))
    """One for each feedback term. They sum to 1, and weights·mixing = 0."""
    inputs: dict[str, str | int] = field(default_factory=dict)
    """What these were made from, for a result's attributes."""

    @property
    def decay_rate(self) -> float:
        """How fast the slowest of them dies away, per unit τ."""
        return float(np.min(self.damping_ratios * self.frequencies, initial=math.inf))

    def limiting(self, states: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """The pumped mode's states, with the stability and decay rate of the whole rotor."""
        if not self.frequencies.size:
            return states
        decay_rate = np.minimum(states["decay_rate"], self.decay_rate)
        return states | {"decay_rate": decay_rate, "stable": states["stable"] * (decay_rate > 0)}

    def response(self, omega_r: ArrayLike) -> Complexes:
        """The steady H of η = Re(H e^{iΩrτ}), with the modes along a new last axis."""
        omega, chi = np.asarray(omega_r, float)[..., None], self.frequencies
        return np.asarray(self.forces / (chi**2 - omega**2 + 2j * self.damping_ratios * chi * omega))


def other_modes(
    amp: Amplifier,
    rotor: Rotor | None = None,
    mode: int = 1,
    imbalance: Iterable[Mass] = (),
    form: Form = "decoupled",
) -> OtherModes:
    """The modes of `rotor` beside `mode`, which `amp` describes. With no imbalance they are unforced."""
    masses = list(imbalance) if isinstance(imbalance, Iterable) else [imbalance]
    if not all(isinstance(mass, Mass) for mass in masses):
        raise InputError(f"imbalance is {imbalance!r:.80}, but must be a list of Mass.")
    if rotor is None:
        if masses or mode != 1 or form != "decoupled":
            raise InputError("mode, imbalance and form describe a rotor, so rotor must be given too.")
        return OtherModes()
    if not isinstance(rotor, Rotor):
        raise InputError(f"rotor is {rotor!r:.80}, but must be a Rotor.")
    index = rotor.mode_index(mode)
    forces = rotor.modal_imbalance(masses) * KG_M_PER_G_MM * (amp.omega_r / amp.epsilon) ** 2
    _check_is_mode(amp, mode, rotor.damping_ratios[index], forces[index] if masses else None)
    law = feedback_for(rotor, mode, amp.replace(kappa2=amp.epsilon), form)
    sensed, rest = law.sense @ rotor.shapes, np.arange(rotor.n_modes) != index
    weights = rotor.shapes[:, index] @ law.quadratic * sensed[:, index] ** 2
    return OtherModes(
        frequencies=rotor.frequencies_hz[rest] / rotor.frequencies_hz[index],
        damping_ratios=rotor.damping_ratios[rest],
        forces=forces[rest],
        mixing=sensed[:, rest] / sensed[:, [index]],
        weights=weights / (math.tau * rotor.frequencies_hz[index]) ** 2,
        inputs={
            "rotor": json.dumps({name: value.tolist() for name, value in rotor.values().items()}),
            "mode": index + 1,
            "imbalance": json.dumps([astuple(mass) for mass in masses], default=float),
            "form": form,
        },
    )


def _check_is_mode(amp: Amplifier, mode: int, damping_ratio: float, force: complex | None) -> None:
    advice = f"Start from rotor.amplifier({mode}, spin_hz=..., imbalance=...)."
    if not math.isclose(amp.epsilon * amp.zeta, damping_ratio, rel_tol=1e-6):
        raise InputError(
            f"zeta is {amp.zeta:g}, but mode {mode} has {damping_ratio / amp.epsilon:g}. {advice}"
        )
    if force is not None and not cmath.isclose(cmath.rect(amp.force, amp.phi_r), force, rel_tol=1e-6):
        raise InputError(
            f"force is {amp.force:g} at phi_r = {amp.phi_r:g}, but the imbalance gives mode {mode} "
            f"{abs(force):g} at {cmath.phase(force):g}. {advice}"
        )

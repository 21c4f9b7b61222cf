"""The dimensionless parametric amplifier."""

import math

import param

from pumpamp.model.checked import Checked
from pumpamp.model.envelope import Envelope

_OPEN = (False, False)
_TURN = (-math.pi, math.pi)


class Amplifier(Checked):
    """One mode with two pumps and nonlinear feedback: the paper's Eq. (2), in the time τ = ωn t.

    x'' + x = P cos(Ωr τ + φr) − ε [2ζx' + (γa cos(Ωa τ + φa) + γb cos(Ωb τ + φb)) x + κ2 x²] − ε² κ3 x³

    The pumps follow the detuning (Eq. 4): Ωa = 2(1 + εσ) and Ωb = 1 + εσ − Ωr. Phases are radians.
    """

    epsilon = param.Number(
        default=0.01,
        bounds=(0, 1),
        inclusive_bounds=_OPEN,
        softbounds=(0.001, 0.05),
        label="ε, small parameter",
        doc="Scales damping, pumps and nonlinearity. The formula's error falls as ε².",
    )
    zeta = param.Number(
        default=1.0,
        bounds=(0, None),
        softbounds=(0.1, 3),
        label="ζ, damping",
        doc="The damping ratio is εζ, so ζ = 1 at ε = 0.01 is 1 % of critical.",
    )
    kappa2 = param.Number(
        default=1.0,
        softbounds=(-2, 2),
        label="κ₂, quadratic feedback",
        doc="Softens the mode, whatever its sign.",
    )
    kappa3 = param.Number(
        default=10 / 9,
        softbounds=(-3, 3),
        label="κ₃, cubic feedback",
        doc="Hardens the mode when positive. At κ₃ = 10κ₂²/9 the two feedback terms cancel.",
    )
    gamma_a = param.Number(
        default=3.9,
        bounds=(0, None),
        softbounds=(0, 10),
        label="γa, amplifying pump",
        doc="Pump a modulates the stiffness by εγa at twice the response frequency. Unstable above about 4ζ.",
    )
    gamma_b = param.Number(
        default=6.1,
        bounds=(0, None),
        softbounds=(0, 12),
        label="γb, shifting pump",
        doc="Pump b modulates the stiffness by εγb, which shifts the slow response up to the mode.",
    )
    sigma = param.Number(
        default=-1.19,
        softbounds=(-6, 6),
        label="σ, detuning",
        doc="The amplified response has 1 + εσ times the natural frequency.",
    )
    phi_a = param.Number(
        default=0.0, softbounds=_TURN, label="φa, phase of pump a", doc="Pump a's phase at τ = 0."
    )
    phi_b = param.Number(
        default=0.0, softbounds=_TURN, label="φb, phase of pump b", doc="Pump b's phase at τ = 0."
    )
    force = param.Number(
        default=1.0,
        bounds=(0, None),
        softbounds=(0, 5),
        label="P, force",
        doc="Amplitude of the imbalance force, zero to peak.",
    )
    omega_r = param.Number(
        default=8 / 18.9,
        bounds=(0, 1),
        inclusive_bounds=_OPEN,
        softbounds=(0.05, 0.95),
        label="Ωr, spin speed",
        doc="Spin speed over the natural frequency.",
    )
    phi_r = param.Number(
        default=0.0,
        softbounds=_TURN,
        label="φr, phase of the force",
        doc="The imbalance force's phase at τ = 0.",
    )

    @property
    def kappa_e(self) -> float:
        """The effective nonlinear stiffness κe = 3κ3 − 10κ2²/3 (Eq. 6). Zero is pseudo-linear."""
        return 3 * self.kappa3 - 10 * self.kappa2**2 / 3

    @property
    def omega_a(self) -> float:
        """Pump a's frequency over the natural frequency."""
        return 2 * (1 + self.epsilon * self.sigma)

    @property
    def omega_b(self) -> float:
        """Pump b's frequency over the natural frequency."""
        return self.omega_a / 2 - self.omega_r

    @property
    def delta_k(self) -> float:
        """The largest stiffness modulation, ε(γa + γb) (Eq. 8)."""
        return self.epsilon * (self.gamma_a + self.gamma_b)


def pump_shift(amp: Amplifier) -> float:
    """δ: pumps and damping move the resonance to σ = εδ."""
    shifting = amp.gamma_b**2 / (4 * (amp.omega_r - 3) * (amp.omega_r + 1))
    return 3 * amp.gamma_a**2 / 64 + shifting - amp.zeta**2 / 2


def linear_decay_rate(amp: Amplifier) -> float:
    """How fast a small free motion dies away, per unit τ, by the slow flow. Negative is unstable."""
    pumping = amp.gamma_a / 4 * (1 - amp.epsilon * amp.sigma)
    detuning = amp.sigma - amp.epsilon * pump_shift(amp)
    return float(amp.epsilon * Envelope(amp.zeta, detuning, pumping).decay_rate)

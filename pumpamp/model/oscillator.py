"""The amplifier in SI units, and the scaling between the two forms."""

import math
from typing import Self

import param

from pumpamp.model.amplifier import Amplifier
from pumpamp.model.checked import Checked


def _positive(default: float, doc: str) -> "param.Number[float]":
    return param.Number(default=default, bounds=(0, None), inclusive_bounds=(False, True), doc=doc)


class Oscillator(Checked):
    """The paper's Eq. (1), in SI units.

    m ÿ + c ẏ + [(1 + αa cos(ωa t + φa) + αb cos(ωb t + φb)) k1 + k2 y + k3 y²] y = F cos(ωr t + φr)

    Pump b follows the other two frequencies: ωb = ωa/2 − ωr. The amplifier's x is y / (ε² · 1 m).
    """

    mass = _positive(1.0, "m, in kg.")
    damping = param.Number(default=0.0, bounds=(0, None), doc="c, in N·s/m.")
    k1 = _positive(1.0, "Linear stiffness, in N/m.")
    k2 = param.Number(default=0.0, doc="Quadratic stiffness, in N/m².")
    k3 = param.Number(default=0.0, doc="Cubic stiffness, in N/m³.")
    alpha_a = param.Number(default=0.0, bounds=(0, None), doc="Pump a's amplitude, as a fraction of k1.")
    alpha_b = param.Number(default=0.0, bounds=(0, None), doc="Pump b's amplitude, as a fraction of k1.")
    pump_a_hz = _positive(1 / math.pi, "Pump a's frequency, in Hz.")
    spin_hz = _positive(0.05, "The force's frequency, in Hz.")
    force = param.Number(default=0.0, bounds=(0, None), doc="F, in N, zero to peak.")
    phi_a = param.Number(default=0.0, doc="Pump a's phase, in radians.")
    phi_b = param.Number(default=0.0, doc="Pump b's phase, in radians.")
    phi_r = param.Number(default=0.0, doc="The force's phase, in radians.")

    @property
    def natural_hz(self) -> float:
        """The undamped natural frequency."""
        return math.sqrt(self.k1 / self.mass) / math.tau

    @property
    def pump_b_hz(self) -> float:
        """Pump b's frequency."""
        return self.pump_a_hz / 2 - self.spin_hz

    @classmethod
    def from_amplifier(cls, amp: Amplifier, *, natural_hz: float, mass: float = 1.0) -> Self:
        """The oscillator of this natural frequency and mass (kg) that `amp` describes."""
        epsilon, omega = amp.epsilon, math.tau * natural_hz
        k1 = mass * omega**2
        return cls(
            mass=mass,
            damping=2 * epsilon * amp.zeta * mass * omega,
            k1=k1,
            k2=amp.kappa2 * k1 / epsilon,
            k3=amp.kappa3 * k1 / epsilon**2,
            alpha_a=epsilon * amp.gamma_a,
            alpha_b=epsilon * amp.gamma_b,
            pump_a_hz=amp.omega_a * natural_hz,
            spin_hz=amp.omega_r * natural_hz,
            force=amp.force * k1 * epsilon**2,
            phi_a=amp.phi_a,
            phi_b=amp.phi_b,
            phi_r=amp.phi_r,
        )

    def to_amplifier(self, epsilon: float = 0.01) -> Amplifier:
        """The dimensionless form (Eq. 2) for a chosen ε."""
        Amplifier.check("epsilon", epsilon)
        return Amplifier(
            epsilon=epsilon,
            zeta=self.damping / (2 * epsilon * math.sqrt(self.k1 * self.mass)),
            kappa2=epsilon * self.k2 / self.k1,
            kappa3=epsilon**2 * self.k3 / self.k1,
            gamma_a=self.alpha_a / epsilon,
            gamma_b=self.alpha_b / epsilon,
            sigma=(self.pump_a_hz / (2 * self.natural_hz) - 1) / epsilon,
            force=self.force / (self.k1 * epsilon**2),
            omega_r=self.spin_hz / self.natural_hz,
            phi_a=self.phi_a,
            phi_b=self.phi_b,
            phi_r=self.phi_r,
        )

"""How one reading is pumped."""

from dataclasses import dataclass

from pumpamp.bench.pumped_mode import PumpedMode, pumped_mode
from pumpamp.bench.settings import Pumping, pumping_for
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.machine import Machine


@dataclass(frozen=True)
class Setting:
    """A resonance, the sensors that feed its pumps, their levels, and how long a run takes."""

    mode: int
    amplifier: Amplifier
    sensor: int | None = None
    """The one that is multiplied. With None, all sensors and coils act on this mode alone."""
    captures: int = 1
    """In a glide, or at each phase of a stepped sweep."""
    size_um: float = 0.0
    """The largest amplified motion that is expected."""

    def __str__(self) -> str:
        return f"mode {self.mode}" + (f" from sensor {self.sensor}" if self.sensor else "")

    def pumping(self, machine: Machine, spin_hz: float | None = None, phi_b: float = 0.0) -> Pumping:
        """With pump b matched to `spin_hz`, which is the machine's own by default."""
        at_speed = machine.model_copy(update={"spin_hz": spin_hz or machine.spin_hz})
        return pumping_for(at_speed, self.mode, self.amplifier.replace(phi_b=phi_b), sensor=self.sensor)

    def predicted(self, machine: Machine, spin_hz: float | None = None) -> PumpedMode:
        return pumped_mode(machine, self.pumping(machine, spin_hz))

"""What Live would pump with, and what a sweep of it should show."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pumpamp.dashboard.formula import at_once
from pumpamp.dashboard.live.driver import PREDICTED_POINTS, Driver
from pumpamp.dashboard.tab import Tab
from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.figures import gains
from pumpamp.solvers.steady import steady_states

SPANS = {"sigma": (-3.0, 3.0), "phi_b": (-math.pi / 2, math.pi / 2)}
_SMALL_FORCE = 1e-3


def tuning(tab: Tab) -> Amplifier:
    """Explore's amplifier, less what the rig's wiring cannot make."""
    return tab.amplifier.replace(kappa2=0, kappa3=0) if tab.station.machine.loop.multiplier else tab.amplifier


@dataclass(frozen=True)
class Preview:
    """Two that are equal predict the same."""

    values: tuple[tuple[str, float], ...]
    mode: int
    unpumped_um: float | None
    """None until the rig is pumped. The motion is then taken to be small, and at 0°."""

    @classmethod
    def of(cls, tab: Tab, driver: Driver | None) -> "Preview":
        """Of the setting that the bench has, or else of the one that Apply would send."""
        if (
            driver
            and driver.connected
            and (experiment := driver.experiment)
            and (amp := experiment.amplifier)
        ):
            return cls(tuple(amp.values().items()), experiment.mode, experiment.unpumped_um)
        machine, amp = tab.station.machine, tuning(tab)
        own = machine.rotor.amplifier(tab.mode, spin_hz=machine.spin_hz, epsilon=amp.epsilon)
        amp = amp.replace(zeta=own.zeta, omega_r=own.omega_r, force=_SMALL_FORCE, phi_r=0)
        return cls(tuple(amp.values().items()), tab.mode, None)

    def along(self, name: str) -> xr.Dataset:
        """As `Experiment.predict` gives it, or for each µm of unpumped motion where that is not known."""
        sweep = {name: np.linspace(*SPANS[name], PREDICTED_POINTS)}
        states = at_once(steady_states, Amplifier(**dict(self.values)), sweep, warn=False)
        amplitude = gains(states) * (1 if self.unpumped_um is None else self.unpumped_um)
        return xr.Dataset({"amplitude": amplitude, "stable": states["stable"]})

"""Running the amplifier by hand on a bench: set it, read it, and sweep σ or φb."""

import cmath
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.arrays import Floats
from pumpamp.bench.limits import check_setting
from pumpamp.bench.protocol import Bench
from pumpamp.bench.settings import Pumping, pumping_for
from pumpamp.errors import BenchError, Cancelled, InputError
from pumpamp.model.amplifier import Amplifier, linear_decay_rate
from pumpamp.records.demodulate import demodulate
from pumpamp.records.phasors import Phasors
from pumpamp.records.record import bench_channels
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.steady import steady_states

_TURNS_A_CAPTURE = 8
_SLOWEST = 0.25
"""Of the balancing speed. A capture takes whole turns, and the guard sees nothing until it ends."""
_PATIENCE_S = 0.3
"""How long the caller may keep away from live coils before captures are taken for the guard alone."""
_RING_DOWN = 3.0
"""After a change of speed, in time constants of the slowest mode."""
_PHASE_TOLERANCE = math.radians(0.2)
_LOCKED = 2e-5
"""A motor that is within this part of its commanded speed is taken to be locked to it."""
_SETTLED = 0.01
_PATIENCE, _LONGEST_WAIT_S = 15.0, 180.0
"""Give a point up after this many time constants, or this long."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One capture. Amplitudes are the pumped mode's at its largest station, in µm, zero to peak."""

    record: xr.Dataset
    phasors: Phasors | None = None
    """None while the rotor is at rest."""
    amplified: complex = complex(math.nan)
    """The line at half of pump a's frequency. NaN unless both pumps are on."""
    noise: float = math.nan
    """The rms error of `amplified`."""
    phi_b: float = math.nan
    """As the record shows it against the tacho: radians, within a quarter turn of the one that was set."""


class _Point(NamedTuple):
    reading: Reading
    settled: bool
    seconds: float


class Experiment:
    """Works an armed bench. It waits only by capturing, and `on_reading` sees every reading.

    A setting that is predicted unstable or beyond a limit raises `InputError`, and the last one stays.
    While the pumps are on and your code is busy elsewhere, captures go on for the guard. In a `with` block,
    the pumps are muted at its end.
    """

    def __init__(self, bench: Bench, on_reading: Callable[[Reading], object] | None = None) -> None:
        self.bench, self._on_reading = bench, on_reading
        self.spin_hz, self.mode = 0.0, 1
        self.amplifier: Amplifier | None = None
        """What is applied, with the model's ζ, and the P and φr that the unpumped rotor showed."""
        self.unpumped: Phasors | None = None
        """The 1× line at this speed, before any pumping."""
        self._phase_offset, self._turning_hz = 0.0, 0.0
        self._acquisition = Acquisition(bench, patience_s=_PATIENCE_S, keep=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.bench.armed:
            self.apply(None)
        self._acquisition.check()

    @property
    def unpumped_um(self) -> float:
        """The mode's unpumped amplitude. A gain is the amplified one over this."""
        return abs(complex(self._along_mode @ self.unpumped.one_x)) if self.unpumped else math.nan

    def spin(self, hz: float) -> None:
        """Change speed with the pumps off, measure the unpumped motion, and put the pumps back. 0 is rest."""
        amp = self.amplifier
        if hz != 0:
            self._check_speed(hz)
        self.apply(None)
        self._acquisition.spin(hz)
        self.spin_hz, self.unpumped = hz, None
        if hz:
            self._measure_unpumped()
        if hz and amp:
            try:
                self.apply(amp, self.mode)
            except InputError as error:
                error.add_note(f"The rotor turns at {hz:g} Hz, with the pumps off.")
                raise

    def apply(self, amp: Amplifier | None, mode: int = 1) -> None:
        """Pump a mode with the ε, κ, γ, σ, φa and φb of `amp`. None switches the pumps off.

        A generator's phase is arbitrary against the rotor after any change of frequency. So this takes a
        capture, and turns pump b until φb is what it means in the model. Pump b follows the measured speed,
        but φb still strays with a motor that wanders. A sweep turns it back after every capture.
        """
        if amp is None:
            self._acquisition.apply(None)
            self.amplifier = None
            return
        wanted = self._checked(amp, mode)
        self._send(wanted, mode)
        self.amplifier, self.mode = wanted, mode
        self._trim_phase(self.read())

    def read(self) -> Reading:
        """Capture eight turns."""
        seconds = _TURNS_A_CAPTURE / (self.spin_hz or self.bench.machine.spin_hz)
        record = self._acquisition.capture(seconds).record
        reading = self._interpret(record) if self.spin_hz else Reading(record)
        if self._on_reading:
            self._on_reading(reading)
        return reading

    def sweep(
        self,
        name: str,
        values: ArrayLike,
        *,
        on_progress: Callable[[xr.Dataset], object] = lambda _: None,
        cancel: threading.Event | None = None,
    ) -> xr.Dataset:
        """Measure at each value of "sigma" or "phi_b" (radians), and then go back to the setting before.

        Every value is checked before the first is applied. The result has `amplitude` (µm), `gain`,
        `measured_phi_b`, `settled` and `seconds`. `on_progress` gets the points so far, from none on.
        """
        start, mode, grid = self._pumped(), self.mode, self._grid(name, values)
        self._check_sweep(name, grid)
        points: list[_Point] = []
        try:
            on_progress(self._as_dataset(name, grid, points))
            for value in grid:
                points.append(self._settle(start.replace(**{name: value}), cancel or threading.Event()))
                on_progress(self._as_dataset(name, grid, points))
        except (Cancelled, InputError):
            if self.bench.armed:
                self.apply(start, mode)
            raise
        self.apply(start, mode)
        return self._as_dataset(name, grid, points)

    def predict(self, name: str, values: ArrayLike) -> xr.Dataset:
        """The model's `amplitude` (µm), `gain` and `stable` along the same sweep, for each branch."""
        amp = self._pumped()
        states = steady_states(amp, {name: self._grid(name, values)}, warn=False)
        amplitude = states["a0"] * 1e6 * amp.epsilon**2 * abs(self._largest_shape)
        variables = {
            "amplitude": amplitude.drop_attrs(deep=False).assign_attrs(units="µm"),
            "gain": (amplitude / self.unpumped_um).drop_attrs(deep=False),
            "stable": states["stable"],
        }
        return xr.Dataset(variables, attrs=self._conditions(amp))

    def _check_speed(self, hz: float) -> None:
        """Refuse a speed at which the motion, scaled by the model from what it is now, would pass a limit."""
        machine, rotor = self.bench.machine, self.bench.machine.rotor
        slowest, fastest = _SLOWEST * machine.spin_hz, machine.limits.spin_hz
        if not slowest <= hz <= fastest:
            raise InputError(f"The spin speed is {hz:g} Hz, but must be 0, or {slowest:g} to {fastest:g} Hz.")
        if self.unpumped is None:
            return
        growth = (hz / self.spin_hz) ** 2 * rotor.receptances(hz) / rotor.receptances(self.spin_hz)
        one_x = rotor.shapes @ (growth * (rotor.modal_filter @ self.unpumped.one_x))
        if (peak := np.abs(one_x).max()) > (limit := machine.limits.displacement_um):
            raise InputError(f"At {hz:g} Hz the rotor would move {peak:.0f} µm; the limit is {limit:g} µm.")
        if self.amplifier:
            check_setting(machine, self._pumping(self.amplifier, self.mode, hz), one_x)

    def _measure_unpumped(self) -> None:
        rotor = self.bench.machine.rotor
        end = self.bench.clock() + _RING_DOWN / min(math.tau * rotor.frequencies_hz * rotor.damping_ratios)
        readings = [self.read()]
        while self.bench.clock() < end:
            readings.append(self.read())
        lines = [reading.phasors for reading in readings if reading.phasors]
        self.unpumped, measured = lines[-1], float(np.mean([each.spin_hz for each in lines]))
        error_hz = math.sqrt(12) * lines[-1].angle_error / lines[-1].seconds / math.tau
        locked = abs(measured - self.spin_hz) <= max(3 * error_hz, _LOCKED * self.spin_hz)
        self._turning_hz = self.spin_hz if locked else measured

    def _trim_phase(self, reading: Reading) -> None:
        """Turn pump b so that φb is right half-way through the next capture, by its phase alone."""
        amp = self._pumped()
        if reading.phasors is None or (line := reading.phasors.pumped) is None:
            return
        rate = -line.drift / 2 if abs(line.drift) > 3 * line.drift_error else 0.0
        if abs(error := reading.phi_b - amp.phi_b + rate * reading.phasors.seconds) > _PHASE_TOLERANCE:
            self._phase_offset -= error
            self._send(amp, self.mode)

    def _checked(self, amp: Amplifier, mode: int) -> Amplifier:
        """The amplifier that `amp` makes of the mode at this speed, unless it is refused."""
        if self.unpumped is None:
            raise InputError("The rotor is at rest, so there is nothing to amplify. Spin it first.")
        machine, pumping = self.bench.machine, self._pumping(amp, mode, self._turning_hz)
        own = machine.rotor.amplifier(mode, spin_hz=self._turning_hz, epsilon=amp.epsilon)
        if (lowest := (own.omega_r - 1) / amp.epsilon) >= amp.sigma:
            raise InputError(f"σ is {amp.sigma:g}, but must be above {lowest:.4g}, where pump b is 0 Hz.")
        check_setting(machine, pumping, self.unpumped.one_x)
        motion = 1e-6 * machine.rotor.modal_filter[mode - 1] @ self.unpumped.one_x / amp.epsilon**2
        force = complex(motion) * (1 - own.omega_r**2 + 2j * amp.epsilon * own.zeta * own.omega_r)
        return amp.replace(zeta=own.zeta, omega_r=own.omega_r, force=abs(force), phi_r=cmath.phase(force))

    def _check_sweep(self, name: str, grid: Sequence[float]) -> None:
        for value in grid:
            try:
                self._checked(self._pumped().replace(**{name: value}), self.mode)
            except InputError as error:
                at = f"σ = {value:.4g}" if name == "sigma" else f"φb = {math.degrees(value):.4g}°"
                raise InputError(f"The sweep cannot include {at}. {error}") from None

    def _pumping(self, amp: Amplifier, mode: int, spin_hz: float) -> Pumping:
        return pumping_for(self.bench.machine.model_copy(update={"spin_hz": spin_hz}), mode, amp)

    def _send(self, amp: Amplifier, mode: int) -> None:
        phi_b = math.remainder(amp.phi_b + self._phase_offset, math.tau)
        self._acquisition.apply(self._pumping(amp.replace(phi_b=phi_b), mode, self._turning_hz))

    def _interpret(self, record: xr.Dataset) -> Reading:
        channels = bench_channels(self.bench.machine.rotor.n_stations)
        try:
            phasors = demodulate(record, channels, edge=self.unpumped.edge if self.unpumped else None)
        except InputError as error:
            failure = BenchError(f"A record could not be read. {error}")
            failure.add_note(str(self.bench.stop(str(failure))))
            raise failure from None
        if (amp := self.amplifier) is None or phasors.pumped is None:
            return Reading(record, phasors)
        along = self._along_mode
        phi_b = amp.phi_b + math.remainder((amp.phi_a - phasors.pumped.delta) / 2 - amp.phi_b, math.pi)
        noise = float(np.linalg.norm(along * phasors.noise))
        return Reading(record, phasors, complex(along @ phasors.pumped.amplified), noise, phi_b)

    def _settle(self, amp: Amplifier, cancel: threading.Event) -> _Point:
        """Settled means that a whole time constant has changed the line by under 1 %, or by only its noise.

        The model's time constant only sets that span. A rig twice as slow would then have 1.5 % to go.
        """
        began = self.bench.clock()
        natural_hz = self.bench.machine.rotor.frequencies_hz[self.mode - 1]
        span = 1 / (linear_decay_rate(amp) * math.tau * natural_hz)
        self.apply(amp, self.mode)
        history: list[tuple[float, complex]] = []
        while not cancel.is_set():
            reading, now = self.read(), self.bench.clock() - began
            if math.isnan(reading.phi_b):
                raise InputError("A sweep needs both pumps, but the pump channel does not show both.")
            history.append((now, reading.amplified))
            allowed = _SETTLED * max(abs(reading.amplified), self.unpumped_um) + 4 * reading.noise
            settled = _change_over(span, history) <= allowed
            if settled or (len(history) > 2 and now > min(_PATIENCE * span, _LONGEST_WAIT_S)):
                return _Point(reading, settled, now)
            self._trim_phase(reading)
        raise Cancelled("The sweep was cancelled.")

    def _pumped(self) -> Amplifier:
        if self.amplifier is None:
            raise InputError("The pumps are off. Apply a tuning first.")
        return self.amplifier

    def _grid(self, name: str, values: ArrayLike) -> list[float]:
        if name not in ("sigma", "phi_b"):
            raise InputError(f"The swept parameter is {name!r}, but must be 'sigma' or 'phi_b'.")
        return [float(value) for value in Grid(self._pumped(), {name: values}).axes[name]]

    def _as_dataset(self, name: str, grid: Sequence[float], points: Sequence[_Point]) -> xr.Dataset:
        readings = [point.reading for point in points]
        amplitude = np.abs([reading.amplified for reading in readings])
        variables = {
            "amplitude": (name, amplitude, {"units": "µm"}),
            "gain": (name, amplitude / self.unpumped_um),
            "measured_phi_b": (name, [reading.phi_b for reading in readings], {"units": "rad"}),
            "settled": (name, np.array([point.settled for point in points], bool)),
            "seconds": (name, [point.seconds for point in points], {"units": "s"}),
        }
        return xr.Dataset(variables, {name: list(grid[: len(points)])}, self._conditions(self._pumped()))

    def _conditions(self, amp: Amplifier) -> dict[str, float]:
        return {"mode": self.mode, "spin_hz": self.spin_hz, **amp.values()}

    @property
    def _largest_shape(self) -> float:
        return float(max(self.bench.machine.rotor.shapes[:, self.mode - 1], key=abs))

    @property
    def _along_mode(self) -> Floats:
        """Turns the stations' motion into the mode's own at its largest station."""
        return np.asarray(self._largest_shape * self.bench.machine.rotor.modal_filter[self.mode - 1])


def _change_over(span: float, history: Sequence[tuple[float, complex]]) -> float:
    """How far the line has been from its last value, in at least the last `span` seconds."""
    (end, last), change = history[-1], 0.0
    for time, line in reversed(history):
        change = max(change, abs(line - last))
        if end - time >= span:
            return change
    return math.inf

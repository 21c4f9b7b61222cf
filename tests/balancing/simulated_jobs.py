"""Balancing jobs on the simulated rig, at a fixed tuning and with fixed waits."""

import math

import numpy as np

from pumpamp.balancing.result import Run
from pumpamp.bench.settings import pumping_for
from pumpamp.model.masses import Mass, by_plane
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import bench_channels, make_record
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import Imbalance, RigTruth


def random_truth(seed, planes=2, **settings):
    rng = np.random.default_rng(seed)
    imbalance = [
        Imbalance(plane=plane, g_mm=rng.uniform(30, 300), angle_deg=rng.uniform(0, 360))
        for plane in range(1, planes + 1)
    ]
    return RigTruth(seed=seed, imbalance=imbalance, **settings)


def trials(planes=2, g_mm=100.0, angle_deg=150.0):
    """The initial run, then one trial mass in each plane in turn."""
    return [(), *((Mass(plane, g_mm, angle_deg * plane),) for plane in range(1, planes + 1))]


def record_run(plant, machine, masses, *, phases=4, pump=0.7, waits=6.0, modes=None):
    """A sweep of each mode. Pump a has `pump` times its threshold; each wait is `waits` time constants."""
    plant.masses, plant.spin_hz = masses, plant.spin_hz or machine.spin_hz
    rotor, records = machine.rotor, []
    for mode in modes or range(1, rotor.n_modes + 1):
        amp = rotor.amplifier(mode, spin_hz=machine.spin_hz)
        amp = amp.replace(sigma=0.0, gamma_a=4 * amp.zeta * pump, gamma_b=6.0)
        decay = math.tau * rotor.frequencies_hz[mode - 1] * amp.epsilon * amp.zeta * (1 - pump)
        for step in range(phases):
            pumping = pumping_for(machine, mode, amp.replace(phi_b=math.pi * step / phases))
            plant.tones, plant.law = (pumping.a, pumping.b), pumping.feedback
            plant.advance(waits / decay)
            records.append(capture(plant))
    return records


def capture(plant):
    signals = plant.record(4000, 2000.0)
    channels = {f"x{number}": (1e6 * x, "um") for number, x in enumerate(signals.displacement, 1)}
    return make_record(signals.time, channels | {"tacho": (signals.tacho, "V"), "pump": (signals.pump, "V")})


def as_run(masses, records):
    channels = bench_channels(len(records[0].data_vars) - 2)
    return Run(tuple(masses), tuple(demodulate(record, channels) for record in records))


def simulate_runs(truth, masses=None, plant=None, **settings):
    plant, masses = plant or Plant(truth), masses or trials(truth.rotor.n_planes)
    return [as_run(carried, record_run(plant, truth.machine, carried, **settings)) for carried in masses]


def error_of(estimate, truth):
    """The norm of the error over the norm of the truth."""
    true = by_plane(truth.masses, truth.rotor.n_planes)
    return np.linalg.norm(estimate.imbalance - true) / np.linalg.norm(true)

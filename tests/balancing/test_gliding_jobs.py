"""Job files whose records were taken while φb glided, on a rig with runout."""

from dataclasses import replace

import numpy as np
import pytest

from pumpamp.balancing.jobs.job import analyze
from pumpamp.bench.settings import pumping_for
from pumpamp.errors import InputError
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE
from tests.balancing.simulated_jobs import trials

TRUTH = with_flaws(EXAMPLE, only=("runout",))
RATE, HALF_TURN_S = 1000, 12
CHANNELS = '[channels]\ndisplacement = ["left", "right"]\ntacho = "tacho"\npump = "pump"\n'
SLOW_ROLL = '[slow_roll]\nrecords = "slow.npz"\n'


def save(path, signals, part=slice(None), stamped=True):
    left, right = 1e6 * signals.displacement[:, part]
    time = signals.time[part] - (0 if stamped else signals.time[part][0])
    channels = {
        "left (um)": left,
        "right (um)": right,
        "tacho": signals.tacho[part],
        "pump": signals.pump[part],
    }
    np.savez(path, **{"time (s)": time}, **channels)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each mode's glide in one long file, and again in files of 2 s with gaps of 0.4 s."""
    folder, plant, machine = tmp_path_factory.mktemp("glides"), Plant(TRUTH), TRUTH.machine
    plant.spin_hz = 2.0
    plant.advance(10)
    save(folder / "slow.npz", plant.record(4 * RATE, RATE))
    for run, masses in enumerate(trials()):
        plant.masses, plant.spin_hz = masses, machine.spin_hz
        for mode in (1, 2):
            amp = machine.rotor.amplifier(mode, spin_hz=machine.spin_hz)
            pumping = pumping_for(machine, mode, amp.replace(sigma=0.0, gamma_a=3.2 * amp.zeta, gamma_b=6.0))
            plant.tones = (pumping.a, replace(pumping.b, hz=pumping.b.hz + 0.5 / HALF_TURN_S))
            plant.law = pumping.feedback
            plant.advance(2)
            signals = plant.record(HALF_TURN_S * RATE, RATE)
            save(folder / f"long{run}_{mode}.npz", signals, stamped=False)
            for start in range(0, 10_000, 2400):
                save(folder / f"short{run}_{mode}_{start}.npz", signals, slice(start, start + 2000))
    return folder


def analyzed(folder, tables, files):
    masses = [
        "",
        *(f"{{ plane = {m.plane}, g_mm = {m.g_mm}, angle_deg = {m.angle_deg} }}" for (m,) in trials()[1:]),
    ]
    runs = (f'[[run]]\nrecords = "{files}{run}_*"\nmasses = [{each}]\n' for run, each in enumerate(masses))
    (folder / "job.toml").write_text(tables + "".join(runs), encoding="utf-8")
    return analyze(folder / "job.toml")


def error(estimate):
    return np.linalg.norm(estimate.imbalance - TRUTH.answer) / np.linalg.norm(TRUTH.answer)


@pytest.mark.parametrize(("files", "heading"), [("long", ""), ("short", 'estimator = "glide"\n')])
def test_glides_give_the_imbalance_under_the_runout(folder, files, heading):
    result = analyzed(folder, heading + CHANNELS + SLOW_ROLL, files)
    assert result.method.startswith("motion fit")
    assert max(error(result.amplified), error(result.estimate)) < 0.01
    assert [(each.sensor, each.unit) for each in result.runout] == [("left", "µm"), ("right", "µm")]
    assert (result.warnings, result.left_out) == ((), ())


def test_a_typed_slow_roll_serves_pumped_records(folder):
    slow = np.load(folder / "slow.npz")
    time = slow["time (s)"]
    zero = time[
        np.flatnonzero(np.diff(slow["tacho"] > slow["tacho"].max() / 2) & (np.diff(slow["tacho"]) > 0))[0]
    ]
    turning = np.exp(-4j * np.pi * (time - zero - 0.5 / RATE))
    vectors = [2 * np.mean(slow[f"{name} (um)"] * turning) for name in ("left", "right")]
    typed = f"[slow_roll]\nreadings = {[f'{abs(each)}@{np.angle(each, deg=True)}' for each in vectors]}\n"
    assert error(analyzed(folder, CHANNELS + typed + "rpm = 120\n", "long").estimate) < 0.01
    with pytest.raises(InputError, match="needs its rpm"):
        analyzed(folder, CHANNELS + typed, "long")

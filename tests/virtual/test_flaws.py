"""The flaws that are random or slow, each measured from a record, and what the truth says of a job."""

import math
from pathlib import Path

import numpy as np
import pytest

from pumpamp.bench.settings import Tone
from pumpamp.errors import InputError
from pumpamp.files.schema import load, validate
from pumpamp.model.masses import Mass, as_masses
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.flawed import FLAWED_EXAMPLE, FLAWS, with_flaws
from pumpamp.virtual.flaws import Flaws
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, RigTruth
from tests.virtual.wire import Line, phasor

FORMATS = Path(__file__).parents[1] / "data" / "formats"


def quiet(**flaws):
    return Plant(RigTruth(recorder_noise_um=0, flaws=flaws))


def ring_down(plant, newtons=1.0):
    """Mode 1's amplitude in µm, frequency in Hz and damping ratio, over a second of its free motion."""
    along = EXAMPLE.machine.rotor.modal_filter[0]
    plant.tones, plant.law = [Tone(18.9, 1.0)], newtons * along
    plant.advance(8)
    plant.law = None
    plant.advance(0.01)
    signals = plant.record(2000, 2000)
    # A damped sinusoid obeys x[n + 10] = a·x[n] + b·x[n − 10] exactly.
    x = along @ signals.displacement
    a, b = np.linalg.lstsq(np.column_stack([x[10:-10], x[:-20]]), x[20:])[0]
    pole = np.log(np.roots([1, -a, -b])[0]) * 200
    size = np.abs(signals.displacement[0])  # the fit weighs each instant by its amplitude squared
    um = 1e6 * 3 * math.pi / 8 * np.mean(size**3) / np.mean(size**2)
    return um, abs(pole) / math.tau, -pole.real / abs(pole)


def rises(signals):
    i = np.flatnonzero((signals.tacho[:-1] < 2.5) & (signals.tacho[1:] >= 2.5))
    return signals.time[i] + (2.5 - signals.tacho[i]) / np.diff(signals.tacho)[i] * np.diff(signals.time)[i]


def test_a_fitted_mass_lowers_a_frequency_as_rayleigh_says():
    plant = quiet()
    plant.fit([Mass(1, 60, 0), Mass(1, 60, 180)])
    assert ring_down(plant)[1] == pytest.approx(18.9 * (1 - 0.0024 * 0.6411**2 / 2), rel=2e-6)


def test_frequencies_drift():
    plant = quiet(drift_per_10_min=-0.003)
    plant.advance(191.5)
    assert ring_down(plant)[1] == pytest.approx(18.9 * 0.999, rel=5e-6)


def test_damping_grows_with_amplitude():
    um, _, ratio = ring_down(quiet(damping_growth_per_100_um=0.1), newtons=0.1)
    assert um > 80
    assert ratio / 0.01 - 1 == pytest.approx(0.1 * um / 100, rel=0.03)


def test_the_speed_slips_and_wanders():
    plant = quiet(slip=0.003, random_wander=0.001, random_wander_s=2.0)
    plant.spin_hz = 8
    excess = 1 / np.diff(rises(plant.record(1_200_000, 2000))) / 8 - 1
    assert excess.mean() == pytest.approx(-0.003, abs=3e-4)
    assert excess.std() == pytest.approx(0.001, rel=0.15)
    assert np.corrcoef(excess[16:], excess[:-16])[0, 1] == pytest.approx(1 / math.e, abs=0.1)


def test_the_floor_shakes_mode_1():
    x = quiet(floor_um=0.1).record(60_000, 100).displacement
    assert x[0].std() == pytest.approx(1e-7, rel=0.06)
    assert x[1] == pytest.approx(x[0] * 0.6230 / 0.6411, abs=1e-12)


@pytest.mark.parametrize("rate_hz", [1000, 10_000])
def test_sensor_noise_is_that_of_samples_at_10_khz(rate_hz):
    x = Plant(RigTruth(recorder_noise_um=0, loop_noise_um=1)).record(150_000, rate_hz).displacement[0]
    assert x.reshape(-1, 100).mean(axis=1).std() == pytest.approx(1e-7, rel=0.06)


def test_a_mass_keeps_its_error_until_it_is_taken_off():
    operator, first, second = VirtualOperator(Plant(FLAWED_EXAMPLE)), Mass(1, 100, 30), Mass(2, 50, 0)
    operator.fit([first], "")
    (really,) = operator.fitted
    operator.fit([second, first], "")
    assert operator.fitted[1] == really != first
    refitted = []
    for _ in range(400):
        operator.fit([], "")
        operator.fit([first], "")
        refitted.append([operator.fitted[0].g_mm, operator.fitted[0].angle_deg])
    assert np.std(refitted, axis=0) == pytest.approx([0.3, 0.17], rel=0.12)


@pytest.mark.parametrize("whirl", [[], ["whirl"]])
def test_taking_the_answer_away_stills_the_rotor_at_its_critical_speeds(whirl):
    truth = with_flaws(EXAMPLE, only=["bow", "extra_mode", "shapes", *whirl])
    truth = truth.model_copy(update={"recorder_noise_um": 0})

    def swing_um(masses, hz):
        plant = Plant(truth)
        plant.masses, plant.spin_hz = masses, hz
        plant.advance(15)
        signals, bow = plant.record(4000, 200 * hz), truth.true_rotor.structure.sensors @ truth.true_rotor.bow
        return (
            1e6
            * np.abs(
                [phasor(signals.time - rises(signals)[0], x, hz) for x in signals.displacement] - bow
            ).max()
        )

    cancelling, partly = (
        as_masses(-truth.answer),
        [Mass(each.plane, each.g_mm, each.angle_deg + 180) for each in truth.masses],
    )
    hz = truth.true_rotor.structure.critical_speeds(1)[0].hz
    assert swing_um(cancelling, hz) < 0.2 * swing_um(partly, hz) < 0.05 * swing_um([], hz)
    assert truth.vibration_um(cancelling) == pytest.approx([0, 0], abs=1e-6)
    if not whirl:
        assert swing_um([], hz) == pytest.approx(truth.vibration_um()[0], rel=1e-3)


def test_whirl_splits_each_critical_speed():
    speeds = with_flaws(RigTruth(), only=["whirl"]).true_rotor.structure.critical_speeds(2)
    # det(K − Ω²(M − iG)) = 0 gives (1 − g²)Ω⁴ − (a + b)Ω² + ab = 0.
    a, b = 29.1**2, (1.06 * 29.1) ** 2
    second = np.sqrt(np.sort(np.roots([1 - 0.4**2, -(a + b), a * b])))
    assert [speed.hz for speed in speeds] == pytest.approx([18.9, 1.06 * 18.9, *second], rel=1e-5)


def test_each_flaw_is_the_same_alone_and_none_leaves_the_ideal_rig():
    together, merged = FLAWED_EXAMPLE.flaws.model_dump(exclude_defaults=True), {}
    for name in FLAWS:
        merged |= with_flaws(EXAMPLE, only=[name]).flaws.model_dump(exclude_defaults=True)
    assert merged == together
    assert set(Flaws.model_fields) - set(together) == {"random_wander_s", "hum_hz", "plane_shapes", "whirl"}
    assert with_flaws(FLAWED_EXAMPLE, only=[]).flaws == Flaws()
    with pytest.raises(InputError, match="Did you mean 'runout'"):
        with_flaws(EXAMPLE, only=["run_out"])


def test_a_flawed_record_does_not_depend_on_how_time_is_cut():
    whole, pieces = Plant(FLAWED_EXAMPLE), Plant(FLAWED_EXAMPLE)
    whole.spin_hz = pieces.spin_hz = 8
    parts = [pieces.record(samples, 1000).displacement for samples in (7, 993, 2000)]
    assert np.hstack(parts) == pytest.approx(whole.record(3000, 1000).displacement, abs=1e-8)


def test_commands_and_captures_take_rig_time():
    truth = RigTruth(flaws={"latency": 2}, instruments={"motor": "siglent-sdg"})
    with VirtualRig(truth) as rig:
        for role, line, seconds in (("amplifier1", "OUTP?", 0.05), ("motor", "C1:BSWV FRQ,5;*OPC?", 0.1)):
            with Line(rig.resources[role]) as link:
                start = rig.now()
                link.query(line)
                assert rig.now() - start == pytest.approx(seconds, abs=1e-3)
    bench = DirectBench(Plant(truth), truth.machine)
    first, second = bench.capture(1.0), bench.capture(1.0)
    assert float(second.time[0] - first.time[0]) == pytest.approx(1.6, abs=1e-3)


def test_the_version_2_file_opens():
    truth = load(FORMATS / "virtual-rig-v2.toml", RigTruth)
    assert set(Flaws.model_fields) == truth.flaws.model_fields_set
    assert truth.roles == ("pump", "pump2", "motor", "amplifier1", "scope")
    assert (truth.flaws.runout[1].order, truth.sensor_order, truth.fault[0].channel) == (2, [1, 0], 2)
    assert validate(truth.model_dump(mode="json"), RigTruth, "") == truth


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"flaws": {"sensor_scale": [1]}}, "flaws.sensor_scale has 1 entries, but needs 2"),
        (
            {"flaws": {"runout": [{"sensor": 3, "um": 1, "angle_deg": 0}]}},
            "names sensor 3, but the rig has 2",
        ),
        ({"flaws": {"slip": 0.5}}, "flaws.slip is 0.5"),
        ({"mistakes": {"missing_cables": ["coil3"]}}, "names 'coil3'"),
        ({"instruments": {"feedback": "none", "pump": "siglent-sdg"}}, 'needs "keysight-33500"'),
        ({"shaft": "kit"}, 'must be a table or "two-disc-kit"'),
        (
            {"shaft": "two-disc-kit", "shaft_imbalance": [{"at_mm": 3, "g_mm": 1, "angle_deg": 0}]},
            "no node at 3 mm",
        ),
        ({"fault": [{"kind": "dead_sensor", "channel": 3}]}, "channel is 3"),
    ],
)
def test_a_bad_file_is_explained(data, message):
    with pytest.raises(InputError, match=message):
        validate(data, RigTruth, "rig.toml")

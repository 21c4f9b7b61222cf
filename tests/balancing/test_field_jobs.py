"""Ordinary balancing as labs do it: slow rolls, several speeds, run-ups and known coefficients."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from pumpamp.balancing.jobs.job import analyze
from pumpamp.balancing.jobs.job_file import JobFile, job_text
from pumpamp.errors import InputError
from pumpamp.files.schema import load
from tests.balancing import rotor_kit as kit
from tests.balancing.results import polar

TRUTH = kit.IMBALANCE_G * kit.RADIUS_MM
SPEEDS = (1005, 1206)
SLOW_ROLL = '[slow_roll]\nrecords = "slow.npz"\n'
CHANNELS = f'[channels]\ndisplacement = {json.dumps(kit.PROBES)}\ntacho = "keyphasor"\n'


def analyzed(folder, text, name="job.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return analyze(folder / name)


def error(result, truth=TRUTH):
    return np.linalg.norm(result.estimate.imbalance - truth) / np.linalg.norm(TRUTH)


def masses(grams):
    listed = [
        f"{{ plane = {plane}, grams = {abs(mass)}, radius_mm = 30, angle_deg = {np.angle(mass, deg=True)} }}"
        for plane, mass in enumerate(grams, 1)
        if mass
    ]
    return f"masses = [{', '.join(listed)}]\n"


def runs(*patterns):
    """The three runs, with the files that match. One pattern serves for all."""
    listed = zip(patterns * 3, kit.TRIALS_G, strict=False)
    return "".join(
        f'[[run]]\nrecords = "run{run}_{pattern}.npz"\n{masses(grams)}'
        for run, (pattern, grams) in enumerate(listed)
    )


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """Each run at two speeds that the motor holds to 0.3 %, and in a run-up. Run 3 is a trim run."""
    folder = tmp_path_factory.mktemp("kit")
    np.savez(folder / "slow.npz", **kit.record(kit.IMBALANCE_G, 251, 4))
    np.savez(folder / "coast.npz", **kit.record(kit.IMBALANCE_G, (2000, 150), 20))
    for run, (grams, slip) in enumerate(
        zip([*kit.TRIALS_G, -0.8 * kit.IMBALANCE_G], (3, -3, 0, 1), strict=True)
    ):
        for rpm in SPEEDS:
            arrays = kit.record(kit.IMBALANCE_G + grams, rpm * (1 + slip / 1000), 2, seed=run + rpm)
            np.savez(folder / f"run{run}_at{rpm}.npz", **arrays)
        arrays = kit.record(kit.IMBALANCE_G + grams, (280 + 30 * run, 2400), 20 + 3 * run, seed=run)
        np.savez(folder / f"run{run}_up.npz", **arrays)
    return folder


def test_a_campaign_whose_runout_is_larger_than_its_response(campaign):
    assert np.all(np.abs(kit.RUNOUT_UM) > 1.3 * np.abs(kit.steady_um(kit.IMBALANCE_G, SPEEDS)))
    result = analyzed(campaign, CHANNELS + SLOW_ROLL + runs("[au]*", "at*", "at*"))
    assert error(result) < 0.007
    assert np.all(np.abs(result.estimate.imbalance - TRUTH) < result.estimate.u95)
    assert [each.vector / kit.VOLTS_PER_UM for each in result.runout] == pytest.approx(
        kit.RUNOUT_UM, abs=0.05
    )
    assert (result.warnings, result.left_out, len(result.tracks)) == ((), (), 1)
    assert result.coefficients.readings[4].spin_hz == pytest.approx(1206 / 60, rel=1e-3)


def test_two_speeds_contradict_a_runout_of_zero(campaign):
    result = analyzed(campaign, CHANNELS + runs("at*"))
    assert "Runout is taken as zero" in result.left_out[0]
    assert "contradict a runout of zero. Runout of up to 0.1" in result.warnings[0]
    assert error(result) > 1
    assert np.all(np.abs(result.estimate.imbalance - TRUTH) < result.estimate.u95)


def test_speeds_that_agree_are_not_warned_of(tmp_path):
    for run, grams in enumerate(kit.TRIALS_G):
        for rpm in SPEEDS:
            np.savez(
                tmp_path / f"run{run}_{rpm}.npz", **kit.record(kit.IMBALANCE_G + grams, rpm, 1, run, runout=0)
            )
    result = analyzed(tmp_path, CHANNELS + runs("*"))
    assert error(result) < 0.005
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("tables", "patterns", "within"),
    [
        (SLOW_ROLL, ["up"], 0.02),
        (SLOW_ROLL + "[speeds]\nrange_rpm = [700, 1400]\n", ["up"], 0.01),
        (SLOW_ROLL + "[speeds]\nrpm = [1100, 2200]\nweights = [2, 1]\n", ["up"], 0.015),
        (SLOW_ROLL, ["at*", "up", "at*"], 0.015),
        (SLOW_ROLL + "critical_rpm = 1700\n", ["at1005"], 0.02),
        ('[slow_roll]\nrecords = "coast.npz"\nrpm = 300\n', ["at*"], 0.015),
        ('[slow_roll]\nrecords = "run0_up.npz"\n[speeds]\nrpm = 1200\n', ["up"], 0.02),
    ],
    ids=[
        "whole run-ups",
        "range",
        "chosen speeds",
        "mixed",
        "one speed",
        "coast-down as slow roll",
        "run-ups alone",
    ],
)
def test_other_ways_to_use_the_campaign(campaign, tables, patterns, within):
    result = analyzed(campaign, CHANNELS + tables + runs(*patterns))
    assert error(result) < within
    assert np.all(np.abs(result.estimate.imbalance - TRUTH) < result.estimate.u95)
    assert (result.warnings, result.left_out) == ((), ())


def test_one_speed_says_what_it_assumes_of_the_slow_roll(campaign):
    result = analyzed(campaign, CHANNELS + SLOW_ROLL + runs("at*", "at1005", "at*"))
    assert error(result) < 0.03
    assert "taken to hold 4.2 % of the response" in result.left_out[0]
    assert "rpm are left out, as run 2 has none" in result.warnings[0]


def test_a_weight_of_zero_leaves_a_speed_out(campaign):
    job = CHANNELS + SLOW_ROLL + "critical_rpm = 1700\n"
    shutil.copy(campaign / "run2_at1005.npz", campaign / "run1_wrong1005.npz")
    shutil.copy(campaign / "run1_at1206.npz", campaign / "run1_wrong1206.npz")
    assert error(analyzed(campaign, job + runs("at*", "wrong*", "at*"))) > 0.1
    assert (
        error(analyzed(campaign, job + "[speeds]\nweights = [0, 1]\n" + runs("at*", "wrong*", "at*"))) < 0.02
    )


def test_ac_coupling_is_noticed_and_undone(tmp_path):
    np.savez(tmp_path / "slow.npz", **kit.record(kit.IMBALANCE_G, 251, 4, high_pass_hz=0.5))
    for run, grams in enumerate(kit.TRIALS_G):
        for rpm in SPEEDS:
            np.savez(
                tmp_path / f"run{run}_{rpm}.npz",
                **kit.record(kit.IMBALANCE_G + grams, rpm, 1, high_pass_hz=0.5),
            )
    unaware = analyzed(tmp_path, CHANNELS + SLOW_ROLL + runs("*"))
    assert "The speeds contradict the slow roll" in unaware.warnings[0]
    assert 0.1 * np.abs(TRUTH).min() < np.abs(unaware.estimate.imbalance - TRUTH).min()
    assert np.all(np.abs(unaware.estimate.imbalance - TRUTH) < unaware.estimate.u95)
    assert error(analyzed(tmp_path, CHANNELS + "high_pass_hz = 0.5\n" + SLOW_ROLL + runs("*"))) < 0.01


@pytest.mark.parametrize("own_slow_roll", ["", SLOW_ROLL + masses(0.8 * kit.IMBALANCE_G)])
def test_a_trim_at_two_speeds(campaign, own_slow_roll):
    analyzed(campaign, CHANNELS + SLOW_ROLL + runs("at*"), "first.toml")
    job = f'coefficients = "first.toml"\n{CHANNELS}{own_slow_roll}[[run]]\nrecords = "run3_at*"'
    assert error(analyzed(campaign, job), 0.2 * TRUTH) < 0.005


@pytest.mark.parametrize("heading", ["", 'phase = "lag"\n', 'angles = "against"\n'])
def test_a_results_coefficients_can_be_typed_into_the_next_job(campaign, heading):
    first = analyzed(campaign, CHANNELS + SLOW_ROLL + runs("at*"))
    matrix = 1e3 * (first.coefficients.matrix.conj() if heading else first.coefficients.matrix)
    rows = [[f"{abs(each)}@{np.angle(each, deg=True)}" for each in row] for row in matrix]
    typed = f'{heading}influence = {json.dumps(rows)}\ninfluence_per = "g_mm"\ninfluence_unit = "mV"\n'
    units = "[read.units]\n" + "".join(f'{probe} = "V"\n' for probe in kit.PROBES)
    since = 0.8 * kit.IMBALANCE_G  # the slow roll was taken before the correction
    rolled = SLOW_ROLL + masses(since.conj() if "against" in heading else since)
    result = analyzed(campaign, typed + CHANNELS + units + rolled + '[[run]]\nrecords = "run3_at*"')
    assert error(result, 0.2 * TRUTH) < 0.005
    assert result.left_out == ("The influence coefficients are taken as exact.",)


def typed_campaign(slow_roll):
    def row(grams, rpm):
        vectors = kit.RUNOUT_UM + kit.steady_um(kit.IMBALANCE_G + grams, rpm)
        return [f"{abs(each):.6g}@{-np.angle(each, deg=True):.4f}" for each in vectors]

    text = f'phase = "lag"\nangles = "with"\n[speeds]\nrpm = {list(SPEEDS)}\n'
    text += f"[slow_roll]\nrpm = 251\nreadings = {json.dumps(row(0, 251))}\n" * slow_roll
    for grams in kit.TRIALS_G:
        text += f"[[run]]\nreadings = {json.dumps([row(grams, rpm) for rpm in SPEEDS])}\n{masses(grams)}"
    return text


def test_the_campaign_typed(tmp_path):
    assert error(analyzed(tmp_path, typed_campaign(slow_roll=True))) < 0.005
    assert "contradict" in analyzed(tmp_path, typed_campaign(slow_roll=False)).warnings[0]


ONE_PLANE = """
[[run]]
readings = ["{}"]
[[run]]
readings = ["{}"]
masses = [{{ plane = 1, grams = {}, angle_deg = 200 }}]
"""


@pytest.mark.parametrize(
    ("text", "correction"),
    [
        (
            '[slow_roll]\nreadings = ["0.75@100"]\n'
            + ONE_PLANE.format("1.03279@81.5027", "1.05775@97.9475", 1.5),
            (2, 250),
        ),
        (ONE_PLANE.format("0.4@45", "0.635822@23.8111", -1.5), (2, 250)),
        ('influence = [["0.2@335"]]\n[[run]]\nreadings = ["6.0@40"]', (30, 245)),
    ],
    ids=["slow roll", "drilled trial", "known coefficients"],
)
def test_typed_jobs_in_one_plane(text, correction, tmp_path):
    result = analyzed(tmp_path, text)
    assert -result.estimate.imbalance == pytest.approx([polar(*correction)], rel=1e-4)
    assert result.unit == "g"


def one_plane_job(folder, hz, marks=1, runout=0, tables=""):
    """2 g at 70° and a trial of 1.5 g at 200°, as CSV files. `hz` has a speed or a ramp for each record."""
    time = np.arange(2000) / 1000
    for name, grams, speeds in [("a", 0, hz), ("b", polar(1.5, 200), hz), ("slow", 0, [4.2])]:
        for index, speed in enumerate(speeds):
            turns = (
                0.3 + 0.5 * bool(grams) + np.cumsum(np.interp(time, [0, 2], np.broadcast_to(speed, 2))) / 1000
            )
            gain = polar(0.2, 335) * (1 if np.ndim(speed) else speed**2 / (1 - (speed / 45) ** 2) / 900)
            x = ((runout + gain * (polar(2, 70) + grams)) * np.exp(2j * np.pi * turns)).real
            tacho = np.clip(np.cos(2 * np.pi * marks * turns - 1.05), 0.1, 0.9)
            header = "time (s),x1 (V),tacho (V)"
            np.savetxt(
                folder / f"{name}{index}.csv", np.c_[time, x, tacho], "%.4f", ",", header=header, comments=""
            )
    job = f'[channels]\ndisplacement = "x1"\ntacho = "tacho"\n{tables}\n'
    job += '[[run]]\nrecords = "a*"\n[[run]]\nrecords = "b*"\n'
    return analyzed(folder, job + "masses = [{ plane = 1, grams = 1.5, angle_deg = 200 }]")


@pytest.mark.parametrize(
    "settings",
    [
        {"hz": [25], "runout": polar(0.75, 100), "tables": '[slow_roll]\nrecords = "slow0.csv"'},
        {"hz": [16.75, 20.1]},
        {"hz": [(10, 40)]},
    ],
    ids=["slow roll", "two speeds", "run-up"],
)
def test_recorded_jobs_in_one_plane(settings, tmp_path):
    result = one_plane_job(tmp_path, **settings)
    assert -result.estimate.imbalance == pytest.approx([polar(2, 250)], rel=0.01)
    assert result.warnings == ()


def test_two_like_pulses_a_turn(tmp_path):
    assert "set pulses_per_turn" in one_plane_job(tmp_path, [25], marks=2, runout=1e-3).warnings[-1]
    result = one_plane_job(tmp_path, [25], marks=2, tables="pulses_per_turn = 2")
    assert -result.estimate.imbalance == pytest.approx([polar(2, 250)], rel=0.01)
    assert "by over 90°, the result is wrong" in result.warnings[0]
    with pytest.raises(InputError, match="in doubt by a multiple of 120°"):
        one_plane_job(tmp_path, [25], marks=3, tables="pulses_per_turn = 3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            runs("at1005", "at1206", "at1206"),
            "share no speed to within 2 %: run 1 has 100. rpm; run 2 has 120.",
        ),
        ("[speeds]\nrpm = 1500\n" + runs("at*"), "Run 1 has no record at 1500 rpm"),
        (
            "[speeds]\nrange_rpm = [900, 3000]\n" + runs("up"),
            r"no run-up through .* It has \d+ to 23\d\d rpm",
        ),
        ("[speeds]\nweights = [1, 2, 3]\n" + runs("at*"), "has 3 weight"),
        ('[slow_roll]\nrecords = "run0_at1005.npz"\n' + runs("at1206"), "Take it slower"),
        ('[slow_roll]\nreadings = ["1@2"]\n' + runs("at1206"), "has 1 reading.s., but needs 4"),
        ("[slow_roll]\nreadings = [1, 2, 3, 4]\n" + runs("at1206"), "sensor 1 is 1, but needs a phase"),
    ],
    ids=range(7),
)
def test_what_cannot_be_done_is_refused_with_the_cause(campaign, text, message):
    with pytest.raises(InputError, match=message):
        analyzed(campaign, CHANNELS + text)


def test_version_2_opens_and_is_written_back_the_same(tmp_path):
    sample = Path(__file__).parents[1] / "data" / "formats" / "job-v2.toml"
    assert error(analyze(sample)) < 0.005
    (tmp_path / "again.toml").write_text(job_text(load(sample, JobFile)), encoding="utf-8")
    assert load(tmp_path / "again.toml", JobFile) == load(sample, JobFile)

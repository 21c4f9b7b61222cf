import json
import threading

import numpy as np
import pytest
import tomlkit
from click.testing import CliRunner

from pumpamp.cli import main
from pumpamp.errors import BenchError, Cancelled
from pumpamp.instruments.rigfile import load_rig
from pumpamp.model.machine import Machine, SurveyRange
from pumpamp.model.masses import Mass
from pumpamp.session import open_virtual
from pumpamp.survey.stages import survey_rig
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, RigTruth

SHAPES = [[0.6411, 0.6312], [0.6230, -0.6645]]


def surveyed(span=(12, 40), watch=None, machine=None, **keys):
    """On the direct bench, over a short range."""
    with open_virtual(RigTruth(**{"imbalance": EXAMPLE.imbalance, **keys}), direct=True) as session:
        bench, survey = session.bench, SurveyRange(from_hz=span[0], to_hz=span[1])
        bench.machine = given = bench.machine.model_copy(update={"survey": survey, **(machine or {})})
        if watch:
            capture = bench.capture
            bench.capture = lambda seconds: watch(capture(seconds))
        found = survey_rig(bench, session.operator)
        assert (bench.armed, bench.machine, session.operator.fitted) == (False, given, ())
        return found


def modes(hz=(18.9, 29.1), damping=(0.01, 0.0045), **more):
    return {"frequencies_hz": hz, "damping_ratios": damping, "shapes": SHAPES, **more}


def test_a_bare_stock_rig_gets_a_rig_file_that_predicts_its_true_response(tmp_path):
    truth = with_flaws(
        EXAMPLE.model_copy(update={"instruments": RigTruth(instruments={"feedback": "none"}).instruments})
    )
    path, plots = tmp_path / "rig.toml", tmp_path / "survey.html"
    with VirtualRig(truth) as virtual:
        tables = {
            key: value for key, value in virtual.rig_file().items() if key not in ("modes", "loop", "spin_hz")
        }
        tables |= {"survey": {"from_hz": 12, "to_hz": 100}, "limits": tables["limits"] | {"spin_hz": 25}}
        path.write_text(f"# Mine.\n{tomlkit.dumps(tables)}", encoding="utf-8")
        done = CliRunner().invoke(main, ["survey", "--rig", path, "--save-model", "--json", "--plots", plots])
        assert (done.exit_code, virtual.live_outputs(), virtual.fitted) == (0, [], ()), done.output
    rig, found, true = load_rig(path), json.loads(done.stdout), truth.rotor
    assert path.read_text(encoding="utf-8").startswith("# Mine.")
    assert rig.rotor.frequencies_hz == pytest.approx(true.frequencies_hz, rel=1e-3)
    assert rig.rotor.damping_ratios == pytest.approx(true.damping_ratios, rel=0.1)
    assert rig.spin_hz < rig.limits.spin_hz < 0.66 * true.frequencies_hz[0]
    for plane in (1, 2):  # only the known mass can have given this scale
        expected = np.abs(true.response([Mass(plane, 1, 0)], 8)).max()
        assert np.abs(rig.rotor.response([Mass(plane, 1, 0)], 8)).max() == pytest.approx(expected, rel=0.2)
    assert found["resonances_hz"] == pytest.approx([*true.frequencies_hz, 83], rel=3e-3)
    assert found["outlook"]["imbalance_g_mm"] == pytest.approx(np.linalg.norm(truth.answer), rel=0.2)
    assert 3e-4 < found["turning"]["wander"] < 3e-3
    assert "Response to coil 1" in plots.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("mistakes", "subject", "words"),
    [
        ({"reversed_coils": [2]}, "coil 2", "is reversed"),
        ({"swapped_sensors": True}, "sensors", "are swapped"),
        ({"missing_cables": ["coil1"]}, "coil 1", "cable is missing"),
        ({"missing_cables": ["sensor2"]}, "sensor 2", "cable is missing"),
        ({"missing_cables": ["sensor1", "sensor2"]}, "cables", "at up to 0.25 A"),
    ],
)
def test_a_miswired_rig_is_told_so_and_never_turned(mistakes, subject, words):
    def at_rest(record):
        assert np.ptp(record["tacho"].values) < 1
        return record

    found = surveyed(mistakes=mistakes, watch=at_rest)
    (problem,) = found.problems
    assert (problem.subject, words in problem.text, found.machine) == (subject, True, None)


@pytest.mark.parametrize(
    ("span", "words"), [((22, 40), "resonance below the range"), ((5, 10), "Raise survey.to_hz")]
)
def test_a_range_that_misses_the_first_resonance_is_a_problem(span, words):
    assert words in surveyed(span).problems[0].text


def test_a_tone_that_hits_a_sharp_resonance_stays_far_under_the_limit():
    peaks = []

    def note(record):
        peaks.append(max(np.abs(record[name].values).max() for name in ("x1", "x2")))
        return record

    on_the_grid = np.geomspace(12, 40, 8)[[3, 6]].round(3).tolist()
    found = surveyed(modes=modes(on_the_grid, (0.002, 0.002)), watch=note, mistakes={"reversed_coils": [1]})
    assert found.resonances.frequencies_hz == pytest.approx(on_the_grid, rel=0.002)  # a half-width
    assert 50 < max(peaks) < 1500 / 3


def test_at_four_per_cent_damping_it_says_that_there_is_no_gain_and_what_would_give_one():
    advice = " ".join(surveyed(modes=modes(damping=(0.04, 0.04))).advice)
    assert "Δk = 0.1 allows mode 1 no gain at all" in advice
    assert "balance --plain" in advice
    depth, per_cent = (
        float(advice.split(words)[1].split()[0].strip(",")) for words in ("take Δk =", "damping of at most")
    )
    assert 4 * 0.04 < depth < 1.5 * 4 * 0.04  # the threshold is Δk = 4ζ
    assert 0.1 / 4 / 1.5 < per_cent / 100 < 0.1 / 4


def test_noise_is_placed_inside_or_after_the_loop_and_only_the_latter_is_overcome():
    after, inside = surveyed(recorder_noise_um=30), surveyed(recorder_noise_um=0.1, loop_noise_um=30)
    assert after.at_rest.floor == pytest.approx(30 / np.sqrt(1000), rel=0.15)  # at 2,000 samples a second
    assert after.loop_noise == (0, 0)
    both_sidebands = np.sqrt(2) * 30 / np.sqrt(5000)  # the loop's noise is stated at 10 kHz
    assert 0.5 < inside.loop_noise[1] / both_sidebands < 2
    assert after.advice[-1].startswith("Amplifying beats")
    cuts = [each.outlook.plain_noise_error / each.outlook.noise_error for each in (after, inside)]
    assert cuts[0] > 1.5 * cuts[1]


def test_runout_is_told_from_imbalance_and_planes_apart_from_the_sensors_are_measured():
    planes = [[0.5, 0.7], [0.8, 0.1], [0.4, -0.7]]
    found = surveyed(
        modes=modes(plane_shapes=planes), flaws={"runout": [{"sensor": 2, "um": 4, "angle_deg": 90}]}
    )
    assert found.turning.runout == pytest.approx([0, 4j], abs=0.1)
    assert found.machine.rotor.plane_shapes == pytest.approx(np.array(planes), abs=0.03)


def test_a_missing_pump_cable_is_named():
    with pytest.raises(BenchError, match="pump channel carries no tone"):
        surveyed(mistakes={"missing_cables": ["pump"]})


def test_a_rig_that_the_weakest_tone_moves_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(Machine, "least_newtons", 0.2)
    with pytest.raises(BenchError, match=r"weakest tone moves the rotor by 1\d.\d µm.*allows 3.8 µm"):
        surveyed()


def test_cancelling_stops_the_bench():
    with open_virtual(direct=True) as session, pytest.raises(Cancelled, match="confirmed off"):
        survey_rig(
            session.bench,
            session.operator,
            cancel=(cancel := threading.Event()),
            on_progress=lambda step: step.stage == "Search" and cancel.set(),
        )
    assert not session.bench.armed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--save-model"], "needs --rig"),
        (["--gain", "1"], "gain is 1"),
        (["--plots", "rig.toml"], "an .html file"),
    ],
)
def test_bad_flags_are_refused_before_anything_moves(flags, message):
    done = CliRunner().invoke(main, ["survey", *flags])
    assert (done.exit_code != 0, message in done.output, "Listen" in done.output) == (True, True, False)

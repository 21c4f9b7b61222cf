"""Job files from end to end: typed readings, and simulated records as CSV files."""

import cmath
import json
import math
import os
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from pumpamp.balancing.jobs.job import analyze
from pumpamp.balancing.jobs.job_file import JobFile, job_text
from pumpamp.balancing.store import to_dataset
from pumpamp.cli import main
from pumpamp.errors import InputError
from pumpamp.files.schema import load, validate
from pumpamp.model.masses import Mass, by_plane
from pumpamp.records.runfile import RunFile
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE, Imbalance
from tests.balancing.simulated_jobs import error_of, record_run, trials

DATA = Path(__file__).parents[1] / "data"
CASES = json.loads((DATA / "published_balancing.json").read_text(encoding="utf-8"))
TYPED = (DATA / "formats" / "job-v1.toml").read_text(encoding="utf-8")
RECORDED = """
[channels]
displacement = ["x1", "x2"]
tacho = "tacho"
pump = "pump"

[[run]]
records = "run0/*.csv"

[[run]]
records = "run1/*.csv"
masses = [{ plane = 1, g_mm = 100, angle_deg = 150 }]

[[run]]
records = "run2/*.csv"
masses = [{ plane = 2, grams = 2, radius_mm = 50, angle_deg = 300 }]
"""


def write_csv(path, record):
    labels = ["time (s)", *(f"{name} ({channel.units})" for name, channel in record.items())]
    table = np.column_stack([record.time, *record.values()])
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, table, "%.7g", ",", header=",".join(labels), comments="")


def analyzed(folder, text, name="job.toml", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return analyze(folder / name)


@pytest.fixture(scope="module")
def records():
    """The trial masses are part of the imbalance here, so they weigh nothing and detune no mode."""
    runs = []
    for masses in [*trials(), (Mass(1, 100, 237),)]:
        imbalance = (*EXAMPLE.imbalance, *(Imbalance(**asdict(mass)) for mass in masses))
        plant = Plant(EXAMPLE.model_copy(update={"imbalance": imbalance}))
        runs.append(record_run(plant, EXAMPLE.machine, (), phases=3))
    return [[r.assign_coords(time=r.time - r.time[0]).isel(time=slice(2400)) for r in run] for run in runs]


@pytest.fixture(scope="module")
def original(records, tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    for number, run in enumerate(records):
        for index, record in enumerate(run):
            write_csv(folder / f"run{number}" / f"scope_{5 * index % 6}.csv", record)
    return folder, analyzed(folder, RECORDED).estimate.imbalance


@pytest.fixture
def folder(original, tmp_path):
    return Path(shutil.copytree(original[0], tmp_path / "job [copy]"))


def test_the_command_prints_the_truth_as_json(original):
    printed = json.loads(
        CliRunner().invoke(main, ["analyze", str(original[0] / "job.toml"), "--json"]).stdout
    )
    found = by_plane([Mass(e["plane"], e["g_mm"], e["angle_deg"]) for e in printed["imbalance"]], 2)
    assert found == pytest.approx(by_plane(EXAMPLE.masses, 2), rel=0.005)
    assert printed["corrections"][1]["grams"] == pytest.approx(70 / 50, rel=0.005)


def test_windows_paths_letter_case_and_utf16(original, folder):
    (folder / "run1" / "scope_2.csv").rename(folder / "run1" / "SCOPE_2.CSV")
    text = (
        RECORDED.replace("run0/*.csv", r".\RUN0\*.CSV").replace("run2/*", r"**\run2\s*").replace("x1", "X1")
    )
    assert analyzed(folder, text, encoding="utf-16").estimate.imbalance == pytest.approx(original[1])


def test_units_and_tacho_polarity_may_differ_between_records(original, folder, records):
    record = records[1][0]
    x2, pump = (record.x2 / 1000).assign_attrs(units="mm"), (record.pump * 1000).assign_attrs(units="mV")
    write_csv(folder / "run1" / "scope_0.csv", record.assign(x2=x2, pump=pump, tacho=-record.tacho))
    assert analyzed(folder, RECORDED).estimate.imbalance == pytest.approx(original[1], rel=1e-4)

    write_csv(folder / "run1" / "scope_0.csv", record.assign(x2=x2.assign_attrs(units="V")))
    with pytest.raises(InputError, match=r"scope_0\.csv: The channel 'x2' has V here, but um in"):
        analyzed(folder, RECORDED)


def test_one_file_for_each_channel(original, folder, records):
    names = {"x1": "CH1", "x2": "CH2", "tacho": "CH3", "pump": "CH4"}
    for index, record in enumerate(records[0]):
        for name, scope in names.items():
            alone = record[[name]].rename({name: scope}).isel(time=slice(7 * (name == "x2"), None))
            write_csv(folder / "apart" / f"F{index + 7}{scope}.csv", alone)
    files = ", ".join(f'{name} = "apart/*{scope}.csv"' for name, scope in names.items())
    text = RECORDED.replace('records = "run0/*.csv"', f"channel_files = {{ {files} }}")
    assert analyzed(folder, text).estimate.imbalance == pytest.approx(original[1], rel=1e-3)

    (folder / "apart" / "F9CH3.csv").unlink()
    with pytest.raises(InputError, match="6 for x2, 5 for tacho"):
        analyzed(folder, text)


def test_angles_against_the_rotation(original, folder):
    result = analyzed(folder, 'angles = "against"' + RECORDED.replace("150", "210").replace("300", "60"))
    assert result.estimate.imbalance == pytest.approx(original[1])
    assert result.angles == "against"


def test_the_papers_estimator(folder):
    result = analyzed(folder, 'estimator = "paper"' + RECORDED)
    assert "paper" in result.method
    assert error_of(result.estimate, EXAMPLE) < 0.05


def test_a_misspelt_pump_channel_is_pointed_out(folder):
    result = analyzed(folder, RECORDED.replace('"pump"', '"pumps"'))
    assert result.method.startswith("plain")
    assert "Did you mean 'pump'? Seen in 18 records" in result.warnings[-1]


def test_what_a_reader_left_out_reaches_the_result(folder, recwarn):
    path = folder / "run1" / "scope_0.csv"
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    path.write_text("\n".join([f"{header},spare (V)", *(f"{row}," for row in rows)]), encoding="utf-8")
    (warning,) = analyzed(folder, RECORDED).warnings
    assert "spare" in warning
    assert not recwarn.list


def test_a_trim_run_needs_no_trial_mass(folder):
    text = 'coefficients = "job.toml"' + RECORDED.split("[[run]]")[0] + '[[run]]\nrecords = "run3/*"'
    left = by_plane([*EXAMPLE.masses, Mass(1, 100, 237)], 2)
    assert analyzed(folder, text, "trim.toml").estimate.imbalance == pytest.approx(left, abs=0.5)


def test_a_typed_trim_run(tmp_path):
    initial = analyzed(tmp_path, TYPED).estimate.imbalance
    trim = analyzed(
        tmp_path, 'coefficients = "job.toml"\n[[run]]\nreadings = ["235@94", "58@68"]', "trim.toml"
    )
    assert trim.estimate.imbalance == pytest.approx(initial + np.array([115, 0]))
    assert trim.planes[0].holes == 12


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("run1/*.csv", "run9/*.csv", r"No file matches 'run9/\*\.csv'"),
        ("run1/*.csv", "run0/scope_1.csv", "listed in runs 1 and 2"),
        ('"tacho"', '"tach"', r"scope_0\.csv: There is no channel 'tach'\. Did you mean 'tacho'"),
        ('"tacho"', '"x1"', "only one part"),
        ("g_mm = 100", "g_mm = 100, grams = 2", r"run\[2\]\.masses\[1\] needs either g_mm or grams"),
        ("radius_mm = 50,", "", "Some masses are grams with no radius"),
        ("plane = 2", "plane = 3", "takes 4 runs"),
        ('records = "run0/*.csv"', 'readings = ["1@2"]', "all must be of one kind"),
        ('records = "run0/*.csv"', 'record = "run0/*.csv"', "Did you mean 'records'"),
        ("[channels]", "version = 3\n[channels]", "Upgrade pumpamp"),
        ("[channels]", "[[plane]]\n[channels]", "A mass is in plane 2"),
    ],
)
def test_a_bad_job_is_refused_with_the_cause(original, old, new, message):
    with pytest.raises(InputError, match=message):
        analyzed(original[0], RECORDED.replace(old, new), "bad.toml")


def published_job(case, sense):
    def typed(vectors):
        return [f"{amplitude}@{sense * degrees}" for amplitude, degrees in vectors]

    given = case["inputs"]
    runs = [{"readings": typed(given["initial"])}]
    for plane, ((grams, angle), run) in enumerate(
        zip(given["trial_masses"], given["trial_runs"], strict=True), 1
    ):
        runs.append(
            {"readings": typed(run), "masses": [{"plane": plane, "grams": grams, "angle_deg": angle}]}
        )
    return validate({"run": runs} | ({"phase": "lag"} if sense < 0 else {}), JobFile, "case")


@pytest.mark.parametrize("sense", [1, -1], ids=["lead", "lag"])
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["kind"] == "trial_runs"])
def test_published_trial_runs(name, sense, tmp_path):
    case = CASES[name]
    result = analyzed(tmp_path, job_text(published_job(case, sense)))
    assert (result.unit, result.angles) == ("g", None)
    for found, (grams, angle) in zip(
        -result.estimate.imbalance, case["expected"]["corrections"], strict=True
    ):
        assert abs(found) == pytest.approx(grams, rel=case["tolerance"]["mass_relative"])
        assert math.degrees(cmath.phase(found)) % 360 == pytest.approx(
            angle, abs=case["tolerance"]["angle_deg"]
        )


def test_lag_runs_as_angles_against_the_rotation_do(tmp_path):
    with_rotation = analyzed(tmp_path, TYPED).estimate.imbalance
    against = TYPED.replace('"with"', '"against"')
    for text in (against.replace('"lead"', '"lag"'), against.replace('phase = "lead"', "")):
        assert analyzed(tmp_path, text).estimate.imbalance == pytest.approx(with_rotation.conj())
    assert analyzed(tmp_path, against).estimate.imbalance == pytest.approx(with_rotation)


def test_amplitudes_alone(tmp_path):
    text = "[[run]]\nreadings = [5]\n"
    for angle in (0, 120, 240):
        amplitude = abs(3 + 4j + cmath.rect(2, math.radians(angle)))
        text += (
            f"[[run]]\nreadings = [{amplitude}]\nmasses = [{{plane = 1, grams = 2, angle_deg = {angle}}}]\n"
        )
    assert analyzed(tmp_path, text).estimate.imbalance == pytest.approx([3 + 4j])


def test_version_1_opens():
    result = analyze(DATA / "formats" / "job-v1.toml")
    assert np.abs(result.estimate.imbalance) == pytest.approx([196, 106], rel=0.02)
    assert (result.unit, result.planes[0].holes, result.service.mass_kg) == ("g·mm", 12, 40)


@pytest.mark.parametrize(
    "text", [TYPED, RECORDED.replace("run0/", r"C:\\new \"µ\"\\") + "[read]\ntime = 't'"]
)
def test_a_written_job_reads_back_the_same(text, tmp_path):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    job = load(tmp_path / "a.toml", JobFile)
    (tmp_path / "b.toml").write_text(job_text(job), encoding="utf-8")
    assert load(tmp_path / "b.toml", JobFile) == job


def test_a_run_file_is_reopened(tmp_path):
    result = analyzed(tmp_path, TYPED)
    RunFile.create(tmp_path / "run.nc", {"simulated": True}).set_result(to_dataset(result))
    assert json.loads(CliRunner().invoke(main, ["analyze", str(tmp_path / "run.nc"), "--json"]).stdout)[
        "simulated"
    ]
    assert analyze(tmp_path / "run.nc").estimate.imbalance == pytest.approx(result.estimate.imbalance)


@pytest.mark.skipif("PUMPAMP_EXAMPLES" not in os.environ, reason="PUMPAMP_EXAMPLES is not set")
def test_the_example_jobs():
    examples = Path(os.environ["PUMPAMP_EXAMPLES"])
    result = analyze(examples / "recorded-job" / "job.toml")
    assert result.estimate.imbalance == pytest.approx(
        by_plane([Mass(1, 120, 57), Mass(2, 70, 234)], 2), rel=0.01
    )
    assert result.warnings == ()
    assert np.abs(analyze(examples / "readings-job.toml").estimate.imbalance) == pytest.approx(
        [1.96, 1.06], rel=0.02
    )

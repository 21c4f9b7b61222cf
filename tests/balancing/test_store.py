from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from pumpamp.balancing.result import BalanceResult, Estimate, Removal
from pumpamp.balancing.store import load_result, save_result, to_dataset
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass
from pumpamp.records.runfile import RunFile
from tests.balancing.results import full_result, glided_result, polar

BARE = BalanceResult(Estimate(np.array([3 + 4j])), "typed", unit="g", angles=None)
FULL = glided_result(
    unit="g", angles="against", sweeps=full_result().sweeps, left_out=("Runout is unknown.",), finished=False
)


def test_the_full_result_leaves_no_stored_field_at_its_default():
    assert [field.name for field in fields(FULL) if getattr(FULL, field.name) == field.default] == ["tracks"]


@pytest.mark.parametrize("result", [FULL, BARE])
def test_a_result_comes_back_whole(result, tmp_path):
    save_result(result, tmp_path / "run.nc")
    np.testing.assert_equal(asdict(load_result(tmp_path / "run.nc")), asdict(result))


def test_a_machine_with_wiring_comes_back_without_it(tmp_path):
    class Wired(Machine):
        scope: str = "on the desk"

    machine = full_result().machine
    save_result(full_result(machine=Wired(**machine.model_dump(by_alias=True))), tmp_path / "run.nc")
    assert load_result(tmp_path / "run.nc").machine == machine


def test_plain_xarray_reads_the_answer(tmp_path):
    save_result(full_result(), tmp_path / "run.nc")
    stored = xr.load_dataset(tmp_path / "run.nc")
    assert stored.imbalance_angle.values == pytest.approx([57, 234])
    assert stored.imbalance_amount.units == "g·mm"
    assert not any(each.dtype.kind == "c" for each in (*stored.values(), *to_dataset(full_result()).values()))


def test_version_1_still_opens():
    result = load_result(Path(__file__).parents[1] / "data/formats/result-v1.nc")
    assert result.estimate.imbalance == pytest.approx([polar(120, 57), polar(70, 234)])
    assert (len(result.sweeps), result.machine.spin_hz) == (6, 8)
    assert (result.finished, len(result.rounds), result.left_out) == (True, 1, ())


def test_version_2_still_opens():
    result = load_result(Path(__file__).parents[1] / "data/formats/result-v2.nc")
    assert [(glide.label, len(glide.time)) for glide in result.glides] == [
        ("Initial run", 5),
        ("Trial run 1", 4),
    ]
    assert result.runout[0].vector == pytest.approx(polar(4.1, 100))
    assert (len(result.checks), result.fitted[-1], result.finished) == (3, Removal(2, 1.5, 70), False)
    assert (result.coefficients.typed()[0][0], result.weighing.per_gram) == ("1.2822@20", (50, 50))


def test_version_1_is_unfinished_if_its_check_run_began_and_gave_nothing(tmp_path):
    run = RunFile.create(tmp_path / "run.nc", {})
    run.set_result(to_dataset(BARE).assign_attrs(result_version=1))
    assert load_result(run.path).finished
    run.add("Check run: mode 1", {}, None)
    assert not load_result(run.path).finished


def test_material_that_was_removed_stays_so(tmp_path):
    save_result(BARE.with_check([Removal(1, 5, 20), Mass(1, 5, 20)], BARE.estimate), tmp_path / "run.nc")
    assert load_result(tmp_path / "run.nc").fitted == (Removal(1, 5, 20), Mass(1, 5, 20))


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (None, "no result yet"),
        (to_dataset(BARE).assign_attrs(result_version=3), "Upgrade"),
        (to_dataset(BARE).drop_vars(["imbalance_real", "imbalance_imag"]), "damaged"),
    ],
)
def test_a_file_with_no_usable_result_is_refused(dataset, message, tmp_path):
    run = RunFile.create(tmp_path / "run.nc", {})
    if dataset is not None:
        run.set_result(dataset)
    with pytest.raises(InputError, match=message):
        load_result(run.path)

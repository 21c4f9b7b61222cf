"""`pumpamp track` on one file."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from pumpamp.cli.track import track
from pumpamp.errors import InputError
from tests.balancing import rotor_kit as kit


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("track")
    for name, rpm, seconds in (("up", (600, 2200), 12), ("slow", 120, 3)):
        arrays = kit.record(kit.IMBALANCE_G, rpm, seconds)
        np.savez(folder / f"{name}.npz", **{"=x": arrays["plane1_x"], "kp": arrays["keyphasor"]})
    return folder


def run(folder, *flags):
    flags = [str(folder / "up.npz"), "--read", f"sample_rate_hz={kit.RATE}", *map(str, flags)]
    return CliRunner().invoke(track, flags, catch_exceptions=False).stdout


def test_a_slow_roll_is_taken_from_the_vectors(folder):
    printed = json.loads(run(folder, "--tacho", "KP", "--slow-roll", folder / "slow.npz", "--json"))
    (channel,), (critical,) = printed["channels"], printed["critical_speeds"]
    assert critical["rpm"] == pytest.approx(1648, rel=0.003)
    point = np.searchsorted(printed["rpm"], 1000)
    found = channel["amplitude"][point] * np.exp(-1j * np.radians(channel["lag_deg"][point]))
    expected = kit.steady_um(kit.IMBALANCE_G, printed["rpm"][point])[0]
    assert found / kit.VOLTS_PER_UM == pytest.approx(expected, rel=0.04)


def test_the_table_and_the_plots_are_written(folder, tmp_path):
    printed = run(folder, "--tacho", "kp", "--csv", tmp_path / "a.csv", "--plots", tmp_path / "a.html")
    assert "Critical speed: 16" in printed
    heading, *rows = csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines())
    assert heading == ["time (s)", "speed (rpm)", "amplitude of =x", "phase lag of =x (deg)"]
    assert printed.startswith(f"{len(rows)} points")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "critical at 16" in page
    assert "<script src" not in page


def test_a_tacho_that_is_not_named_is_asked_for(folder):
    with pytest.raises(InputError, match=r"Say which channel is the tacho. It has =x, kp"):
        run(folder)

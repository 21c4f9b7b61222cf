import time

import numpy as np

from pumpamp.dashboard.plan import PlanPage
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.tab import Tab


def advice_of(page):
    deadline = time.monotonic() + 60
    while "Planning" in page.advice.object and time.monotonic() < deadline:
        time.sleep(0.02)
    return page.advice.object


def test_the_advice_follows_the_form_and_the_model(tmp_path):
    page = PlanPage(Tab(Station()))
    assert "the planes at 150 and 350 mm" in advice_of(page)
    page.planes.value = "160/350"
    assert "no node at 160 mm" in advice_of(page)
    assert "Spin at" not in page.advice.object

    unit, springs = np.eye(4), np.kron([[2e4, -1e4], [-1e4, 2e4]], np.diag([1, 1.1]))
    np.savez(
        tmp_path / "0.npz", M=unit, C=unit, G=0 * unit, K=springs, positions_mm=[0, 90], x=[1, 3], y=[2, 4]
    )
    page.open({"mine.npz": tmp_path / "0.npz"})
    assert "the planes at 0 and 90 mm" in advice_of(page)

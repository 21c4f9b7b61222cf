"""The Live page's driver and its words, with no browser."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from pumpamp import Amplifier, RigTruth, figures
from pumpamp.dashboard.heartbeat import Heartbeat
from pumpamp.dashboard.live import preview, readouts
from pumpamp.dashboard.live.driver import Driver
from pumpamp.dashboard.live.page import LivePage
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import BenchError
from pumpamp.instruments.bench import Connection
from pumpamp.instruments.link import Link
from pumpamp.instruments.log import Entry
from pumpamp.model.feedback import NO_POWERS
from pumpamp.virtual.truth import Fault
from tests.dashboard.lab import PUMPING, lab, until


@contextmanager
def driving(path):
    station = Station(rig=path)
    driver = Driver(station, Heartbeat(lambda: 0.0), realtime=False)
    with ThreadPoolExecutor() as pool:
        outcome = pool.submit(driver.run)
        try:
            until(lambda: driver.prompter.pending or (driver.connected and driver.idle))
            yield station, driver, outcome
        finally:
            station.stop("the test is over")


@pytest.fixture
def pumping(tmp_path):
    with lab(tmp_path) as (virtual, path), driving(path) as (station, driver, outcome):
        driver.arm()
        driver.spin(8)
        driver.apply(Amplifier())
        until(lambda: driver.idle)
        assert set(virtual.live_outputs()) >= PUMPING
        yield virtual, station, driver, outcome


def button(page, label):
    return next(each for each in page.view.select() if getattr(each, "label", None) == label)


def test_connecting_reports_what_was_on_and_nothing_moves_before_arming(tmp_path):
    with lab(tmp_path) as (virtual, path):
        link = Link("pump", virtual.resources["pump"], Station(rig=path).machine.visa)
        link.write("OUTP2 ON")
        link.query("*OPC?")
        link.close()
        with driving(path) as (station, driver, _):
            assert "Found on, and switched off: pump output 2" in readouts.status(station, driver)
            driver.spin(8)
            assert "not armed" in until(lambda: driver.refusal).text
            assert virtual.live_outputs() == []


def test_the_guard_watches_with_no_order_given(pumping):
    virtual, station, _, outcome = pumping
    virtual.inject(Fault(kind="lost_tacho"))
    with pytest.raises(BenchError, match="tacho is lost"):
        outcome.result(60)
    assert virtual.live_outputs() == []
    assert "Stopped: The tacho is lost" in readouts.status(station, None)


def test_a_refused_tuning_leaves_the_last_one_running(pumping):
    virtual, _, driver, _ = pumping
    driver.apply(Amplifier(gamma_a=6, gamma_b=4, sigma=0))
    assert until(lambda: driver.refusal).text.startswith("Refused. Mode 1 is predicted unstable")
    driver.adjust("sigma", -2)
    driver.adjust("phi_b", 1)
    until(lambda: driver.idle and driver.reading.phi_b == pytest.approx(1, abs=0.01))
    assert driver.reading.phasors.pumped.response_hz == pytest.approx(18.9 * 0.98, abs=1e-3)
    assert driver.experiment.amplifier.gamma_a == Amplifier().gamma_a
    assert set(virtual.live_outputs()) >= PUMPING


@pytest.mark.parametrize("ending", ["cancel", "pumps off", "disconnect", "stop"])
def test_nothing_waits_behind_a_sweep(pumping, ending):
    virtual, station, driver, outcome = pumping
    driver.sweep("sigma", np.linspace(-3, -1, 30))
    until(lambda: "sigma" in driver.sweeps and driver.sweeps["sigma"].measured.sizes["sigma"])
    {
        "cancel": driver.cancel_sweep,
        "pumps off": lambda: driver.apply(None),
        "disconnect": driver.disconnect,
        "stop": lambda: station.stop("Stop was pressed"),
    }[ending]()
    until(lambda: driver.idle)
    left = {"cancel": PUMPING, "pumps off": {"motor channel 1"}}.get(ending, set())
    if not left:
        assert outcome.result(60) is None
        assert station.holder is None
    assert set(virtual.live_outputs()) & PUMPING == left
    assert driver.sweeps["sigma"].measured.sizes["sigma"] < 30


def test_a_manual_device_is_prompted_for_and_a_stop_ends_the_wait(tmp_path):
    manual = lab(tmp_path, realtime=True, manual=["motor"])
    with manual as (_, path), driving(path) as (station, driver, outcome):
        first = driver.prompter.pending
        assert "motor" in first.text
        driver.prompter.confirm(first)
        driver.arm()
        driver.spin(8)
        assert until(lambda: driver.prompter.pending).text.startswith("Run the rotor at 8 Hz")
        driver.prompter.confirm(first)
        assert driver.prompter.pending is not None
        assert "switch it off by hand" in str(station.stop("Stop was pressed"))
        assert outcome.result(60) is None


def test_a_watching_tab_sees_the_rig_but_its_orders_reach_nothing(pumping):
    virtual, station, driver, _ = pumping
    tab = Tab(station)
    page = LivePage(tab)
    assert any("Watching: another tab" in getattr(each, "object", "") for each in page.view.select())
    for label in ("Pumps off", "Disconnect", "Connect"):
        assert button(page, label).disabled
        button(page, label).disabled = False  # as it is until the tab hears that the rig was taken
        tab.banner.clear()
        button(page, label).receive(0)
        until(lambda: tab.banner.text)
    assert "in use for the Live page" in tab.banner.text
    assert driver.idle
    assert set(virtual.live_outputs()) >= PUMPING


def test_the_curve_before_a_sweep_is_the_one_that_the_sweep_draws(pumping):
    _, station, driver, _ = pumping
    tab = Tab(station)
    for name in preview.SPANS:
        shown = preview.Preview.of(tab, driver).along(name).amplitude
        np.testing.assert_allclose(shown, driver.experiment.predict(name, shown[name]).amplitude, rtol=1e-6)
    idle = preview.Preview.of(tab, None).along("phi_b").amplitude
    assert float(idle.max()) == pytest.approx(figures(tab.amplifier.replace(force=0)).peak_gain, rel=1e-3)


def test_with_no_feedback_unit_the_tuning_has_no_powers_and_says_why():
    tab = Tab(Station(truth=RigTruth(instruments={"feedback": "none"})))
    assert 0 not in (tab.amplifier.kappa2, tab.amplifier.kappa3)
    assert (preview.tuning(tab).kappa2, preview.tuning(tab).kappa3) == (0, 0)
    assert any(NO_POWERS in str(getattr(each, "object", "")) for each in LivePage(tab).view.select())


def test_what_an_instrument_says_stays_text():
    said = "<img src=x onerror=alert(1)>\n\x1b"
    log = readouts.log([Entry(1.0, "scope", "received", said)])
    assert "&lt;img src=x onerror=alert(1)&gt;\\n\\x1b" in log
    assert "<img" not in log + readouts.instruments([Connection("scope", said, said, "connected")])

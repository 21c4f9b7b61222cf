import signal
import subprocess
import sys
import threading

import pytest

from pumpamp.dashboard.heartbeat import LONGEST_SILENCE_S, MISSED_PINGS, Heartbeat
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.stop import HeaderStop
from pumpamp.errors import Cancelled, InputError
from pumpamp.virtual.truth import EXAMPLE
from tests.dashboard.lab import lab, press_stop, until

BUSY_SERVER = """
import sys, threading, time
from pathlib import Path
from pumpamp.dashboard.server import listen, run_until_signal
from pumpamp.dashboard.station import Station

def job():
    with station.claim("a test", print) as session:
        session.bench.arm()
        session.bench.spin(8)
        print(port, flush=True)
        threading.Event().wait()

def block_the_loop():
    threading.Thread(target=job, daemon=True).start()
    while True:
        time.sleep(0.05)

station = Station(rig=Path(sys.argv[1]))
server, port = listen(station, "127.0.0.1", 0, None)
server.io_loop.add_callback(block_the_loop)
run_until_signal(server)
"""


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def rig(tmp_path):
    with lab(tmp_path) as (virtual, path):
        yield virtual, Station(rig=path)


def answering(clock=None):
    heartbeat = Heartbeat(clock or Clock())
    heartbeat.answered()
    return heartbeat


def miss(heartbeat, pings):
    for _ in range(pings):
        heartbeat.pinged(connected=True)


def turn(session):
    session.bench.arm()
    session.bench.spin(8)


def test_silence_is_counted_in_pings_so_a_busy_server_blames_no_tab():
    clock = Clock()
    heartbeat = answering(clock)
    miss(heartbeat, MISSED_PINGS)
    clock.now = LONGEST_SILENCE_S - 1
    assert heartbeat.loss() is None
    miss(heartbeat, 1)
    assert "did not answer for 5 s" in heartbeat.loss()
    heartbeat.answered()
    assert heartbeat.loss() is None


def test_laying_out_a_page_excuses_missed_pings_but_not_closing_or_long_silence():
    clock = Clock()
    heartbeat = answering(clock)
    heartbeat.excuse()
    miss(heartbeat, 3 * MISSED_PINGS)
    assert heartbeat.loss() is None
    clock.now = LONGEST_SILENCE_S + 1
    heartbeat.excuse()
    assert "nothing was heard" in heartbeat.loss()
    heartbeat.pinged(connected=False)
    assert "closed" in heartbeat.loss()


@pytest.mark.parametrize("loss", ["closed", "silent", "server hung"])
def test_losing_the_tab_switches_everything_off_and_cancels_the_job(rig, loss):
    (virtual, station), clock, cancel = rig, Clock(), threading.Event()
    heartbeat = answering(clock)
    with station.claim("a balancing run", print, cancel=cancel, heartbeat=heartbeat) as session:
        turn(session)
        assert virtual.live_outputs()
        if loss == "server hung":
            clock.now = LONGEST_SILENCE_S + 1
        elif loss == "silent":
            miss(heartbeat, MISSED_PINGS + 1)
        else:
            heartbeat.pinged(connected=False)
        until(lambda: station.report)
        assert (virtual.live_outputs(), cancel.is_set(), session.bench.armed) == ([], True, False)
    assert station.report.reason == heartbeat.loss()


def test_a_fast_simulation_outlasts_silence_but_not_its_tab():
    station, heartbeat, cancel = Station(), answering(), threading.Event()
    miss(heartbeat, MISSED_PINGS + 1)
    with station.claim("a balancing run", print, cancel=cancel, heartbeat=heartbeat):
        assert not cancel.wait(0.4)
        heartbeat.pinged(connected=False)
        assert cancel.wait(60)


def test_one_job_at_a_time_and_each_on_its_own_truth():
    station = Station()
    with station.claim("a balancing run", print) as session:
        with pytest.raises(InputError, match="in use for a balancing run"), station.claim("another", print):
            pass
        assert station.holder.session is session
    assert station.stop("idle") is None
    other = EXAMPLE.model_copy(
        update={"instruments": EXAMPLE.instruments.model_copy(update={"pump": "siglent-sdg"})}
    )
    with station.claim("another", print, truth=other) as session:
        assert "Siglent" in session.bench.connections()[0].identity


def test_a_stop_while_connecting_keeps_the_job_from_starting(rig, monkeypatch):
    from pumpamp import session

    _, station = rig
    connect = session.open_rig
    monkeypatch.setattr(session, "open_rig", lambda *given: (station.stop("early"), connect(*given))[1])
    with pytest.raises(Cancelled), station.claim("a test", print):
        pytest.fail("The job ran.")
    assert (station.holder, station.report.reason) == (None, "early")


def test_a_job_that_arms_just_after_a_stop_is_stopped_again(rig):
    _, station = rig
    with station.claim("a test", print) as session:
        station.stop("Stop was pressed")
        session.bench.arm()
        until(lambda: not session.bench.armed)


def test_every_tab_is_told_what_could_not_be_confirmed_off(tmp_path):
    with lab(tmp_path, realtime=True, manual=["motor"]) as (_, path):
        station = Station(rig=path)
        header = HeaderStop(station)
        with station.claim("a test", print) as session:
            turn(session)
            assert header.status()["state"] == "Armed"
            station.stop("Stop was pressed")
    for each in (header, HeaderStop(station)):
        assert each.status()["level"] == "alarm"
        assert "NOT CONFIRMED OFF: motor (manual)" in each.status()["notice"]


def test_a_clean_stop_is_news_only_to_the_tabs_that_were_open(rig):
    _, station = rig
    header = HeaderStop(station)
    with station.claim("a test", print):
        station.stop("Stop was pressed")
    assert header.status()["notice"] == "Stopped: Stop was pressed.\nAll outputs are confirmed off."
    assert HeaderStop(station).status() == {"state": "Stopped", "level": "idle", "notice": ""}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to another process.")
@pytest.mark.parametrize("cause", [signal.SIGINT, signal.SIGTERM, "Stop"])
def test_the_bench_is_stopped_even_while_the_event_loop_is_blocked(rig, cause):
    virtual, station = rig
    command = [sys.executable, "-c", BUSY_SERVER, station.rig]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = int(server.stdout.readline())
            assert virtual.live_outputs()
            if cause == "Stop":
                press_stop(f"http://127.0.0.1:{port}/")
            else:
                server.send_signal(cause)
            until(lambda: not virtual.live_outputs())
        finally:
            server.kill()

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import tomlkit
from click.testing import CliRunner

from pumpamp.cli import main
from pumpamp.errors import BenchError
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.drivers.kepco_bop import KepcoBOP
from pumpamp.instruments.interlock import Interlock
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import Fault
from tests.instruments.rigs import PUSH, bench_on, commands_of, rig_of, run_up, truth_with

QUICK = {"timeout_s": 0.5}


def test_generators_are_muted_first_and_amplifiers_last():
    with bench_on() as (bench, virtual):
        run_up(bench)
        with commands_of(bench) as sent:
            report = bench.stop("asked")
        order = list(dict.fromkeys(role for role, _ in sent))
        assert order == ["pump", "motor", "feedback", "amplifier1", "amplifier2"]
        assert (report.unconfirmed, virtual.live_outputs(), bench.armed) == ((), [], False)
        with pytest.raises(BenchError, match="not armed: asked"):
            bench.apply(PUSH)


def test_it_goes_on_past_a_dead_instrument_and_names_it(caplog):
    with bench_on(visa=QUICK) as (bench, virtual):
        run_up(bench)
        virtual.inject(Fault(kind="dropped_link", role="pump", lasting=True))
        (unconfirmed,) = bench.stop("asked").unconfirmed
        assert unconfirmed.startswith("pump")
        assert virtual.live_outputs() == ["pump channel 1", "pump channel 2"]
    assert "NOT CONFIRMED OFF: pump" in caplog.text


@pytest.mark.parametrize("kind", ["dropped_link", "late_reply", "error_reply"])
def test_it_tries_again_after_a_fault_of_its_own(kind):
    with bench_on(visa=QUICK) as (bench, virtual):
        run_up(bench)
        virtual.inject(Fault(kind=kind, role="motor"))
        assert (bench.stop("asked").unconfirmed, virtual.live_outputs()) == ((), [])
        assert virtual.strikes


def test_it_overtakes_running_and_queued_work(monkeypatch):
    ramping, stopped, queued = threading.Event(), threading.Event(), threading.Semaphore(0)

    class Turnstile:
        """The bench's lock, which also tells when a call has begun to wait for it."""

        lock = threading.RLock()

        def __enter__(self):
            queued.release()
            self.lock.acquire()

        def __exit__(self, *exception):
            self.lock.release()

    def stall(seconds):
        if seconds < 0.03:  # an amplifier's pause
            return
        ramping.set()
        stopped.wait()

    with bench_on() as (bench, virtual), ThreadPoolExecutor(3) as pool:
        bench.arm()
        monkeypatch.setattr(virtual, "sleep", stall)
        monkeypatch.setattr(bench, "_turn", Turnstile())
        calls = [pool.submit(bench.apply, PUSH)]
        ramping.wait()
        calls += [pool.submit(bench.arm), pool.submit(bench.spin, 8)]
        for _ in calls:
            queued.acquire()
        live_before, _, live_after = virtual.live_outputs(), bench.stop("button"), virtual.live_outputs()
        with commands_of(bench) as sent:
            stopped.set()
            assert [str(call.exception()) for call in calls] == ["The bench was stopped: button."] * 3
        assert "pump channel 1" in live_before
        assert (live_after, bench.armed) == ([], False)
        assert all(text.endswith("OFF") for _, text in sent)


def test_after_a_stop_nobody_is_told_to_switch_anything_on():
    asked = []

    def press_stop_instead(text):
        asked.append(text)
        if "amplifier 1 on" in text:
            bench.stop("button")

    with bench_on(ask=press_stop_instead, amplifier={"resource": "manual"}) as (bench, _):
        bench.arm()
        with pytest.raises(BenchError, match=r"(?s)button.*NOT CONFIRMED OFF: amplifier1"):
            bench.apply(PUSH)
    assert "amplifier 1 on" in asked[-1]


def test_a_runaway_that_the_range_clips_is_judged_without_a_second_long_capture():
    with bench_on() as (bench, virtual):
        run_up(bench)
        for _ in range(5):
            bench.capture(0.5)
        virtual.inject(Fault(kind="runaway"))
        start = bench.clock()
        with pytest.raises(BenchError, match="the limit is 1500 µm"):
            bench.capture(2)
        assert 2.1 < bench.clock() - start < 2.5
        assert virtual.live_outputs() == []


def test_a_stop_during_arming_wins():
    interlock = Interlock()
    with interlock.bound_to(interlock.permit):
        interlock.trip("button")
        with pytest.raises(BenchError, match="button"):
            interlock.arm()
    assert not interlock.armed


def test_an_exception_in_the_block_stops_it_and_gets_the_report():
    def fail_while_running():
        with VisaBench(rig_of(virtual), clock=virtual) as bench:
            run_up(bench)
            raise ZeroDivisionError

    with VirtualRig(truth_with()) as virtual:
        with pytest.raises(ZeroDivisionError, match="All outputs are confirmed off"):
            fail_while_running()
        assert virtual.live_outputs() == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs a signal that is sent to one thread")
def test_ctrl_c_during_a_stop_is_held_back_until_it_is_complete(monkeypatch):
    send_off, presses = KepcoBOP.send_off, [signal.SIGINT] * 2

    def press_then_send(amplifier):
        if presses:
            signal.pthread_kill(threading.main_thread().ident, presses.pop())
            threading.Event().wait(0.1)
        send_off(amplifier)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with bench_on() as (bench, virtual):
        run_up(bench)
        monkeypatch.setattr(KepcoBOP, "send_off", press_then_send)
        with pytest.raises(KeyboardInterrupt, match="confirmed off"):
            bench.stop("asked")
        assert (presses, virtual.live_outputs()) == ([], [])
    signal.signal(signal.SIGINT, before)


def test_every_stop_is_counted_even_while_disarmed():
    with bench_on() as (bench, _):
        before = bench.stops
        bench.stop("button")
        bench.interrupt("Ctrl-C").wait()
        bench.arm()
        assert bench.stops == before + 2


@pytest.mark.parametrize("ending", ["fault", "Ctrl-C"])
def test_a_command_says_once_that_all_is_off(monkeypatch, caplog, ending):
    def end(bench, seconds):
        if ending == "Ctrl-C":
            bench.interrupt("Ctrl-C")
            raise KeyboardInterrupt
        raise BenchError("A fault.")

    monkeypatch.setattr(VisaBench, "capture", end)
    said = CliRunner().invoke(main, ["balance"]).output + caplog.text
    assert said.count("All outputs are confirmed off") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has Ctrl-Break in its place")
def test_sigquit_stops_the_bench_and_ends_the_program():
    before = signal.signal(signal.SIGQUIT, signal.SIG_DFL)
    with bench_on() as (bench, virtual):
        run_up(bench)
        with pytest.raises(SystemExit):
            signal.raise_signal(signal.SIGQUIT)
        assert not bench.armed
    signal.signal(signal.SIGQUIT, before)
    assert (bench.last_stop.reason, virtual.live_outputs()) == ("SIGQUIT", [])


FORGETFUL = """
import signal, sys, threading, time
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.rigfile import load_rig
from pumpamp.instruments.signals import install_stop_handlers

def leave_running():
    bench = VisaBench(load_rig(sys.argv[1]))
    bench.arm()
    bench.spin(0.4)

install_stop_handlers()
worker = threading.Thread(target=leave_running)
worker.start()
worker.join()
print("running", flush=True)
input()
"""


@pytest.mark.parametrize("ending", ["exit", "SIGTERM", "SIGTSTP"])
def test_a_bench_forgotten_in_a_thread_is_stopped_when_the_program_ends(tmp_path, ending):
    if ending != "exit" and sys.platform == "win32":
        pytest.skip("Windows ends a process without a signal")
    with VirtualRig(truth_with()) as virtual:
        (path := tmp_path / "rig.toml").write_text(tomlkit.dumps(virtual.rig_file()), encoding="utf-8")
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen([sys.executable, "-c", FORGETFUL, path], text=True, **pipes) as program:
            assert program.stdout.readline() == "running\n"
            assert virtual.live_outputs() == ["motor channel 1"]
            if ending == "SIGTSTP":
                program.send_signal(signal.SIGTSTP)
                assert os.WIFSTOPPED(os.waitpid(program.pid, os.WUNTRACED)[1])
                while_suspended = virtual.live_outputs()
                program.send_signal(signal.SIGCONT)
                assert program.communicate("\n")[1] == "Stopped by Ctrl-Z. All outputs are confirmed off.\n"
                assert while_suspended == []
            elif ending != "exit":
                program.send_signal(number := getattr(signal, ending))
                assert program.wait() == 128 + number
                assert program.stderr.read() == f"Stopped by {ending}. All outputs are confirmed off.\n"
            else:
                assert program.communicate("\n") == ("", "")
        assert virtual.live_outputs() == []

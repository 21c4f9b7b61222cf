"""`pumpamp virtual-rig` in one process, and `pumpamp balance --rig` in another."""

import json
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager

import pytest
import tomlkit
from click.testing import CliRunner

from pumpamp.cli import main
from tests.virtual.wire import Line

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")


@contextmanager
def pumpamp(folder, *arguments):
    command = [sys.executable, "-m", "pumpamp", *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A child inherits an ignored SIGINT, as under a background test run, but not a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, cwd=folder, encoding="utf-8", **pipes) as process:
        signal.signal(signal.SIGINT, before)
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def stand_alone(folder, *options):
    """The rig's process, and a line to its operator."""
    with pumpamp(folder, "virtual-rig", "--json", "--write-rig", "rig.toml", *options) as process:
        resources = json.loads(process.stdout.readline())["resources"]
        with Line(resources["operator"], timeout=30) as operator:
            yield process, operator


def wait_until(condition, process, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def are_on(operator, *roles):
    outputs = operator.query("OUTP?")
    return all(role in outputs for role in roles)


@posix_only
@pytest.mark.parametrize(("name", "cause"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "SIGTERM")])
def test_a_signal_ends_a_job_with_everything_off_and_then_the_rig(tmp_path, name, cause):
    with stand_alone(tmp_path, "--fast") as (rig, operator):
        with pumpamp(tmp_path, "balance", "--rig", "rig.toml", "--json") as job:
            wait_until(lambda: are_on(operator, "pump channel 2", "motor", "feedback", "amplifier2"), job)
            job.send_signal(getattr(signal, name))
            result, errors = job.communicate(timeout=60)
        assert operator.query("OUTP?") == "NONE"
        assert (job.returncode > 0, result) == (True, "")
        assert cause in errors
        assert "All outputs are confirmed off." in errors
        assert "Traceback" not in errors

        rig.send_signal(getattr(signal, name))
        assert (*rig.communicate(timeout=60), rig.returncode) == ("", "", 0)


def test_after_a_hard_kill_the_watchdog_mutes_the_coils(tmp_path):
    with stand_alone(tmp_path) as (rig, operator):
        path = tmp_path / "rig.toml"
        tables = tomllib.loads(path.read_text(encoding="utf-8")) | {"visa": {"timeout_s": 2.0}}
        tables["feedback"]["watchdog_s"] = 4.0
        path.write_text(tomlkit.dumps(tables), encoding="utf-8")
        with pumpamp(tmp_path, "balance", "--rig", "rig.toml") as job:
            wait_until(lambda: are_on(operator, "pump", "feedback"), job)
        wait_until(lambda: not are_on(operator, "feedback"), rig, seconds=20)
        assert are_on(operator, "pump", "amplifier1")
        with Line(tables["feedback"]["resource"]) as unit:
            assert unit.query("WDOG:TRIP?") == "1"


def test_a_fault_from_the_command_line_stops_a_job(tmp_path):
    with stand_alone(tmp_path, "--fast", "--fault", "scope:short_block@100") as (_, operator):
        arguments = ["balance", "--rig", str(tmp_path / "rig.toml"), "--out", str(tmp_path / "run.nc")]
        outcome = CliRunner().invoke(main, arguments)
        assert (outcome.exit_code, operator.query("OUTP?")) == (1, "NONE")
        assert "short block" in outcome.output


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("flood", "kind is 'flood', but should be 'timeout'"),
        ("timeout@soon", "must read [ROLE:]KIND[@COMMAND]"),
        ("amplifier3:timeout", "'amplifier3', which the rig lacks"),
    ],
)
def test_a_bad_fault_is_explained(fault, message):
    outcome = CliRunner().invoke(main, ["virtual-rig", "--fault", fault])
    assert outcome.exit_code == 1
    assert message in outcome.output

"""Devices that a person works, with a simulated person who reads only the prompts."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError, Cancelled
from pumpamp.instruments.bench import VisaBench
from pumpamp.virtual.rig import VirtualRig
from tests.instruments.rigs import PUSH, by_hand, pumping, rig_of, truth_with

FORMATS = Path(__file__).parents[1] / "data" / "formats"
ALL = ("motor", "amplifier", "feedback")


@pytest.fixture(autouse=True)
def _export_here(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def test_connecting_has_them_all_switched_off_in_one_prompt():
    with by_hand(*ALL) as (bench, virtual, person):
        assert (bench.stop("fresh").unconfirmed, virtual.live_outputs()) == ((), [])
        bench.arm()
    (prompt,) = person.prompts
    assert len(prompt.splitlines()) == 4


def test_a_person_who_does_not_confirm_is_told_what_may_be_on():
    def refuse(text):
        raise Cancelled("No.")

    with VirtualRig(truth_with()) as virtual, pytest.raises(Cancelled, match="NOT CONFIRMED OFF: motor"):
        VisaBench(rig_of(virtual, motor={"resource": "manual"}), clock=virtual, ask=refuse)


def test_they_are_asked_for_only_when_they_change_and_are_switched_off_at_rest():
    with by_hand("amplifier", "feedback") as (bench, virtual, person):
        bench.arm()
        for drive in (Drive(15, np.array([0.6, -0.3])), Drive(16, np.array([0.3, -0.15]))):
            bench.apply(drive)
            assert bench.capture(1)["x1"].std() > 10
            bench.apply(None)
        _, prompt = person.prompts
        assert "DRIVE (V/V): 0.0833333, -0.0416667" in prompt
        exported = json.loads(Path(re.search("also in (.*)", prompt)[1]).read_text(encoding="utf-8"))
        stored = json.loads((FORMATS / "coefficients-v1.json").read_text(encoding="utf-8"))
        assert exported == {key: pytest.approx(value) for key, value in stored.items()}
        assert len(bench.stop("test").unconfirmed) == 3
        bench.spin(0)
        assert (bench.stop("test").unconfirmed, virtual.live_outputs()) == ((), [])


def test_a_manual_unit_with_powers_is_not_left_on_by_a_mute():
    with by_hand("feedback") as (bench, virtual, person):
        bench.arm()
        bench.apply(pumping(bench.machine))
        bench.apply(None)
        assert virtual.live_outputs() == []
    assert not any(line.startswith(("pump", "amplifier")) for live in person.live for line in live)


def test_the_coils_are_muted_while_a_person_changes_the_speed():
    with by_hand("motor") as (bench, virtual, person):
        bench.arm()
        bench.apply(PUSH)
        before = virtual.live_outputs()
        bench.spin(2)
        assert (person.live[-1], set(virtual.live_outputs())) == ([], {*before, "motor by hand"})
        bench.capture(2)
        virtual.turn_by_hand(0)
        with pytest.raises(BenchError, match=r"(?s)tacho is lost.*motor \(manual\): switch it off by hand"):
            bench.capture(2)

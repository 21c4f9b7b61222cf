"""The server's half of the widgets, given the messages that a browser sends."""

import base64
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from pumpamp.dashboard import forms
from pumpamp.dashboard.prompt import PromptCard
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch, drop_zone
from pumpamp.errors import Cancelled
from tests.dashboard.lab import until


@pytest.fixture
def tab():
    return Tab(Station())


def piece(index, data):
    return {"index": index, "data": base64.b64encode(data).decode()}


def upload(tab, *messages):
    scratch, kept = Scratch(), {}

    def keep(files):
        for name, path in files.items():
            stored = scratch.keep("run", name, path)
            kept[stored.relative_to(scratch.path).as_posix()] = stored.read_bytes()

    zone = drop_zone(tab, "Open", "", keep, limit=10)
    for message in (*messages, {}):
        zone.receive(message)
    return kept


def test_files_are_put_together_from_their_pieces_under_safe_names(tab):
    begin = {"names": ["a/b.csv", "empty", "c"], "total": 5}
    kept = upload(tab, begin, piece(0, b"12"), piece(0, b"34"), piece(2, b"5"))
    assert kept == {"run/a_b.csv": b"1234", "run/empty": b"", "run/c": b"5"}


@pytest.mark.parametrize(
    ("total", "pieces", "words"),
    [
        (11, [], "big.csv has 11 bytes, but the limit here is 10"),
        (3, [piece(0, b"12")], "ended 1 bytes short"),
        (1, [piece(0, b"12")], "big.csv grew"),
        (3, [{"index": 0, "data": None}], "could not read big.csv"),
    ],
)
def test_an_upload_that_is_not_whole_is_not_used(tab, total, pieces, words):
    assert upload(tab, {"names": ["big.csv"], "total": total}, *pieces) == {}
    assert words in tab.banner.text


def test_a_choice_keeps_its_values_on_the_server():
    choice = forms.choice("Source", "", {"Recordings": False, "Typed": True})
    for message in ("Typed", "no longer offered"):
        choice.receive(message)
    assert (choice.value, choice.chosen) == (True, "Typed")


def test_a_second_click_does_not_confirm_the_next_prompt(tab):
    card, cancel = PromptCard(tab), threading.Event()
    prompter = card.prompter(cancel)
    with ThreadPoolExecutor() as pool:
        job = pool.submit(lambda: [prompter.ask("Fit 1 g.") for _ in range(2)])
        first = until(lambda: card.done.token)
        card.done.receive(first)
        until(lambda: card.done.token > first)
        card.done.receive(first)
        assert prompter.pending is not None
        cancel.set()
        with pytest.raises(Cancelled):
            job.result(60)
    assert not card.view.visible

import os
import queue
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pumpamp.bench.prompt import Prompter
from pumpamp.cli.console import Console
from pumpamp.errors import Cancelled


def test_a_second_click_confirms_nothing_even_if_the_words_are_the_same():
    shown, cancel = queue.Queue(), threading.Event()
    prompter = Prompter(cancel, shown.put, pause_s=0.2)
    with ThreadPoolExecutor(1) as pool:
        asked = [pool.submit(prompter.ask, "Fit the mass.") for _ in range(2)]
        first, clicked = shown.get(), time.monotonic()
        assert prompter.confirm(first)
        over, second = shown.get(), shown.get()
        held_back = time.monotonic() - clicked
        late_click, pending = prompter.confirm(first), prompter.pending
        cancel.set()
    assert (over, late_click, pending) == (None, False, second)
    assert held_back > 0.15
    assert [type(each.exception()) for each in asked] == [type(None), Cancelled]
    assert prompter.pending is None


def test_nothing_is_shown_after_a_cancel():
    (cancel := threading.Event()).set()
    with pytest.raises(Cancelled):
        Prompter(cancel, pytest.fail).ask("Switch amplifier 1 on.")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_yes_that_was_typed_ahead_confirms_nothing(monkeypatch):
    keyboard, terminal = os.openpty()
    with os.fdopen(terminal) as stdin, os.fdopen(keyboard, "r+b", buffering=0) as keys:
        monkeypatch.setattr("sys.stdin", stdin)
        monkeypatch.setattr("click.echo", lambda *text, **how: keys.write(b"n\n"))
        keys.write(b"y\n")
        keys.read(1)  # the echo, so it has arrived
        with pytest.raises(Cancelled, match="did not confirm"):
            Console().ask("Fit the mass.")

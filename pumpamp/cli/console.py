"""Talking to the operator at a terminal, on standard error: standard output is for results."""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click
from tqdm import tqdm

from pumpamp.bench.prompt import DOUBLE_CLICK_S, Prompt, Prompter
from pumpamp.errors import Cancelled

if TYPE_CHECKING:
    from pumpamp.balancing.procedure.progress import Progress


class Console:
    """A progress bar, and prompts that make room for themselves."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._stage = ""
        self._prompter = Prompter(show=self._put, pause_s=DOUBLE_CLICK_S if sys.stdin.isatty() else 0.0)

    def progress(self, progress: Progress) -> None:
        """Move the bar. Where standard error is no terminal, print a line for each stage instead."""
        if not sys.stderr.isatty():
            if progress.stage != self._stage:
                click.echo(f"{progress.fraction:4.0%} {progress.stage}", err=True)
            self._stage = progress.stage
            return
        if self._bar is None:
            self._bar = tqdm(
                total=1.0, leave=False, miniters=0, bar_format="{percentage:3.0f}% |{bar:20}| {desc}"
            )
        text = f"{progress.rig_seconds:.0f} s of rig time. {progress.stage}: {progress.detail}"
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(progress.fraction - self._bar.n)

    def clear(self) -> None:
        """Take the bar away until there is more progress."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def agrees(self, question: str) -> bool:
        """Ask until the answer is yes or no. A bare Enter is neither, so a stray key cannot start a rotor."""
        self.clear()
        _discard_typed_ahead()
        while True:
            click.echo(f"{question} [y/n] ", err=True, nl=False)
            line = sys.stdin.readline()
            if not line or line.strip().lower() in ("n", "no"):
                return False
            if line.strip().lower() in ("y", "yes"):
                return True

    def ask(self, instruction: str) -> None:
        """Show an instruction and wait until it has been carried out."""
        self._prompter.ask(instruction)

    def _put(self, prompt: Prompt | None) -> None:
        if prompt and not self.agrees(f"\n{prompt.text}\nDone, and ready to go on?"):
            raise Cancelled("The operator did not confirm, so the job ends here.")
        self._prompter.confirm(prompt)


def _discard_typed_ahead() -> None:
    """What was typed before a question is no answer to it. A script's piped answers are left alone."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(OSError, termios.error):  # an IDE's console may only pose as a terminal
            termios.tcflush(sys.stdin, termios.TCIFLUSH)

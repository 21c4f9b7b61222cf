"""Errors whose message is written for the user. Commands and pages show them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class PumpampError(Exception):
    """Something went wrong that the user can act on."""


class InputError(PumpampError, ValueError):
    """A value or a file cannot be used. The message names the thing, its value and its limit."""


class BenchError(PumpampError):
    """An instrument failed or a limit was passed, and the bench was stopped."""


class Cancelled(PumpampError):
    """The user ended a job before it finished."""


class ValidityWarning(UserWarning):
    """A result was computed where its method may not hold."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or lists them all."""
    names = list(known)
    near = get_close_matches(name.lower(), names, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(names)}."

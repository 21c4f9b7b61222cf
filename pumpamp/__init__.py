"""Balance a fast rotor while it turns slowly, with a tuned parametric amplifier.

The names in ``__all__`` are the public interface. Each is imported on first use, so ``import pumpamp``
loads no Panel, HoloViews, Numba or PyVISA.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Amplifier": "model.amplifier",
    "BenchError": "errors",
    "InputError": "errors",
    "Mass": "model.masses",
    "Oscillator": "model.oscillator",
    "PumpampError": "errors",
    "Rotor": "model.rotor",
    "ValidityWarning": "errors",
    "read_record": "records.read",
    "simulate": "solvers.simulate",
    "steady_states": "solvers.steady",
    "tune": "solvers.tuning",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pumpamp' has no attribute {name!r}")
    return getattr(import_module(f"pumpamp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""The form for the options of the procedure."""

from collections.abc import Callable
from typing import Any

from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.dashboard import forms

_USUAL = BalanceOptions()
_METHODS = {
    "Amplified, gliding phase": "glide",
    "Amplified, stepped: circle fit": "circle",
    "Amplified, stepped: the paper's": "paper",
    "Plain 1×, no pumps": "plain",
}
_FURTHER = {
    "trial_g_mm": ("Trial (g·mm)", "Every trial mass. Left empty, each is sized to the imbalance."),
    "trial_angle_deg": ("Trial angle (°)", "From the zero mark, with the rotation."),
    "phases": ("Phases", "Pump phases in a stepped sweep: 4 for the circle and 8 for the paper's way."),
    "captures": ("Captures", "At each phase of a stepped sweep, or in each plain run."),
}


class ProcedureForm:
    """`changed` hears of every entry."""

    def __init__(self, changed: Callable[[Any], None]) -> None:
        tip = "A glide is the quickest. Steps wait to settle at each phase. Plain needs no coil or model."
        self._method = forms.choice("Method", tip, _METHODS)
        self._numbers = {
            "gain": forms.box("Gain", "The amplified response over the plain 1× one.", _USUAL.gain),
            "accuracy": forms.box(
                "Accuracy (%)",
                "The rms error that noise may leave. It sets how long a run is.",
                _USUAL.accuracy,
            ),
            **{key: forms.box(*texts, empty="automatic") for key, texts in _FURTHER.items()},
            "rounds": forms.box("Check runs", "At most so many, while the grade is not met.", _USUAL.rounds),
        }
        self._ticks = {
            "slow_roll": forms.tick("Slow roll", "Measure the runout. Without it no grade is met.", True),
            "check": forms.tick("Check run", "Fit the corrections and measure what is left.", True),
        }
        for widget in (self._method, *self._numbers.values(), *self._ticks.values()):
            widget.param.watch(changed, "value")
        gain, accuracy, *further = self._numbers.values()
        self.view = forms.column(self._method, forms.row(gain, accuracy), forms.row(*self._ticks.values()))
        self.further = forms.grid(*further)

    def suit(self, can_pump: bool) -> None:
        """Choose the usual method for the rig."""
        self._method.value = "glide" if can_pump else "plain"

    def options(self, *, trim: bool = False) -> BalanceOptions:
        """A trim run takes the method of the job that had the trial runs."""
        given: dict[str, Any] = {key: forms.number(box) for key, box in self._numbers.items()}
        given |= {key: tick.value for key, tick in self._ticks.items()}
        if not trim:
            given |= {"plain": True} if self._method.value == "plain" else {"estimator": self._method.value}
        return BalanceOptions(**{key: value for key, value in given.items() if value is not None})

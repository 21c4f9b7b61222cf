"""The forms that set up a balancing job."""

from typing import Any

from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.dashboard import forms
from pumpamp.files.schema import validate
from pumpamp.model.masses import as_masses, by_plane
from pumpamp.virtual.truth import RigTruth

_EACH_MODE = "One value, or one for each mode, as in 0.2/-0.3."


class ProcedureForm:
    """The options of the procedure."""

    def __init__(self) -> None:
        self._numbers = {
            "gain": forms.box(
                "Gain",
                "The amplified response over the plain 1× one. Settling time grows with it.",
                BalanceOptions().gain,
            ),
            "phases": forms.box(
                "Phases",
                "Pump phases in each sweep: 4 for the circle and 8 for the paper's way.",
                empty="automatic",
            ),
            "trial_g_mm": forms.box(
                "Trial (g·mm)",
                "Every trial mass. Left empty, each is sized to the imbalance.",
                empty="automatic",
            ),
            "trial_angle_deg": forms.box(
                "Trial angle (°)", "From the zero mark, with the rotation.", empty="automatic"
            ),
        }
        self._estimator = forms.estimator()
        self._check = forms.tick("Check run", "Fit the corrections and measure what is left.", True)
        gain, phases, *trial = self._numbers.values()
        self.view = forms.column(forms.row(self._estimator, gain, phases), forms.row(*trial), self._check)

    @property
    def options(self) -> BalanceOptions:
        numbers = {
            key: value for key, box in self._numbers.items() if (value := forms.number(box)) is not None
        }
        return BalanceOptions(estimator=self._estimator.value, check=self._check.value, **numbers)


class TruthForm:
    """What the simulated rig is really like. The procedure is told none of it."""

    def __init__(self, truth: RigTruth) -> None:
        self._truth, mismatch = truth, truth.mismatch
        self._planes = [
            (
                forms.box(f"Plane {mass.plane} (g·mm)", "The imbalance that is to be found.", mass.g_mm),
                forms.box(
                    f"Plane {mass.plane} angle (°)", "From the zero mark, with the rotation.", mass.angle_deg
                ),
            )
            for mass in as_masses(by_plane(truth.masses, truth.rotor.n_planes))
        ]
        self._frequency = forms.box(
            "Frequency error (%)",
            f"True natural frequency against the model's. {_EACH_MODE}",
            _percent(mismatch.frequency),
        )
        self._damping = forms.box(
            "Damping error (%)", f"True damping against the model's. {_EACH_MODE}", _percent(mismatch.damping)
        )
        self._gain = forms.box(
            "Force error (%)", "True coil force against the commanded one.", _percent((mismatch.loop_gain,))
        )
        self._delay = forms.box("Delay (ms)", "From sensor to coil force.", mismatch.delay_ms)
        self._recorder = forms.box(
            "Recorder noise (µm)",
            "Rms, added after the loop. Amplifying wins against it.",
            truth.recorder_noise_um,
        )
        self._loop = forms.box(
            "Loop noise (µm)", "Rms, at the sensors. It is amplified with the signal.", truth.loop_noise_um
        )
        pairs = [
            *self._planes,
            (self._frequency, self._damping),
            (self._gain, self._delay),
            (self._recorder, self._loop),
        ]
        self.view = forms.card("Simulated rig", *(forms.row(*pair) for pair in pairs))

    @property
    def truth(self) -> RigTruth:
        changes: dict[str, Any] = {
            "imbalance": [
                {"plane": plane, "g_mm": forms.required(size), "angle_deg": forms.required(angle)}
                for plane, (size, angle) in enumerate(self._planes, 1)
            ],
            "mismatch": {
                "frequency": self._factors(forms.per_plane(self._frequency)),
                "damping": self._factors(forms.per_plane(self._damping)),
                "loop_gain": 1 + (forms.number(self._gain) or 0) / 100,
                "delay_ms": forms.number(self._delay) or 0,
            },
            "recorder_noise_um": forms.number(self._recorder) or 0,
            "loop_noise_um": forms.number(self._loop) or 0,
        }
        return validate(self._truth.model_dump() | changes, RigTruth, "Simulated rig")

    def _factors(self, percents: tuple[float, ...]) -> list[float] | None:
        repeats = self._truth.rotor.n_modes if len(percents) == 1 else 1
        return [1 + percent / 100 for percent in percents] * repeats or None


def _percent(factors: tuple[float, ...] | None) -> str:
    return "/".join(f"{100 * (factor - 1):.8g}" for factor in factors or (1,))

"""The form for what the simulated rig is really like. The procedure is told none of it."""

from typing import Any

from pumpamp.dashboard import forms
from pumpamp.files.schema import validate
from pumpamp.model.masses import as_masses, by_plane
from pumpamp.virtual.flawed import FLAWED_EXAMPLE, FLAWS, with_flaws
from pumpamp.virtual.truth import EXAMPLE, RigTruth

_EACH_MODE = "One value, or one for each mode, as in 0.2/-0.3."
_FLAWS = {
    "runout": ("Runout", "Each sensor reads 4 µm a turn from an imperfect track, with harmonics."),
    "bow": ("Bow", "The shaft is bent by 2 µm, which acts as more imbalance."),
    "drift": ("Drift", "The natural frequencies fall as the rig warms."),
    "damping_growth": ("Growing damping", "Damping rises with the amplitude."),
    "wander": ("Speed wander", "The speed varies at random."),
    "slip": ("Motor slip", "The motor is slower than asked."),
    "hand_fitting": ("Hand fitting", "Masses are weighed and placed a little wrongly."),
    "sensor_offset": ("Sensor offset", "The sensors do not read zero at rest."),
    "floor": ("Floor vibration", "The floor shakes the first mode."),
    "hum": ("Mains hum", "The sensors pick up the mains."),
    "sensor_noise": ("Sensor noise", "It is inside the loop, so it is amplified with the signal."),
    "coil_bandwidth": ("Coil lag", "The force lags its command."),
    "unequal_channels": ("Unequal channels", "One coil is weak, and one sensor reads high."),
    "extra_mode": ("Extra mode", "A mode that the rig file lacks."),
    "shapes": ("Wrong shapes", "The shapes and modal masses differ from the rig file's."),
    "tacho_zero": ("Tacho zero", "The tacho's pulse is not at the zero mark."),
    "latency": ("Slow instruments", "Commands and transfers take time."),
}


class TruthForm:
    """The imbalance and the kind of rig, with the details folded away."""

    def __init__(self, truth: RigTruth) -> None:
        built_in = truth == FLAWED_EXAMPLE
        self._truth = truth = EXAMPLE if built_in else truth
        kinds = {"Flawed, as a real one is": "flawed", "Ideal": "ideal"}
        tip = "A flawed rig has runout, drift, a wandering motor and more. An ideal one has only noise."
        self._kind = forms.choice("Rig", tip, kinds if built_in else {"As in its file": "file", **kinds})
        self._planes = [
            (
                forms.box(f"Plane {mass.plane} (g·mm)", "The imbalance that is to be found.", mass.g_mm),
                forms.box(
                    f"Plane {mass.plane} angle (°)", "From the zero mark, with the rotation.", mass.angle_deg
                ),
            )
            for mass in as_masses(by_plane(truth.masses, truth.rotor.n_planes))
        ]
        self._size = forms.box("Size of the flaws", "A multiple of their usual size.", 1)
        self._flaws = {name: forms.tick(*_FLAWS.get(name, (name, "")), True) for name in FLAWS}
        flaws = forms.column(self._size, forms.grid(*self._flaws.values()))
        flaws.visible = self._kind.param.value.rx() == "flawed"
        details = forms.fold("Details", self._mismatch(), flaws)
        self.view = forms.card(
            "Simulated rig", self._kind, *(forms.row(*pair) for pair in self._planes), details
        )

    @property
    def truth(self) -> RigTruth:
        truth = self._changed(
            self._truth,
            imbalance=[
                {"plane": plane, "g_mm": forms.required(size), "angle_deg": forms.required(angle)}
                for plane, (size, angle) in enumerate(self._planes, 1)
            ],
            mismatch={
                "frequency": self._factors(forms.per_plane(self._frequency)),
                "damping": self._factors(forms.per_plane(self._damping)),
                "loop_gain": 1 + (forms.number(self._gain) or 0) / 100,
                "delay_ms": forms.number(self._delay) or 0,
            },
            recorder_noise_um=forms.number(self._recorder) or 0,
        )
        if self._kind.value == "flawed":
            ticked = [name for name, tick in self._flaws.items() if tick.value]
            truth = with_flaws(truth, forms.required(self._size), ticked)
        elif self._kind.value == "ideal":
            truth = with_flaws(truth, only=())
        noise = forms.number(self._loop)
        return truth if noise is None else self._changed(truth, loop_noise_um=noise)

    def _mismatch(self) -> Any:
        truth, mismatch = self._truth, self._truth.mismatch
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
            "Loop noise (µm)",
            "Rms, at the sensors. It is amplified with the signal.",
            empty="as the rig has it",
        )
        return forms.grid(self._frequency, self._damping, self._gain, self._delay, self._recorder, self._loop)

    @staticmethod
    def _changed(truth: RigTruth, **changes: Any) -> RigTruth:
        return validate(truth.model_dump() | changes, RigTruth, "Simulated rig")

    def _factors(self, percents: tuple[float, ...]) -> list[float] | None:
        repeats = self._truth.rotor.n_modes if len(percents) == 1 else 1
        return [1 + percent / 100 for percent in percents] * repeats or None


def true_imbalance(truth: RigTruth) -> str:
    """What the job should have found, as a sentence to follow another."""
    planes = "; ".join(f"{mass.g_mm:.1f} g·mm at {mass.angle_deg:.1f}°" for mass in as_masses(truth.answer))
    return f" The true imbalance, with any bow and with the rotation, was {planes}."


def _percent(factors: tuple[float, ...] | None) -> str:
    return "/".join(f"{100 * (factor - 1):.8g}" for factor in factors or (1,))

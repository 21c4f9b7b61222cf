"""Starting points, and the Tune button's work."""

from pumpamp.dashboard.explore.view import View, values_of
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.machine import Machine
from pumpamp.solvers.tuning import sigma_for, tune

MARGIN = 0.02
GAIN = 10.0
_EXAMPLES = {
    "Pseudo-linear, κe = 0": Amplifier(),
    "Hardening, κe = 5": Amplifier(kappa2=0, kappa3=5 / 3, gamma_a=6, gamma_b=4, force=2, sigma=3),
}


def preset_names(machine: Machine) -> list[str]:
    return [*_EXAMPLES, *(_of_mode(mode) for mode in range(1, machine.rotor.n_modes + 1))]


def with_preset(view: View, name: str, machine: Machine) -> View:
    """`view` with a preset's amplifier. The pinned curve and the map's axes stay."""
    if name in _EXAMPLES:
        return view.replace(amplifier=values_of(_EXAMPLES[name]))
    mode = preset_names(machine).index(name) - len(_EXAMPLES) + 1
    amp = machine.rotor.amplifier(mode, spin_hz=machine.spin_hz)
    return view.replace(mode=mode, amplifier=values_of(tuned(amp, machine.limits.delta_k, MARGIN, GAIN)))


def first_view(machine: Machine) -> View:
    """Mode 1 of the rig, tuned. Where its limits allow no such tuning, the plain example."""
    plain = View(amplifier={})
    try:
        return with_preset(plain, _of_mode(1), machine)
    except InputError:
        return plain


def tuned(amp: Amplifier, delta_k: float, margin: float, gain: float | None) -> Amplifier:
    """`amp` tuned, with the σ that gives `gain`, or with its own if that is None."""
    amp = tune(amp, delta_k, margin)
    return amp if gain is None else amp.replace(sigma=sigma_for(amp, gain=gain))


def _of_mode(mode: int) -> str:
    return f"Mode {mode} of the rig, tuned"

"""Starting points, and the Tune button's work."""

from collections.abc import Callable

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
    return [*_EXAMPLES, *_of_the_rig(machine)]


def with_preset(view: View, name: str, machine: Machine) -> View:
    """`view` with a preset's amplifier. The pinned curve and the map's axes stay."""
    if name in _EXAMPLES:
        return view.replace(amplifier=values_of(_EXAMPLES[name]))
    mode, make = _of_the_rig(machine)[name]
    return view.replace(mode=mode, amplifier=values_of(make(machine, mode)))


def first_view(machine: Machine) -> View:
    """The rig's first preset. Where its limits allow no such tuning, the plain example."""
    plain = View(amplifier={})
    try:
        return with_preset(plain, next(iter(_of_the_rig(machine))), machine)
    except InputError:
        return plain


def tuned(amp: Amplifier, delta_k: float, margin: float, gain: float | None) -> Amplifier:
    """`amp` tuned, with the σ that gives `gain`, or with its own if that is None."""
    amp = tune(amp, delta_k, margin)
    return amp if gain is None else amp.replace(sigma=sigma_for(amp, gain=gain))


def _of_the_rig(machine: Machine) -> dict[str, tuple[int, Callable[[Machine, int], Amplifier]]]:
    """The paper's tuning needs κ₂, κ₃ and a narrow margin. With no feedback unit, Balance picks its modes."""
    kinds, modes = {"of the rig, tuned": _as_the_paper}, list(range(1, machine.rotor.n_modes + 1))
    if machine.n_coils and machine.limits.delta_k:
        if machine.loop.multiplier:
            from pumpamp.balancing.procedure.speed import settings_for  # slow to load

            kinds, modes = {}, sorted({setting.mode for setting in settings_for(machine, GAIN)})
        kinds["as Balance tunes it"] = _as_balance
    return {f"Mode {mode} {kind}": (mode, make) for kind, make in kinds.items() for mode in modes}


def _as_the_paper(machine: Machine, mode: int) -> Amplifier:
    return tuned(machine.rotor.amplifier(mode, spin_hz=machine.spin_hz), machine.limits.delta_k, MARGIN, GAIN)


def _as_balance(machine: Machine, mode: int) -> Amplifier:
    from pumpamp.balancing.procedure.autotune import design  # slow to load

    return design(machine, mode, GAIN)

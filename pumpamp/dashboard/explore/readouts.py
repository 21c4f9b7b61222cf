"""The figures, cautions and legend above the plots, as HTML."""

import math
from collections.abc import Collection, Sequence
from html import escape

from pumpamp.model.amplifier import Amplifier
from pumpamp.plots.style import BLUE, GREEN, GREY, ORANGE, VERMILION
from pumpamp.solvers.figures import Figures

_LINE = '<path d="M0 6H22" stroke="{}" stroke-width="2.5" stroke-dasharray="{}"/>'
_KEYS = {
    "formula": (_LINE.format(BLUE, "none"), "The paper's multiple-scales formula. Solid lines are stable."),
    "unstable": (_LINE.format(BLUE, "5 4"), "A dashed state exists, but the motion leaves it."),
    "exact": (_LINE.format(ORANGE, "none"), "Harmonic balance of the full equation."),
    "simulated": (
        f'<circle cx="11" cy="6" r="4" fill="none" stroke="{GREEN}" stroke-width="1.5"/>',
        "The full equation, integrated until it settles.",
    ),
    "operating point": (
        f'<path d="M11 0l5 6-5 6-5-6z" fill="{VERMILION}"/>',
        "The states at the sliders' values, by the formula: the stable ones, if there are any.",
    ),
    "pinned": (_LINE.format(GREY, "none"), "The formula's curve when Pin was pressed."),
}


def figure_tiles(amp: Amplifier, figures: Figures, natural_hz: float) -> str:
    """A tile for each figure by which a tuning is judged."""
    kappa_e = round(amp.kappa_e, 3) + 0.0
    seconds = figures.settling_time / (math.tau * natural_hz)
    tiles = [
        _tile(
            "Gain",
            f"{_number(figures.gain)}×" if math.isfinite(figures.gain) else "—",
            f"{_number(figures.peak_gain)}× at the best φb"
            if figures.peak_gain >= 0
            else "rest is unstable here",
            "a₀ of the smallest stable state, over the amplitude with no pumps. "
            "The figure at the best φb is for a response too small to feel κe.",
        ),
        _tile(
            "Settling time",
            f"{_number(seconds)} s" if math.isfinite(seconds) else "never",
            f"to 1 %, at {natural_hz:.4g} Hz",
            "How long a disturbance takes to fall to 1 %, on the chosen mode. Gain is bought with time.",
        ),
        _tile(
            "Margin to instability",
            f"{_number(round(100 * figures.margin, 1) + 0.0)} %" if math.isfinite(figures.margin) else "—",
            "unstable at some σ" if figures.margin < -1e-9 else "γa below its threshold",
            "How far γa is below the level at which the mode starts to swing by itself.",
            alarm=figures.margin < -1e-9,
        ),
        _tile(
            "Nonlinearity κe",
            _number(kappa_e),
            "hardening" if kappa_e > 0 else "softening" if kappa_e < 0 else "pseudo-linear",
            "κe = 3κ₃ − 10κ₂²/3. At zero, the response is proportional to the force.",
        ),
        _tile(
            "Pump a",
            f"{_number(amp.omega_a * natural_hz, 5)} Hz",
            f"Δk = {_number(amp.delta_k)} with pump b",
            "Twice the response's frequency. Δk = ε(γa + γb) is the largest relative change of stiffness.",
        ),
        _tile(
            "Pump b",
            f"{_number(amp.omega_b * natural_hz, 5)} Hz",
            f"spin {_number(amp.omega_r * natural_hz)} Hz",
            "The response's frequency less the spin speed.",
        ),
    ]
    return f'<div class="tiles">{"".join(tiles)}</div>'


def legend(pending: Collection[str], pinned: bool, cautions: Sequence[str], waiting: str = "") -> str:
    """One line: the key to the plots with what is to come dimmed, what that waits for, and any cautions."""
    keys = "".join(
        f'<span class="key{" pending" * (name in pending)}" title="{escape(tip)}">'
        f'<svg width="22" height="12">{sample}</svg>{name}</span>'
        for name, (sample, tip) in _KEYS.items()
        if pinned or name != "pinned"
    )
    wait = f'<span class="small" role="status" title="{waiting}">{waiting}</span>' * bool(waiting)
    return f'<div class="legend">{keys}{wait}{_cautions(cautions)}</div>'


def _cautions(texts: Sequence[str]) -> str:
    if not texts:
        return ""
    count = f"{len(texts)} cautions" if len(texts) > 1 else "Caution"
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    summary = f"<summary><b>{count}:</b> {escape(texts[0])}</summary>"
    return f'<details class="cautions">{summary}<ul>{items}</ul></details>'


def _tile(name: str, value: str, note: str, tip: str, alarm: bool = False) -> str:
    parts = f"<small>{name}</small><b>{value}</b><small>{note}</small>"
    return f'<div class="tile{" alarm" * alarm}" title="{escape(tip)}">{parts}</div>'


def _number(value: float, digits: int = 3) -> str:
    """To so many digits, with an exponent only from a million up."""
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")

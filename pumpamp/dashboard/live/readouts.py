"""The Live page's words and figures, as HTML. Whatever an instrument or a rig file said is escaped."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np
import xarray as xr

from pumpamp.dashboard.live.driver import Driver
from pumpamp.dashboard.station import Station
from pumpamp.instruments.bench import Connection
from pumpamp.instruments.transcript import Entry
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import NO_POWERS
from pumpamp.model.machine import Machine
from pumpamp.plots.style import BLUE, VERMILION
from pumpamp.records.record import bench_channels

_ARROWS = {"sent": "→", "received": "←", "failed": "✗"}
_KEYS = (
    ("━", BLUE, "predicted"),
    ("╍", BLUE, "predicted unstable"),
    ("●", VERMILION, "measured"),
    ("✕", VERMILION, "measured, but not settled"),
)
_NEAR_LIMIT = 0.7


def status(station: Station, own: Driver | None) -> str:
    """Who has the rig, what it is doing and what to do next, then whatever the user should know."""
    claim, shown = station.holder, station.driver
    latest = shown.reading.phasors if shown and shown.connected and shown.reading else None
    passing = escape(" ".join(latest.warnings if latest else ()))
    aside = f'<span class="caution" title="{passing}">{passing}</span>' * bool(passing)
    notes = claim.session.notes if claim and claim.session else ()
    lasting = "".join(f'<p class="caution">{escape(note)}</p>' for note in notes)
    return f'<p class="status"><b role="status">{escape(_state(station, own))}</b>{aside}</p>{lasting}'


def tuning(amp: Amplifier, mode: int, machine: Machine) -> str:
    """What "Apply this tuning" would send."""
    phi_b = math.degrees(amp.phi_b)
    values = f"γa {amp.gamma_a:.4g}, γb {amp.gamma_b:.4g}, σ {amp.sigma:.3g}, φb {phi_b:.4g}°"
    powers = f"κ₂ {amp.kappa2:.4g}, κ₃ {amp.kappa3:.4g}"
    if machine.loop.multiplier:
        powers = f"κ₂ and κ₃ are disabled. {NO_POWERS}"
    lines = f"Tuning (change it on Explore):<br>mode {mode}, {values}<br>{powers}"
    return f'<p class="small tuning">{lines.replace("-", "−")}</p>'


def tiles(driver: Driver | None, machine: Machine) -> str:
    """The latest capture in figures. Once the bench is off, none is left standing."""
    spin = unpumped = amplified = phi_b = peak = math.nan
    pumps, limit = "needs both pumps", machine.limits.displacement_um
    if driver and driver.connected and (experiment := driver.experiment) and (reading := driver.reading):
        names = bench_channels(machine.n_sensors).displacement
        peak = max(float(np.abs(reading.record[name].values).max()) for name in names)
        unpumped, amplified, phi_b = experiment.unpumped_um, abs(reading.amplified), reading.phi_b
        spin = reading.phasors.spin_hz if reading.phasors else math.nan
        if reading.phasors and (line := reading.phasors.pumped):
            pumps = f"mode {experiment.mode}, at {line.response_hz:.3f} Hz"
    gain = amplified / unpumped if unpumped else math.nan
    parts = [
        _tile("Spin speed", spin, "{:.3f} Hz", "from the tacho", "Measured in the latest capture."),
        _tile(
            "Unpumped 1×", unpumped, "{:.2f} µm", "this mode's share", "At its largest station, zero to peak."
        ),
        _tile(
            "Amplified line", amplified, "{:.2f} µm", pumps, "At the mode's largest station, zero to peak."
        ),
        _tile("Gain", gain, "{:.2f}×", "in the latest capture", "The amplified line over the unpumped 1×."),
        _tile(
            "Measured φb",
            math.degrees(phi_b),
            "{:z.1f}°",
            "lead, against the tacho",
            "It repeats every 180°.",
        ),
        _tile(
            "Largest motion",
            peak,
            "{:.0f} µm",
            f"stops at {limit:g} µm",
            "The guard checks every capture against the rig's limit.",
            alarm=peak > _NEAR_LIMIT * limit,
        ),
    ]
    return f'<div class="tiles">{"".join(parts)}</div>'


def conditions(name: str, predicted: xr.Dataset) -> str:
    """What a sweep holds fixed, as plain text."""
    at = predicted.attrs
    held = f"φb {math.degrees(at['phi_b']):.4g}°" if name == "sigma" else f"σ {at['sigma']:.3g}"
    return f"mode {at['mode']}, {at['spin_hz']:g} Hz, {held}".replace("-", "−")


def prediction_note(simulated: bool) -> str:
    rig = "The simulated rig, like a real one," if simulated else "A real rig"
    keys = "".join(
        f'<span class="key"><b style="color: {colour}">{mark}</b>{name}</span>'
        for mark, colour, name in _KEYS
    )
    return (
        f'<div class="legend">{keys}</div><p class="small">The prediction is the nominal model\'s, for the '
        f"measured unpumped motion. {rig} differs from its model in frequency, damping and loop gain, so "
        "expect the points beside the curve, the more so at high gain.</p>"
    )


def instruments(connections: Sequence[Connection]) -> str:
    if not connections:
        return '<p class="small">Connect to see each instrument\'s identity and address.</p>'
    rows = "".join(
        f"<tr><td>{escape(each.role)}</td><td>{escape(each.identity)}<br>"
        f'<span class="small">{escape(each.resource)}</span></td><td>{escape(each.state)}</td></tr>'
        for each in connections
    )
    return f'<table class="instruments">{rows}</table>'


def log_line(entry: Entry) -> str:
    """One entry as plain text, on one line whatever the instrument sent."""
    text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in entry.text)
    return f"{entry.time:8.3f} s  {entry.role:<10} {_ARROWS[entry.direction]} {text}"


def log(entries: Sequence[Entry]) -> str:
    lines = escape("\n".join(map(log_line, entries))) or "Nothing has been sent."
    return f'<div class="log"><pre>{lines}</pre></div>'


def _state(station: Station, own: Driver | None) -> str:
    claim, shown, report = station.holder, station.driver, station.report
    if own is None and claim is None:
        ending = f"Stopped: {report.reason.rstrip('.')}. {report}" if report else "Not connected."
        return f"{ending} Press Connect to take control of the rig."
    if claim and claim.cancel.is_set():
        return "Stopping…"
    if own is None:
        doing = f" {shown.activity}…" if shown and shown.connected and shown.activity else ""
        who = "another tab" if shown and shown.connected else claim and claim.job
        return f"Watching: {who} has the rig. Stop works here too.{doing}"
    if own.activity or own.experiment is None:
        return f"{own.activity or 'Stopping'}…"
    if not own.experiment.bench.armed:
        return "Connected to the instruments listed below, and not armed. Arm allows outputs."
    if not own.experiment.spin_hz:
        return "Armed, with the rotor at rest. Spin it."
    if own.experiment.amplifier is None:
        return "Turning, with the pumps off. Apply a tuning."
    return "Pumping. Move σ or φb, or sweep one of them."


def _tile(name: str, value: float, form: str, note: str, tip: str, alarm: bool = False) -> str:
    shown = form.format(value).replace("-", "−") if math.isfinite(value) else "—"
    parts = f"<small>{name}</small><b>{shown}</b><small>{note}</small>"
    return f'<div class="tile{" alarm" * alarm}" title="{escape(tip)}">{parts}</div>'

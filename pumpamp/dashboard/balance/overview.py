"""The rig that is about to be balanced, as HTML."""

from importlib.resources import files

from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.station import Station
from pumpamp.model.machine import Machine, Plane, example_machine

_SKETCH = files("pumpamp.plots") / "drawings" / "rig.svg"


def rig_html(station: Station) -> str:
    """Its facts, and its sketch if it is the paper's rig."""
    machine = station.machine
    rows = "".join(
        f"<tr><th>{name}</th><td>{as_html(text)}</td></tr>" for name, text in _facts(machine).items()
    )
    papers = station.simulated and machine.modes == example_machine().modes
    sketch = f'<div class="sketch">{_SKETCH.read_text("utf-8")}</div>' if papers else ""
    return f'<h2>The rig</h2><div class="rig-facts"><table>{rows}</table>{sketch}</div>'


def _facts(machine: Machine) -> dict[str, str]:
    limits, service = machine.limits, machine.service
    return {
        "Balancing speed": f"{machine.spin_hz:g} Hz ({60 * machine.spin_hz:.0f} rpm)",
        "Critical speeds": _modes(machine),
        "Wiring": _wiring(machine),
        **{f"Plane {number}": _plane(plane) for number, plane in enumerate(machine.planes, 1)},
        "Stops at": f"{limits.displacement_um:g} µm of motion",
        "Grade wanted": f"G {service.grade:g}, for {service.mass_kg:g} kg at {service.speed_rpm:g} rpm"
        if service
        else "None yet. Give the rotor's mass and speed under How to correct.",
    }


def _modes(machine: Machine) -> str:
    if machine.modes is None:
        return "Not known, so only a plain job can be done. Survey measures them."
    modes = zip(machine.rotor.frequencies_hz, machine.rotor.damping_ratios, strict=True)
    return "\n".join(f"{hz:.4g} Hz, with {100 * ratio:.2g} % damping" for hz, ratio in modes)


def _wiring(machine: Machine) -> str:
    counts = f"{_count(machine.n_sensors, 'sensor')} and {_count(machine.n_coils, 'coil')}"
    loop = "a generator as the multiplier" if machine.loop.multiplier else "a feedback unit"
    return f"{counts}, with {loop}" if machine.n_coils else counts


def _plane(plane: Plane) -> str:
    places = f"{plane.holes} holes" if plane.holes else "Any angle"
    radius = f" at a radius of {plane.radius_mm:g} mm" if plane.radius_mm else ""
    return places + radius + (f", for up to {plane.max_grams:g} g" if plane.max_grams else "")


def _count(number: int, thing: str) -> str:
    return f"{number or 'no'} {thing}{'s' * (number > 1)}"

"""The Live page's left column: connecting, setting and sweeping."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from pumpamp.arrays import Floats
from pumpamp.dashboard import forms
from pumpamp.dashboard.elements import Knob
from pumpamp.dashboard.live import preview, readouts
from pumpamp.dashboard.live.driver import Driver
from pumpamp.dashboard.prompt import PromptCard
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.virtual.flawed import FLAWED_EXAMPLE
from pumpamp.virtual.truth import EXAMPLE

_MOST_POINTS = 100
_SIGMA_REACH = 6.0
_RIGS = {"Flawed, as a real one is": FLAWED_EXAMPLE, "Ideal": EXAMPLE}


class Controls:
    """Turns clicks into orders. They reach only a driver that this tab started, whatever a browser sends."""

    def __init__(self, tab: Tab, changed: Callable[[], None]) -> None:
        self._tab, self._station, self._changed = tab, tab.station, changed
        self.driver: Driver | None = None
        """This tab's own, from Connect until it has ended."""
        self.prompt = PromptCard(tab)
        self.cards = self._bench(), self._setting(), self._sweeps()

    def refresh(self) -> None:
        """Enable what can be done now, and show the setting that the bench has."""
        own, shown = self.driver, self._station.driver
        connected = own is not None and own.connected
        armed = connected and own is not None and own.claim is not None and own.claim.armed
        experiment = shown.experiment if shown and shown.connected else None
        amp = experiment.amplifier if experiment else None
        sweeping = own is not None and own.sweeping
        pumped = armed and amp is not None and not sweeping
        enabled: dict[Any, bool] = {
            self._connect: own is None and self._station.holder is None,
            self._rig: own is None,
            self._arm: connected and not armed and (self._station.simulated or self._clear.value),
            self._clear: connected and not armed,
            self._disconnect: connected,
            self._spin: armed and not sweeping,
            self._apply: armed and not sweeping and experiment is not None and experiment.spin_hz > 0,
            self._pumps_off: armed and amp is not None,
            self._cancel: sweeping,
        } | dict.fromkeys([*self._knobs.values(), self._sweep_sigma, self._sweep_phase], pumped)
        for widget, enable in enabled.items():
            widget.disabled = not enable
        self._tuning.object = readouts.tuning(
            preview.tuning(self._tab), self._tab.mode, self._station.machine
        )
        if shown is None or shown.idle or shown.sweeping:
            self._show(amp)

    def _bench(self) -> pn.Column:
        self._connect = self._button(
            "Connect", "Find the instruments, and switch every output off.", self._start, variant="contained"
        )
        self._arm = self._order(
            "Arm",
            "Allow outputs until the next Stop. Nothing moves yet.",
            self._arm_if_clear,
            color="warning",
            variant="contained",
        )
        self._disconnect = self._order(
            "Disconnect", "Ramp the pumps and the rotor down, and give up the rig.", Driver.disconnect
        )
        self._clear = forms.tick("The guard is shut and the hardware stop is in reach", "Needed to arm.")
        self._clear.visible = not self._station.simulated
        self._clear.param.watch(self._tab.guard(lambda _: self.refresh()), "value")
        built_in = self._station.simulated and self._station.truth == FLAWED_EXAMPLE
        tip = "A flawed rig has runout, drift, a wandering motor and more, so it follows the curves less."
        self._rig = forms.choice("Simulated rig", tip, _RIGS if built_in else {}, visible=built_in)
        buttons = forms.row(self._connect, self._arm, self._disconnect)
        return forms.card("1. Bench", self._rig, buttons, self._clear)

    def _setting(self) -> pn.Column:
        machine = self._station.machine
        speed = forms.box(
            "Speed (Hz)", f"Up to {machine.limits.spin_hz:g} Hz. 0 brings the rotor to rest.", machine.spin_hz
        )
        self._spin = self._order(
            "Spin",
            "Ramp to this speed. The pumps pause meanwhile, and the unpumped motion is measured.",
            lambda driver: driver.spin(forms.required(speed)),
            align="center",
        )
        self._apply = self._order(
            "Apply this tuning",
            "Pump with Explore's mode, ε, κ, γ, σ and phases. Damping, speed and force are the rig's own.",
            lambda driver: driver.apply(preview.tuning(self._tab), self._tab.mode),
        )
        self._pumps_off = self._order(
            "Pumps off", "Ramp both pumps down. The rotor keeps turning.", lambda driver: driver.apply(None)
        )
        self._tuning = forms.markup()
        self._knobs = {
            "sigma": self._knob(
                "sigma",
                "σ, detuning",
                _SIGMA_REACH,
                0.01,
                "The line is at 1 + εσ times the mode's frequency.",
            ),
            "phi_b": self._knob("phi_b", "φb, phase of pump b (°)", 180, 1, "A lead, against the tacho."),
        }
        rows = forms.row(speed, self._spin), self._tuning, forms.row(self._apply, self._pumps_off)
        return forms.card("2. Setting", *rows, *self._knobs.values())

    def _sweeps(self) -> pn.Column:
        low, high = preview.SPANS["sigma"]
        first = forms.box("σ from", "The σ sweep's first value.", low)
        last = forms.box("σ to", "The σ sweep's last value.", high)
        points = forms.box("Points", "In either sweep. Each waits until the response has settled.", 9)

        def sigmas() -> Floats:
            ends = forms.required(first), forms.required(last)
            if ends[0] == ends[1]:
                raise InputError(f"σ from and σ to are both {ends[0]:g}, but must differ.")
            return np.linspace(*ends, _count(points))

        self._sweep_sigma = self._order(
            "Sweep σ", "Step σ at the present φb.", lambda driver: driver.sweep("sigma", sigmas())
        )
        self._sweep_phase = self._order(
            "Sweep φb",
            "Step φb from −90° to 90°, its whole period, at the present σ.",
            lambda driver: driver.sweep("phi_b", np.linspace(*preview.SPANS["phi_b"], _count(points))),
        )
        self._cancel = self._order(
            "Cancel",
            "End the sweep, keep its points, and go back to the setting before.",
            Driver.cancel_sweep,
        )
        buttons = forms.row(self._sweep_sigma, self._sweep_phase, self._cancel)
        return forms.card("3. Sweep", forms.row(first, last, points), buttons)

    def _start(self) -> None:
        def ended(error: Exception | None = None) -> None:
            self.driver, self._clear.value = None, False
            if error:
                self._tab.show_error(error)
            self._changed()

        if self.driver is None:
            self.driver = Driver(
                self._station, self._tab.heartbeat, self.prompt.prompter, truth=self._rig.value
            )
            self._tab.run(self.driver.run, ended, ended)

    def _arm_if_clear(self, driver: Driver) -> None:
        if self._station.simulated or self._clear.value:
            driver.arm()

    def _own_driver(self) -> Driver:
        if self.driver is None:
            raise InputError("This tab does not control the rig. It can watch, and press Stop.")
        return self.driver

    def _order(self, label: str, tip: str, order: Callable[[Driver], object], **looks: Any) -> forms.Button:
        return self._button(label, tip, lambda: order(self._own_driver()), **looks)

    def _button(self, label: str, tip: str, action: Callable[[], object], **looks: Any) -> forms.Button:
        def act() -> None:
            self._tab.banner.clear()
            action()
            self._changed()

        return forms.button(self._tab, label, tip, act, **looks)

    def _knob(self, name: str, label: str, reach: float, step: float, tip: str) -> Knob:
        return Knob(
            self._tab.guard(partial(self._turned, name)),
            label=label,
            description=f"{tip} It is applied when you let go, or press Enter.",
            reach=reach,
            step=step,
            sizing_mode="stretch_width",
            margin=6,
            css_classes=[f"live-{name}"],
        )

    def _turned(self, name: str, text: str) -> None:
        self._tab.banner.clear()
        knob = self._knobs[name]
        knob.value = text
        value = forms.parse(knob.label, text)
        self._own_driver().adjust(name, math.radians(value) if name == "phi_b" else value)

    def _show(self, amp: Amplifier | None) -> None:
        """Turn the knobs to what the bench has, which also takes back a value that was refused."""
        self._knobs["sigma"].value = f"{amp.sigma:.6g}" if amp else ""
        self._knobs["phi_b"].value = f"{math.degrees(amp.phi_b):.6g}" if amp else ""


def _count(box: forms.Box) -> int:
    count = forms.required(box)
    if not isinstance(count, int) or not 2 <= count <= _MOST_POINTS:
        raise InputError(f"{box.label} is {count:g}, but must be a whole number from 2 to {_MOST_POINTS}.")
    return count

from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import panel as pn
import pytest

from pumpamp import Amplifier, InputError, Mass, Rotor, plots, steady_states
from pumpamp.records.record import make_record

RIG = Rotor.paper_rig()
SIGMAS = {"sigma": np.linspace(-3, -1, 5)}
TIME = np.arange(2000) / 1000
RECORD = make_record(TIME, {"x1": (3 * np.cos(2 * np.pi * 8 * TIME), "mm"), "tacho": (TIME, "V")})


def drawn(overlay):
    hv.render(overlay, backend="bokeh")
    return {each.label: each.dimension_values(0) + 1j * each.dimension_values(1) for each in overlay}


def test_compare_draws_each_result_and_its_markers():
    weak, strong = (steady_states(Amplifier(force=force), SIGMAS) for force in (1, 2))
    layers = drawn(plots.compare({"weak": weak, "strong": strong}, simulated={"strong": weak}))
    assert layers["strong"].imag[:5] == pytest.approx(strong.a0.values.ravel())
    assert layers["strong, simulated"].imag == pytest.approx(weak.a0.values.ravel())
    assert "weak, simulated" not in layers


def test_an_arrow_runs_from_its_tail_to_its_head_and_a_line_both_ways():
    layers = drawn(plots.vectors({"a": 3 + 4j, "b": (1j, 2 + 0j)}, lines={"either": np.pi / 2}))
    assert layers["a"][:2].tolist() == [0, 3 + 4j]
    assert layers["b"][:2].tolist() == [1j, 2]
    assert np.angle(layers["either"], deg=True) == pytest.approx([-90, 90])


def test_a_circle_has_its_centre_and_radius():
    delta = np.array([0, 1, 2.5, 4])
    layers = drawn(plots.circles({"run": (delta, 2 - 1j + 0.5j * np.exp(1j * delta))}))
    assert layers["run, centre"] == pytest.approx([2 - 1j])
    assert abs(layers["run, fit"] - (2 - 1j)) == pytest.approx(0.5)


def test_the_response_to_imbalance_peaks_at_the_mode_that_it_drives():
    couple = [Mass(1, 5, 0), Mass(2, 5, 180)]
    layers = drawn(plots.imbalance_response(RIG, {"couple": couple, "none": []}, spin_hz=8))
    assert max(layers["couple"], key=np.imag).real == pytest.approx(29.1)
    assert layers["spin speed"][0] == pytest.approx(8 + 1e6j * abs(RIG.response(couple, 8)).max())


def test_mode_shapes_are_drawn_at_the_planes():
    assert drawn(plots.mode_shapes(RIG))["Mode 2, 29.1 Hz"].tolist() == [1 + 0.6312j, 2 - 0.6645j]


def test_a_record_keeps_its_own_unit():
    spectrum = plots.record_spectrum(RECORD, ["x1"])
    assert max(drawn(spectrum)["x1"], key=np.imag) == pytest.approx(8 + 3j, abs=0.01)
    assert hv.render(spectrum, backend="bokeh").yaxis.axis_label == "amplitude (mm)"
    assert len(plots.record_traces(RECORD)) == 2


def test_a_live_plot_follows_its_widget_and_outlives_a_refusal():
    def draw(force):
        return plots.compare({"a": steady_states(Amplifier(force=force), SIGMAS)}), f"P < **{force}**"

    slider = pn.widgets.FloatSlider(start=-1, end=2, value=1)
    view = plots.live(draw, force=slider)
    source = view.select(pn.pane.Bokeh)[0].object.select_one({"name": "a"}).data_source
    before = source.data["a0"][0]
    slider.value = -1
    assert "force is -1" in view[-1].value
    slider.value = 2
    assert view[-1].value == "P &lt; <b>2</b>"
    assert source.data["a0"][0] == pytest.approx(2 * before, rel=0.01)


@pytest.mark.parametrize("name", ["oscillator", "disc", "rig"])
def test_a_drawing_is_svg_with_a_title(name):
    assert ElementTree.fromstring(plots.drawing(name).object)[0].tag == "{http://www.w3.org/2000/svg}title"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.drawing("disk"), "Did you mean 'disc'"),
        (lambda: plots.compare({}), "sweep nothing"),
        (lambda: plots.compare({"a": steady_states(Amplifier(), SIGMAS)}, "a1"), "variable is 'a1'"),
        (lambda: plots.compare({}, simulated={"a": None}), "simulated has 'a'"),
        (lambda: plots.record_traces(RECORD, ["x2"]), "no channel 'x2'"),
        (lambda: plots.record_spectrum(RECORD, ["x1", "tacho"]), "differ in unit"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(InputError, match=message):
        draw()

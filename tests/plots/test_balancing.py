from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest

from pumpamp.errors import InputError
from pumpamp.plots import circles, glides
from pumpamp.plots.glides import glide_layers, glide_plot, glides_by_mode
from pumpamp.plots.polar import polar
from pumpamp.plots.preview import channel_plot
from pumpamp.plots.run_up import run_up
from pumpamp.plots.style import FedPlot
from pumpamp.plots.sweeps import sweep_amplitudes, sweep_circles, sweeps_of
from pumpamp.records.record import make_record
from tests.balancing.results import from_influence, full_result, glided_result


def layer(overlay, label):
    return next(each for each in overlay if each.label == label).array([0, 1])


def test_a_quarter_turn_with_the_rotation_is_left_of_the_zero_mark():
    (dial,) = polar(from_influence([[1]], [80j]))
    assert layer(dial, "Imbalance")[0] == pytest.approx([-1, 0])
    assert layer(dial, "Correction")[0] == pytest.approx([1, 0])
    figure = hv.render(dial, backend="bokeh")
    assert figure.frame_width == figure.frame_height


def test_captures_lie_on_their_fitted_curves():
    sweeps = sweeps_of(full_result(), 1)
    amplitudes, rings = sweep_amplitudes(sweeps), sweep_circles(sweeps)
    degrees, a0 = layer(amplitudes, "Run 2").T
    assert np.interp(degrees, *layer(amplitudes, "Run 2, fit").T) == pytest.approx(a0)
    radii = np.linalg.norm(layer(rings, "Run 2") - layer(rings, "Run 2, centre"), axis=1)
    assert radii == pytest.approx([abs(sweeps["Run 2"].c2)] * 4)


def test_circles_takes_a_results_sweeps_and_draws_no_curve_through_two_points():
    first, *_ = sweeps = full_result().sweeps
    assert layer(circles(sweeps), "Run 1, mode 1, centre")[0] == pytest.approx([first.c1.real, first.c1.imag])
    short = replace(first, delta=first.delta[:2], z=first.z[:2])
    assert not len(layer(circles([short]), "Run 1, mode 1, fit"))
    assert np.isnan(layer(sweep_amplitudes({"Run": short}), "Run, fit")[:, 1]).all()


def test_a_glide_is_drawn_with_its_fit_and_can_be_fed():
    result = glided_result()
    runs = glides_by_mode(result.glides)[2]
    glide = runs["Trial run 1"]
    assert layer(list(glides(result))[1], "Trial run 1, fit")[:, 1] == pytest.approx(np.abs(glide.fitted))
    empty = replace(glide, time=glide.time[:0], measured=glide.measured[:0], fitted=glide.fitted[:0])
    live = FedPlot(glide_plot(dict.fromkeys(runs, empty)))
    live.feed(glide_layers({"Trial run 1": replace(glide, fitted=np.nan * glide.fitted)}))
    assert live.table().a0.to_numpy() == pytest.approx(np.abs(glide.measured))


def test_the_run_up_peaks_at_a_critical_speed():
    before, after = (
        layer(run_up(full_result()), label) for label in ("Before", "After, with the 95 % circles")
    )
    assert before[before[:, 1].argmax(), 0] == pytest.approx(29.1)
    assert (after[:, 1] < before[:, 1]).all()


def test_what_a_result_lacks_cannot_be_plotted():
    with pytest.raises(InputError, match="model of the rotor"):
        run_up(from_influence([[1]], [1]))
    with pytest.raises(InputError, match="use glides"):
        circles(glided_result().sweeps)
    with pytest.raises(InputError, match="use circles"):
        glides(full_result())
    with pytest.raises(InputError, match="mode is 3"):
        sweeps_of(full_result(), 3)


def test_a_long_preview_keeps_a_single_sample_pulse():
    samples = np.zeros(1_000_000)
    samples[123_457] = 5
    plot = channel_plot(make_record(np.arange(1e6), {"{tacho}": (samples, "V")}), "{tacho}")
    assert len(plot) <= 2000
    assert [123_457, 5] in plot.array().tolist()
    assert hv.render(plot, backend="bokeh").title.text == "{tacho} (V)"

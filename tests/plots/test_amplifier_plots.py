import holoviews as hv
import numpy as np
import pytest

from pumpamp import Amplifier, InputError, simulate, steady_states
from pumpamp.plots.axes import useful_limits
from pumpamp.plots.motion import spectrum_plot, trace
from pumpamp.plots.response import response
from pumpamp.plots.stability_map import stability_map
from pumpamp.plots.style import FedPlot
from pumpamp.solvers.simulate import spectrum

HARDENING = Amplifier(kappa2=0, kappa3=5 / 3, gamma_a=6, gamma_b=4, force=2, phi_b=1)
SIGMAS = {"sigma": np.linspace(-3, 6, 91)}


def solve(amp, **sweep):
    return steady_states(amp, sweep, warn=False)


def layer(overlay, label):
    return next(element for element in overlay if element.label == label)


def drawn(overlay, label):
    return {(x, y) for x, y in layer(overlay, label).array() if np.isfinite(y)}


def states(result, stable):
    table = result.to_dataframe().reset_index()
    return set(map(tuple, table[table.stable == stable][["sigma", "a0"]].values))


def test_stable_states_are_solid_and_unstable_ones_dashed():
    result = solve(HARDENING, **SIGMAS)
    plot = response(result)
    assert drawn(plot, "formula") == states(result, 1)
    assert drawn(plot, "formula, unstable") > states(result, 0)
    assert len(drawn(plot, "formula, unstable") & states(result, 1)) == 2  # where they join, at the two folds
    dashes = [layer(plot, label).opts.get().kwargs["line_dash"] for label in ("formula", "formula, unstable")]
    assert list(map(bool, dashes)) == [False, True]


def test_no_line_runs_from_one_branch_to_the_next():
    x = layer(response(solve(HARDENING, **SIGMAS)), "formula").dimension_values(0)
    steps = np.diff(x)
    assert steps[np.isfinite(steps)] == pytest.approx(0.1)


def test_angles_are_in_degrees():
    amp = Amplifier(phi_b=np.pi / 2)
    plot = response(solve(amp, phi_b=np.linspace(0, np.pi, 5)), point=solve(amp, phi_b=[amp.phi_b]))
    assert sorted(x for x, _ in drawn(plot, "formula")) == [0, 45, 90, 135, 180]
    assert [x for x, _ in drawn(plot, "operating point")] == [90]


def test_an_unstable_operating_point_is_still_marked():
    amp = Amplifier(gamma_a=5, sigma=0)
    assert len(drawn(response(solve(amp, **SIGMAS), point=solve(amp, sigma=[0])), "operating point")) == 1


def test_points_that_did_not_converge_are_left_out():
    result = solve(Amplifier(), sigma=[-3, -2, -1])
    plot = response(result, exact=result.assign(converged=("sigma", [True, False, True])))
    assert sorted(x for x, _ in drawn(plot, "exact")) == [-3, -1]


def test_both_directions_of_a_simulated_sweep_become_markers():
    swept = simulate(Amplifier(), {"sigma": [-3.0, -2.0]}, carry=True, samples=2, tolerance=1e-4)
    plot = response(solve(Amplifier(), **SIGMAS), simulated=swept)
    assert layer(plot, "simulated").dimension_values(0).tolist() == [-3, -2, -3, -2]


def test_a_pole_does_not_flatten_the_rest_but_the_operating_point_stays_in_view():
    values = 1 / np.abs(np.linspace(-1, 1, 401) + 1e-12)
    assert 10 < useful_limits(values, keep=np.array([]))[1] < 120
    assert 5000 < useful_limits(values, keep=np.array([5000.0]))[1] < 10_000


@pytest.mark.parametrize("values", [[], [np.nan], [0.0], [np.inf]])
def test_limits_of_nothing_are_still_a_range(values):
    low, high = useful_limits(np.array(values), keep=np.array(values))
    assert low < 0 < high < 2


def test_the_map_is_blank_where_nothing_is_stable_and_veiled_where_several_are():
    grid = {"sigma": np.linspace(-3, 3, 3), "gamma_a": np.array([1.0, 6.0])}
    linear, hardening = (stability_map(solve(amp, **grid)) for amp in (Amplifier(), HARDENING))
    blank = np.isnan(layer(linear, "value").dimension_values(2, flat=False))
    assert blank.tolist() == [[False, False, False], [False, True, False]]
    assert layer(hardening, "several stable").dimension_values(2, flat=False)[1].tolist() == [0, 1, 1]
    hv.render(linear)


def test_the_trace_and_the_spectrum_draw_a_simulation():
    motion = simulate(Amplifier(), settle=True)
    np.testing.assert_array_equal(layer(trace(motion), "simulated").dimension_values(1), motion.x)
    omega, amplitude = layer(spectrum_plot(spectrum(motion)), "simulated").array().T
    assert (omega[amplitude.argmax()], amplitude.max()) == pytest.approx((0.988, 1.397), rel=0.01)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: response(solve(Amplifier())), "sweeps nothing"),
        (lambda: response(solve(Amplifier(), **SIGMAS), "a_r"), "Did you mean 'ar'"),
        (lambda: response(solve(Amplifier(), **SIGMAS), point=solve(Amplifier())), "has no sigma"),
        (
            lambda: response(solve(Amplifier(), **SIGMAS), exact=solve(Amplifier(), force=[1, 2])),
            "exact sweeps force",
        ),
        (lambda: stability_map(solve(Amplifier(), **SIGMAS)), "needs two"),
        (lambda: stability_map(solve(Amplifier(), force=[1, 2, 4], **SIGMAS)), "force to rise in even steps"),
        (lambda: trace(simulate(Amplifier(), {"force": [1, 2]}, duration=1)), "also runs over force"),
    ],
)
def test_a_result_of_the_wrong_shape_is_explained(draw, words):
    with pytest.raises(InputError, match=words):
        draw()


def test_a_fed_plot_keeps_its_models_and_sends_only_what_changed():
    plot = FedPlot(response(solve(Amplifier(), **SIGMAS)))
    models, sent = plot.figure.references(), []
    for renderer in plot.figure.renderers:
        renderer.data_source.on_change("data", lambda attr, old, new, name=renderer.name: sent.append(name))
    newer = response(solve(HARDENING, **SIGMAS))
    plot.show(newer)
    plot.show(newer)
    assert sent == ["formula", "formula, unstable"]
    assert plot.figure.references() == models
    assert (plot.figure.y_range.start, plot.figure.y_range.end) == newer.opts.get().kwargs["ylim"]
    assert set(map(tuple, plot.table().query("curve == 'formula'").values[:, 1:])) == drawn(newer, "formula")

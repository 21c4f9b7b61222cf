import math
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from pumpamp import Amplifier, InputError, Mass, Rotor, simulate, steady_states, tune
from pumpamp.errors import Cancelled
from pumpamp.model.feedback import feedback_for
from pumpamp.solvers.simulate import spectrum
from tests.solvers.time_domain.peer import dop853, error_of

PHASED = Amplifier(phi_a=0.3, phi_b=0.7, phi_r=0.2, force=2)
HARDENING = Amplifier(kappa2=0, kappa3=5 / 3, gamma_a=6, gamma_b=4, phi_b=1, force=2)
LINEAR = Amplifier(kappa2=0, kappa3=0)
THREE_MODES = Rotor(
    frequencies_hz=[15, 27, 44],
    damping_ratios=[0.01, 0.006, 0.004],
    shapes=[[0.5, 0.7, 0.4], [0.7, 0.2, -0.6], [0.5, -0.7, 0.5]],
)


@pytest.mark.parametrize(
    ("amp", "start", "duration"),
    [
        (PHASED, (0, 0), 300),
        (Amplifier(sigma=0, gamma_a=5), (20, -5), 300),
        (HARDENING, (400, 0), 30),
        (Amplifier(epsilon=0.2, gamma_a=2, gamma_b=2, sigma=20), (1, 1), 40),
        (Amplifier(epsilon=0.5, zeta=30, gamma_a=1, gamma_b=1), (1, 0), 10),
        (Amplifier(zeta=0, omega_r=0.9999), (0, 0), 100),
    ],
    ids=["phases", "large", "very stiff", "fast pump", "overdamped", "resonant"],
)
def test_the_trace_keeps_its_tolerance_against_dop853(amp, start, duration):
    exact = dop853(amp, np.linspace(0, duration, 7), start)
    for tolerance in (1e-3, 1e-6, 1e-9):
        trace = simulate(amp, duration=duration, samples=7, start=start, tolerance=tolerance)
        assert trace.status == "ok"
        assert error_of(trace, exact) <= tolerance
        assert trace.error <= tolerance


@pytest.mark.parametrize("damping", [0, 0.02, 1, 3, 50])
def test_free_motion_is_the_matrix_exponential(damping):
    amp = LINEAR.replace(epsilon=0.5, zeta=2 * damping, gamma_a=0, gamma_b=0, force=0, sigma=0)
    trace = simulate(amp, duration=10, samples=11, start=(1, 2))
    exact = [expm(tau * np.array([[0, 1], [-1, -2 * damping]])) @ [1, 2] for tau in range(11)]
    np.testing.assert_allclose(np.transpose([trace.x, trace.v]), exact, atol=1e-12)


@pytest.mark.parametrize("name", Amplifier.names())
def test_a_point_of_a_sweep_is_that_amplifier_alone(name):
    values = getattr(PHASED, name) * np.linspace(0.5, 2, 37)
    swept = simulate(PHASED, {name: values}, duration=50, samples=3)
    for index in (0, 20, 36):
        alone = simulate(PHASED.replace(**{name: values[index]}), duration=50, samples=3)
        np.testing.assert_allclose(swept.x[index], alone.x, rtol=1e-12)


@pytest.mark.parametrize("form", ["decoupled", "paper"])
@pytest.mark.parametrize(("rotor", "mode"), [(Rotor.paper_rig(), 1), (THREE_MODES, 2)])
def test_a_rotor_moves_as_its_mass_damping_and_stiffness_matrices_say(rotor, mode, form):
    imbalance, spin = [Mass(1, 3000, 30), Mass(2, 2000, 130)], math.tau * 8
    amp = tune(rotor.amplifier(mode, imbalance=imbalance)).replace(phi_a=0.5, phi_b=1)
    trace = simulate(
        amp, duration=60, samples=13, rotor=rotor, mode=mode, imbalance=imbalance, form=form, tolerance=1e-8
    )

    law, omegas, inverse = (
        feedback_for(rotor, mode, amp, form),
        math.tau * rotor.frequencies_hz,
        rotor.modal_filter,
    )
    mass, damping, stiffness = (
        inverse.T * diagonal @ inverse for diagonal in (1, 2 * rotor.damping_ratios * omegas, omegas**2)
    )
    pull, omega = np.zeros(rotor.n_planes, complex), omegas[mode - 1]
    pull[:2] = [1e-6 * spin**2 * complex(each) for each in imbalance]

    def slope(time, state):
        x, v = np.split(state, 2)
        pump = amp.gamma_a * math.cos(amp.omega_a * omega * time + amp.phi_a)
        pump += amp.gamma_b * math.cos(amp.omega_b * omega * time + amp.phi_b)
        force = (pull * np.exp(1j * spin * time)).real + law.force(amp.epsilon * pump, x)
        return [*v, *np.linalg.solve(mass, force - damping @ v - stiffness @ x)]

    others = rotor.response(imbalance, 8)
    others -= rotor.shapes[:, mode - 1] * (inverse[mode - 1] @ others)
    start, times = [*others.real, *-spin * others.imag], trace.tau.values / omega
    exact = solve_ivp(slope, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-14).y[: len(mass)]
    np.testing.assert_allclose(trace.displacement.T, exact, atol=1e-7 * np.abs(exact).max())


def test_a_trace_is_kept_up_to_where_it_diverges():
    amp = Amplifier(kappa3=0)
    trace = simulate(amp, duration=20, samples=201, start=(-120, 0))
    assert trace.status == "diverged"
    assert 20 < trace.x.count() < 200
    assert error_of(trace.isel(tau=slice(20)), dop853(amp, trace.tau[:20], (-120, 0))) < 1e-6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("amp", [Amplifier(force=1e15), LINEAR.replace(zeta=1e9)])
def test_a_value_beyond_reason_is_neither_a_divergence_nor_a_warning(amp):
    assert simulate(amp, duration=1, samples=2).status == "inaccurate"


def test_chaos_is_reported_as_inaccurate():
    amp = Amplifier(epsilon=0.5, zeta=0.05, kappa2=0, kappa3=4, gamma_a=8, gamma_b=6, sigma=0, force=1)
    trace = simulate(amp, duration=2000, samples=50)
    assert trace.status == "inaccurate"
    assert trace.error > 1e-2


def test_a_settled_trace_goes_on_with_the_running_phases_and_shows_its_tones():
    trace = simulate(PHASED, settle=True)
    first = trace.isel(tau=slice(200))
    begin = (first.x[0].item(), first.v[0].item())
    assert error_of(first, dop853(PHASED, first.tau, begin, first.theta0.item(), first.theta_r.item())) < 1e-6
    assert (trace.a0.item(), trace.psi0.item()) == pytest.approx((2.808928, 2.29148), abs=1e-5)
    amplitude = spectrum(trace)
    for omega, expected in ((PHASED.omega_a / 2, trace.a0), (PHASED.omega_r, trace.ar)):
        assert amplitude.sel(omega=omega, method="nearest") == pytest.approx(expected.item(), rel=2e-3)


def test_the_spectrum_of_a_sweep_keeps_its_axes_and_reads_the_mean():
    tau = np.linspace(0, 500, 2001)
    x = xr.DataArray([3 + 2 * np.cos(0.77 * tau), 0 * tau], {"force": [1, 0], "tau": tau})
    amplitude = spectrum(xr.Dataset({"x": x}))
    assert amplitude.sel(force=1, omega=[0, 0.77], method="nearest").values == pytest.approx([3, 2], rel=2e-3)
    assert not amplitude.sel(force=0).any()


def test_a_softening_sweep_jumps_at_different_places_up_and_down():
    amp, sweep = Amplifier(kappa3=0, gamma_a=5, gamma_b=4, phi_b=0.5), {"sigma": np.linspace(-1.5, 1.5, 25)}
    both = simulate(amp, sweep, carry=True, duration=1, samples=2)
    assert both.a0.sel(sigma=-1.5, direction="up") == pytest.approx(0.582465, abs=1e-5)
    assert min(abs(both.a0.sel(sigma=-1.5, direction="down") - a0) for a0 in (22.06573, 22.901179)) < 1e-4
    states = steady_states(amp, sweep, "time_domain", warn=False)
    assert (abs(both.a0 - states.a0).min("branch") < 1e-4).all()


def test_carried_rows_keep_their_places_and_recover_from_divergence():
    sweep = {"force": np.linspace(1, 3, 35), "sigma": [2, -2, 0]}
    both = simulate(LINEAR.replace(gamma_a=5), sweep, carry=True, duration=1, samples=2, threads=2)
    assert both.a0.dims == ("direction", "force", "sigma")
    assert (both.status == np.array(["ok", "ok", "diverged"])).all()
    expected = steady_states(LINEAR.replace(gamma_a=5), sweep, "time_domain", warn=False).a0[..., 0]
    np.testing.assert_allclose(both.a0, [expected, expected], rtol=1e-5)


def test_callers_on_several_threads_get_what_one_thread_gets():
    sweep = {"sigma": np.linspace(-3, 3, 300)}
    with ThreadPoolExecutor(4) as pool:
        one, *rest = pool.map(lambda n: simulate(PHASED, sweep, samples=5, threads=n), [1, 2, 3, 8])
    for result in rest:
        xr.testing.assert_identical(result, one)


@pytest.mark.parametrize("options", [{}, {"settle": True}, {"carry": True}])
def test_cancel_ends_work_that_would_take_hours(options):
    cancel = threading.Event()
    threading.Timer(0.05, cancel.set).start()
    with pytest.raises(Cancelled):
        simulate(PHASED, {"zeta": np.zeros(50_000)}, duration=1e7, samples=2, cancel=cancel, **options)


def test_memory_does_not_grow_with_duration():
    def peak(duration):
        tracemalloc.start()
        simulate(PHASED, duration=duration, samples=2)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(3e5) < 1.5 * peak(3e2)


def test_a_result_survives_a_file_with_its_inputs(tmp_path):
    result = simulate(PHASED, {"sigma": [-2, -1]}, carry=True, duration=5, samples=3)
    result.to_netcdf(tmp_path / "trace.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "trace.nc", engine="h5netcdf"), result)
    assert (result.attrs["force"], result.psi0.attrs["units"]) == (2, "rad")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 0}, "duration is 0"),
        ({"duration": math.nan}, "duration is nan"),
        ({"duration": "long"}, "duration is long"),
        ({"samples": 1}, "samples is 1"),
        ({"samples": 2.5}, "samples is 2.5"),
        ({"samples": 10**9}, "50,000,000"),
        ({"start": 1}, "start is 1"),
        ({"start": (0, math.inf)}, "two finite numbers"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"threads": 0}, "threads is 0"),
        ({"carry": True}, "no sweep"),
        ({"sweep": {"sigam": [1]}}, "Did you mean 'sigma'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(PHASED, **options)

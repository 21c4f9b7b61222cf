import threading

import numpy as np
import pytest

from pumpamp import Amplifier
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.modal import OtherModes
from pumpamp.solvers.time_domain.advance import SLICE, Run, advance, in_chunks
from pumpamp.solvers.time_domain.equations import Equations, states_at
from tests.solvers.time_domain.peer import dop853


def run(amp, start, span, steps, **options):
    equations = Equations.of(Grid(amp).points(), OtherModes())
    return advance(equations, states_at(*start, 1), span, np.array([steps]), None, **options)


def test_the_scheme_is_of_eighth_order():
    amp = Amplifier(epsilon=0.3, zeta=0.2, gamma_a=2, gamma_b=1, phi_a=1, phi_b=2, phi_r=3)
    exact = dop853(amp, [0, 12], (2, 1))[-1]
    coarse, fine = (abs(complex(*run(amp, (2, 1), 12, steps).trace[0, -1]) - exact) for steps in (40, 80))
    assert 7.5 < np.log2(coarse / fine) < 9


def test_samples_and_lines_are_right_across_the_slices_of_a_long_run():
    amp = Amplifier(kappa2=0, kappa3=0, gamma_a=0, gamma_b=0, phi_r=0.4)
    line = np.exp(0.4j) / (1 - amp.omega_r**2 + 0.02j * amp.omega_r)
    found = run(amp, (line.real, -amp.omega_r * line.imag), 9000, SLICE // 4, samples=11, project=True)
    exact = (line * np.exp(1j * amp.omega_r * np.linspace(0, 9000, 11))).real
    np.testing.assert_allclose(found.trace[0, :, 0], exact, atol=1e-10)
    np.testing.assert_allclose(found.lines[0], [0, line], atol=1e-10)


@pytest.mark.parametrize(("count", "threads"), [(1, 4), (17, 2), (1000, 1), (1000, 3)])
def test_chunks_cover_every_point_in_order(count, threads):
    numbers = np.arange(count)
    joined = in_chunks(lambda part: Run(numbers[part], -numbers[part], numbers[part]), count, threads)
    np.testing.assert_array_equal([joined.end, -joined.trace], [numbers, numbers])


def test_two_threads_work_at_once_and_a_helpers_error_reaches_the_caller():
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=60)

    def work(part):
        both.wait()
        if threading.current_thread() is not caller:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        in_chunks(work, 32, 2)

"""SciPy's LU routines, callable from compiled code. NumPy's `solve` cannot reuse its factors."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from pumpamp.arrays import Floats
from pumpamp.solvers.compiled import helper

Pivots = NDArray[np.int32]


def _routine(name: str, arguments: int) -> Any:
    # Bound by name rather than by address, so that the callers can be cached on disk.
    add_symbol(f"pumpamp_{name}", get_cython_function_address("scipy.linalg.cython_lapack", name))
    return types.ExternalFunction(f"pumpamp_{name}", types.void(*[types.voidptr] * arguments))


_getrf, _getrs = _routine("dgetrf", 6), _routine("dgetrs", 9)


@helper
def factorise(matrix: Floats, pivots: Pivots) -> int:
    """Overwrite `matrix` with its LU factors. Returns the sign of its determinant."""
    size, info = _boxed(len(matrix)), _boxed(0)
    _getrf(size.ctypes, size.ctypes, matrix.ctypes, size.ctypes, pivots.ctypes, info.ctypes)
    sign = 1
    for i in range(len(matrix)):
        sign *= -1 if (matrix[i, i] < 0) != (pivots[i] != i + 1) else 1
    return sign


@helper
def substitute(factors: Floats, pivots: Pivots, rows: Floats, transposed: bool) -> None:
    """Overwrite each row b of `rows` with the solution of Ax = b, or of Aᵀx = b."""
    size, count, info = _boxed(len(factors)), _boxed(1), _boxed(0)
    letter = np.empty(1, np.uint8)
    letter[0] = 78 if transposed else 84  # "N" or "T": LAPACK reads our rows as columns
    n = size.ctypes
    for row in rows:  # one at a time: for several, OpenBLAS wakes threads that cost more than they save
        _getrs(letter.ctypes, n, count.ctypes, factors.ctypes, n, pivots.ctypes, row.ctypes, n, info.ctypes)


@helper
def _boxed(number: int) -> Pivots:
    box = np.empty(1, np.int32)
    box[0] = number
    return box

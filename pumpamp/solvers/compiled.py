"""How the solvers are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, which mark what does not exist, so full fastmath is out.
_COMMON: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def compiled(*signature: Any, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, keeping the function's type for the type checker."""
    return cast(Callable[[Function], Function], njit(*signature, **options))


def kernel(function: Function) -> Function:
    """Called from Python: cached on disk, and free of the interpreter lock while it runs."""
    return compiled(cache=True, nogil=True, **_COMMON)(function)


def helper(function: Function) -> Function:
    """Called from kernels only. Without a wrapper for Python it compiles sooner."""
    return compiled(no_cpython_wrapper=True, forceinline=True, **_COMMON)(function)

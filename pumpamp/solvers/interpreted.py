"""Running compiled code as plain Python, for a first answer that cannot wait for the compiler."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def interpreted(function: Function) -> Function:
    """A twin of a solver's function, in which every kernel is the Python that it is compiled from.

    It is about a hundred times slower, and raises `ArithmeticError` or `ValueError` in places where a kernel
    would go on with inf or NaN. It does not reach a kernel that is called by a method or imported late.
    """
    return cast(Function, _twin(function, {}))


def _twin(value: Any, modules: dict[str, dict[str, Any]]) -> Any:
    source = getattr(value, "py_func", value) if callable(value) else value
    if not (isinstance(source, FunctionType) and source.__module__.startswith(f"{__package__}.")):
        return value
    if (home := source.__globals__["__name__"]) not in modules:
        modules[home] = {"__builtins__": source.__globals__["__builtins__"]}
        modules[home].update({name: _twin(each, modules) for name, each in source.__globals__.items()})
    twin = FunctionType(source.__code__, modules[home], None, source.__defaults__, source.__closure__)
    twin.__kwdefaults__ = source.__kwdefaults__
    return twin

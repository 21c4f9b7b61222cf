"""Param objects whose errors name the parameter, its value and its limit."""

import math
from functools import cache
from numbers import Real
from typing import Any, Self

import param

from pumpamp.errors import InputError, suggest


class Checked(param.Parameterized):
    """Refuses unknown names, and numbers that are not finite or lie outside their bounds."""

    def __init__(self, **values: Any) -> None:
        for name, value in values.items():
            self.check(name, value)
        super().__init__(**values)  # type: ignore[no-untyped-call]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _names_of(type(self)):
            self.check(name, value)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self.values().items())})"

    __str__ = __repr__

    @classmethod
    def names(cls) -> list[str]:
        """The parameters' names, in the order of their definition."""
        return list(_names_of(cls))

    @classmethod
    def check(cls, name: str, value: Any) -> None:
        """Raise `InputError` unless the parameter `name` may take `value`."""
        if name == "name":
            return
        if name not in cls.names():
            raise InputError(f"{cls.__name__} has no parameter {name!r}. {suggest(name, cls.names())}")
        spec = cls.param[name]
        if not isinstance(spec, param.Number):
            return
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            shown = value if isinstance(value, Real) else repr(value)
            raise InputError(f"{name} is {shown}, but must be a finite number.")
        number = float(value)
        low, high = spec.bounds or (None, None)
        low_allowed, high_allowed = spec.inclusive_bounds
        if low is not None and (number < low or (number == low and not low_allowed)):
            raise InputError(
                f"{name} is {value}, but must be {'at least' if low_allowed else 'above'} {low}."
            )
        if high is not None and (number > high or (number == high and not high_allowed)):
            raise InputError(
                f"{name} is {value}, but must be {'at most' if high_allowed else 'below'} {high}."
            )

    def values(self) -> dict[str, Any]:
        """Every parameter's value by name."""
        return {name: getattr(self, name) for name in self.names()}

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed."""
        return type(self)(**{**self.values(), **changes})


@cache
def _names_of(kind: type[param.Parameterized]) -> tuple[str, ...]:
    return tuple(name for name in kind.param if name != "name")

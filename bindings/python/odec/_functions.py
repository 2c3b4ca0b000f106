"""Python functions that models call."""

from __future__ import annotations

import inspect
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ._errors import Error


@dataclass(frozen=True)
class Function:
    """A pure function of one to three numbers, with one derivative for each argument or none.

    Differences stand in for missing derivatives. `arity` is needed only where the signature does not tell it.
    """

    value: Callable[..., float]
    derivatives: Sequence[Function | Callable[..., float]] = ()
    arity: int | None = None


def _arity(name: str, value: Callable[..., float]) -> int:
    if isinstance(count := getattr(value, "nin", None), int):  # A NumPy ufunc.
        return count
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:
        raise Error(f"cannot tell how many arguments '{name}' takes; give odec.Function(..., arity=N)") from None
    return sum(p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters)


class Faults(threading.local):
    """An exception in a function counts as NaN, so that a trial step can be retried. It is raised if the call fails."""

    last: Exception | None = None

    def describe(self, name: str, given: Function | Callable[..., float], arity: int | None = None) -> tuple[Any, ...]:
        """A function as _core takes it."""
        function = given if isinstance(given, Function) else Function(given)
        arity = arity or function.arity or _arity(name, function.value)

        def call(*arguments: float) -> float:
            try:
                return float(function.value(*arguments))
            except Exception as fault:
                self.last = fault
                return math.nan

        return name, arity, call, [self.describe(name, each, arity) for each in function.derivatives]

    def settle(self, failed: bool) -> None:
        fault, self.last = self.last, None
        if fault is not None and failed:
            raise fault

"""Python functions that models call."""

from __future__ import annotations

import inspect
import math
import threading
import weakref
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


class Faults:
    """Owns a model's functions. An exception in one counts as NaN, so that a trial step can be retried. It is raised
    if the call fails."""

    def __init__(self) -> None:
        self._calls: list[Callable[..., float]] = []
        self._local = threading.local()
        self.latest: BaseException | None = None
        """From any thread, a sweep's workers included."""

    @property
    def last(self) -> BaseException | None:
        """From this thread."""
        return getattr(self._local, "fault", None)

    def describe(self, name: str, given: Function | Callable[..., float], arity: int | None = None) -> tuple[Any, ...]:
        """A function as _core takes it."""
        function = given if isinstance(given, Function) else Function(given)
        arity = arity or function.arity or _arity(name, function.value)

        def call(*arguments: float) -> float:
            try:
                return float(function.value(*arguments))
            except BaseException as fault:
                self.latest = fault
                # A pure function fails again. If it does not, the exception came from a signal handler.
                if not isinstance(fault, Exception) or not _raises(type(fault), function.value, arguments):
                    raise
                self._local.fault = fault
                return math.nan

        # The collector cannot see into _core, so a strong reference there would keep any cycle alive.
        self._calls.append(call)
        return name, arity, weakref.proxy(call), [self.describe(name, each, arity) for each in function.derivatives]

    def settle(self, failed: bool) -> None:
        fault, self._local.fault = self.last, None
        if fault is not None and failed:
            raise fault

    def settle_sweep(self, failed: bool) -> None:
        fault, self.latest, self._local.fault = self.latest, None, None
        if fault is not None and failed:
            raise fault


def _raises(kind: type[Exception], value: Callable[..., float], arguments: Sequence[float]) -> bool:
    try:
        float(value(*arguments))
    except kind:
        return True
    return False

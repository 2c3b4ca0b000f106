"""The options of a run, and their translation for _core."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error

Array = NDArray[np.float64]
Span = Sequence[float] | None


class Options(TypedDict, total=False):
    """Keyword arguments of a run. What is left out, or None, comes from the model and then from odec's defaults."""

    method: str | None
    step: float | None
    """A fixed step; without it, steps are error-controlled."""
    max_step: float | None
    """No step is longer."""
    rtol: float | None
    atol: float | None
    corrector: Literal["converge", "pece", "pec"] | None
    base: Literal["cd", "midpoint", "cd4", "cd6", "cd8"] | None
    cd_order: Sequence[str] | None
    set: Mapping[str, float] | None
    """Parameters and initial values, by name."""
    seed: int | None
    """Fixes the random numbers; 0 by default."""
    stream: int | None
    """One of the seed's independent streams; 0 by default."""
    t_eval: ArrayLike | None
    """Rows at these times."""
    every: float | str | None
    """A row at this interval, or at every "step". In solve() and sweep() it may be a formula of parameters."""
    final: bool | None
    """Only the last row."""
    max_steps: int | None
    timeout: float | None
    """In seconds."""
    progress: Callable[[float, float], bool | None] | None
    """Called about twenty times a second with the time reached and the fraction done. Return False to cancel."""


def refuse_clock_types(name: str, values: ArrayLike) -> None:
    """NumPy would give their count of ticks, which are often nanoseconds."""
    kind = np.asarray(values).dtype.kind
    if kind in "mM":
        what, elapsed = ("dates", "(t - t[0])") if kind == "M" else ("durations", "t")
        raise Error(f"{name} holds {what}; give numbers in the model's unit, as by {elapsed} / np.timedelta64(1, 'h')")


def real_array(name: str, values: ArrayLike) -> Array:
    """Where no value may be missing."""
    if np.ma.is_masked(values):
        raise Error(f"{name} has masked values; leave them out with compressed(), or replace them with filled()")
    refuse_clock_types(name, values)
    return np.ascontiguousarray(values, dtype=np.float64)


def warn_if_sorted(request: Mapping[str, Any], times: Array) -> None:
    """`times` are those of a run's rows, and show which way it went."""
    if "at" not in request or len(times) == 0:
        return
    asked = request["at"][::-1] if times[-1] < times[0] else request["at"]
    if (asked[1:] < asked[:-1]).any():
        warnings.warn("t_eval is out of order, so it is sorted: the rows follow the run, not t_eval", stacklevel=3)


def state_vector(y: ArrayLike, size: int) -> Array:
    vector = real_array("the state", y)
    if vector.shape != (size,):
        raise Error(f"expected one number for each of the {size} states, not an array of shape {vector.shape}")
    return vector


def number(name: str, value: float) -> float:
    if isinstance(value, np.timedelta64 | np.datetime64 | np.ndarray):
        real_array(name, value)
    return float(value)


def numbers(values: Mapping[str, float] | None) -> dict[str, float]:
    return {str(name): number(str(name), value) for name, value in (values or {}).items()}


def _rows(given: dict[str, Any]) -> dict[str, Any]:
    is_final = bool(given.pop("final", False))
    if ("t_eval" in given) + ("every" in given) + is_final > 1:
        raise Error("give only one of t_eval, every and final")
    if "t_eval" in given:
        return {"at": real_array("t_eval", given.pop("t_eval"))}
    if "every" in given:
        every = given.pop("every")
        return {"rows": "step"} if every == "step" else {"every": number("every", every)}
    return {"rows": "final"} if is_final else {}


def settings(states: Sequence[str], t_span: Span, y0: ArrayLike | None, options: Options) -> dict[str, Any]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option '{min(unknown)}'; the options are {', '.join(Options.__annotations__)}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    result = _rows(given)
    if t_span is not None:
        if len(t_span) != 2:
            raise Error("t_span must be (start, end); give the times of the rows as t_eval")
        result["from"], result["to"] = real_array("t_span", t_span).tolist()
    start = {} if y0 is None else dict(zip(states, state_vector(y0, len(states)).tolist(), strict=True))
    result["set"] = start | numbers(given.pop("set", None))
    if progress := given.pop("progress", None):
        result["progress"] = lambda time, fraction: (answer := progress(time, fraction)) is None or bool(answer)
    if order := given.pop("cd_order", None):
        result["cd_order"] = order if isinstance(order, str) else ",".join(order)
    for name, value in given.items():
        # Lower case, since solve_ivp spells its methods BDF and DOP853.
        result[name] = str(value).lower() if name in ("method", "corrector", "base") else number(name, value)
    return result

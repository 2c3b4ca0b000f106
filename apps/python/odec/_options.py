"""The options of a run, and their translation for _core."""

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
    base: Literal["cd", "midpoint"] | None
    cd_order: Sequence[str] | None
    set: Mapping[str, float] | None
    """Parameters and initial values, by name."""
    seed: int | None
    """Fixes the random numbers; 0 by default."""
    stream: int | None
    """One of the seed's independent streams; 0 by default."""
    t_eval: ArrayLike | None
    """Rows at these times."""
    every: float | Literal["step"] | None
    """A row at this interval, or at every step."""
    final: bool | None
    """Only the last row."""
    max_steps: int | None
    timeout: float | None
    """In seconds."""
    progress: Callable[[float, float], bool | None] | None
    """Called about twenty times a second with the time reached and the fraction done. Return False to cancel."""


def state_vector(y: ArrayLike, size: int) -> Array:
    vector = np.ascontiguousarray(y, dtype=np.float64)
    if vector.shape != (size,):
        raise Error(f"expected one number for each of the {size} states, not an array of shape {vector.shape}")
    return vector


def numbers(values: Mapping[str, float] | None) -> dict[str, float]:
    return {str(name): float(value) for name, value in (values or {}).items()}


def _rows(given: dict[str, Any]) -> dict[str, Any]:
    chosen: list[dict[str, Any]] = []
    if "t_eval" in given:
        chosen.append({"at": np.ascontiguousarray(given.pop("t_eval"), dtype=np.float64)})
    if "every" in given:
        every = given.pop("every")
        chosen.append({"rows": "step"} if every == "step" else {"every": float(every)})
    if given.pop("final", False):
        chosen.append({"rows": "final"})
    if len(chosen) > 1:
        raise Error("give only one of t_eval, every and final")
    return chosen[0] if chosen else {}


def settings(states: Sequence[str], t_span: Span, y0: ArrayLike | None, options: Options) -> dict[str, Any]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option '{min(unknown)}'; the options are {', '.join(Options.__annotations__)}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    result = _rows(given)
    if t_span is not None:
        if len(t_span) != 2:
            raise Error("t_span must be (start, end); give the times of the rows as t_eval")
        result["from"], result["to"] = map(float, t_span)
    start = {} if y0 is None else dict(zip(states, state_vector(y0, len(states)).tolist(), strict=True))
    result["set"] = start | numbers(given.pop("set", None))
    if progress := given.pop("progress", None):
        result["progress"] = lambda time, fraction: (answer := progress(time, fraction)) is None or bool(answer)
    if order := given.pop("cd_order", None):
        result["cd_order"] = order if isinstance(order, str) else ",".join(order)
    for name, value in given.items():
        # Lower case, since solve_ivp spells its methods BDF and DOP853.
        result[name] = str(value).lower() if name in ("method", "corrector", "base") else float(value)
    return result

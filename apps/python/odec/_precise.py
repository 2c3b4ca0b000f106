"""Runs in double-double, which has about 32 digits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, cast

from . import _core
from ._errors import Error
from ._model import Model
from ._options import Array, Options, settings
from ._results import Solution, outcome_fields

Number = float | str | Decimal | Fraction
"""Whatever prints as a numeral or as a formula, such as "8/3". So the float 0.1 is a tenth."""


@dataclass(frozen=True, eq=False, repr=False)
class PreciseSolution(Solution):
    """A Solution, whose floats are the numbers rounded."""

    low: Array = field(repr=False)
    """What that has left out of `table`."""

    def digits(self, name: str) -> list[Decimal]:
        """A column, to 32 digits."""
        if name not in self.columns:
            raise KeyError(name)
        column = self.columns.index(name)
        parts = zip(self.table[:, column].tolist(), self.low[:, column].tolist(), strict=True)
        return [Context(prec=32).add(Decimal(high), Decimal(low)) for high, low in parts]


def _texts(values: Iterable[tuple[str, Number]]) -> dict[str, str]:
    return {str(name): str(value) for name, value in values}


class PreciseModel:
    """A model with its numbers read again, to 32 digits. Raises Error for one that double-double does not serve.

    `constants` give more digits of those that the model was compiled with.
    """

    def __init__(self, model: Model, constants: Mapping[str, Number] | None = None) -> None:
        self.model = model
        self._constants = _texts((constants or {}).items())
        self._core = _core.PreciseModel(model._core, self._constants)

    def __reduce__(self) -> tuple[Any, ...]:
        return PreciseModel, (self.model, self._constants)

    def solve(
        self,
        t_span: Sequence[Number] | None = None,
        y0: Sequence[Number] | None = None,
        *,
        step: Number | None = None,
        every: Number | None = None,
        t_eval: Iterable[Number] | None = None,
        set: Mapping[str, Number] | None = None,
        **options: Any,
    ) -> PreciseSolution:
        """As Model.solve(), with the same further options."""
        states = self.model.states
        if t_span is not None and len(t_span) != 2:
            raise Error("t_span must be (start, end); give the times of the rows as t_eval")
        if y0 is not None and len(y0) != len(states):
            raise Error(f"expected one number for each of the {len(states)} states, not {len(y0)}")
        # These two stand in for the rows, so that their kind is checked as in any run.
        kind: dict[str, Any] = {"t_eval": None if t_eval is None else [], "every": None if every is None else "step"}
        request = settings(states, None, None, cast("Options", options | kind))

        start, end = (None, None) if t_span is None else t_span
        given = {"from": start, "to": end, "step": step, "every": None if every == "step" else every}
        times = {name: [str(value)] for name, value in given.items() if value is not None}
        times["at"] = [] if t_eval is None else [str(time) for time in t_eval]
        values = _texts(() if y0 is None else zip(states, y0, strict=True)) | _texts((set or {}).items())
        outcome, parts = self._core.solve(request, times, values)
        columns = self.model.columns
        table, low = (parts[which::2].reshape(-1, len(columns)) for which in (0, 1))
        y = table[:, 1 : 1 + len(states)].T
        return PreciseSolution(**outcome_fields(outcome), t=table[:, 0], y=y, columns=columns, table=table, low=low)

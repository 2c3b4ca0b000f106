"""What runs return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._options import Array

_ENDINGS = {
    "done": (0, "The end time was reached."),
    "stopped": (1, "A stop event fired."),
    "cancelled": (-2, "The run was cancelled."),
    "failed": (-1, ""),
}


def outcome_fields(raw: Mapping[str, Any]) -> dict[str, Any]:
    status, message = _ENDINGS[raw["ending"]]
    return {"status": status, "message": raw["message"] or message, "warnings": raw["warnings"], "stats": raw["stats"]}


def _column(columns: Sequence[str], table: Array, name: str) -> Array:
    """`u` stands for every `u[...]`, one to a row."""
    if name in columns:
        return table[:, columns.index(name)]
    if family := [i for i, column in enumerate(columns) if column.startswith(name + "[")]:
        return table[:, family].T
    raise KeyError(name)


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a run ended."""

    status: int
    """0: the end was reached. 1: a `stop` event fired. -1: the integration failed. -2: it was cancelled."""
    message: str
    warnings: list[str]
    stats: dict[str, Any]
    """What `odec --stats` prints."""

    @property
    def success(self) -> bool:
        return self.status >= 0

    @property
    def nfev(self) -> int:
        return int(self.stats["rhs_evals"])

    @property
    def njev(self) -> int:
        return int(self.stats["jacobian_evals"])


@dataclass(frozen=True, eq=False)
class Solution(Outcome):
    """A trajectory, with the fields of solve_ivp's result. `solution["x"]` is any column by name."""

    t: Array
    y: Array
    """A row for each state and a column for each time."""
    columns: tuple[str, ...]
    table: Array = field(repr=False)
    """A row for each time, laid out as `columns`. `t` and `y` are views of it."""

    def __getitem__(self, name: str) -> Array:
        return _column(self.columns, self.table, name)


@dataclass(frozen=True, eq=False)
class Spectrum(Outcome):
    exponents: Array
    """Largest first; empty unless the run succeeded."""


@dataclass(frozen=True, eq=False)
class Verification(Outcome):
    """How far the answer of a run can be trusted. If the run or its check was cancelled, these fields mean nothing."""

    error_estimate: float
    """The largest absolute error among the states at the end; infinite if the stricter run did not get there."""
    trusted_until: float
    """Up to this time every state is right to about 1% of its range."""
    digits: float
    """How many hold throughout that time, in the worst state."""
    summary: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """The rows of many runs, in order. `sweep["x"]` is a column or a varied name, with one value for each row."""

    varied: dict[str, Array]
    """One value for each run."""
    success: NDArray[np.bool_]
    """One for each run; false for those that failed, and those that a cancelled sweep did not reach."""
    messages: dict[int, str]
    """Why each failed run failed."""
    run: NDArray[np.intp]
    """The run that each row belongs to."""
    columns: tuple[str, ...]
    table: Array = field(repr=False)

    def __getitem__(self, name: str) -> Array:
        if name in self.varied and name not in self.columns:
            return self.varied[name][self.run]
        return _column(self.columns, self.table, name)

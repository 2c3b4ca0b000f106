"""What runs return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._options import Array

_LONGEST_LEGEND = 20
_ENDINGS = {
    "done": (0, "The end time was reached."),
    "stopped": (1, "A stop event fired."),
    "cancelled": (-2, "The run was cancelled."),
    "failed": (-1, ""),
}


def outcome_fields(raw: Mapping[str, Any]) -> dict[str, Any]:
    status, message = _ENDINGS[raw["ending"]]
    return {"status": status, "message": raw["message"] or message, "warnings": raw["warnings"], "stats": raw["stats"]}


def brief(names: Sequence[str]) -> str:
    most = 8
    rest = f", and {len(names) - most} more" if len(names) > most else ""
    return f"({', '.join(names[:most])}{rest})"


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

    def __repr__(self) -> str:
        span = f" from t = {self.t[0]:g} to {self.t[-1]:g}" if self.t.size else ""
        return f"<odec.Solution with {self.t.size} rows of {brief(self.columns[1:])}{span}. {self.message}>"

    def plot(self, *names: str, ax: Any = None, **style: Any) -> Any:
        """Draws these columns, or the states, against t. Needs matplotlib, and returns its axes."""
        if ax is None:
            import matplotlib.pyplot

            ax = matplotlib.pyplot.subplots()[1]
        for name in names or self.columns[1 : 1 + len(self.y)]:
            lines = ax.plot(self.t, self[name].T, **style)
            lines[0].set_label(style.get("label", name))
        ax.set_xlabel("t")
        if len(ax.lines) <= _LONGEST_LEGEND:
            ax.legend()
        return ax

    def to_pandas(self) -> Any:
        """A DataFrame of the states and outputs, indexed by t. Needs pandas."""
        import pandas

        return pandas.DataFrame(self.table[:, 1:], pandas.Index(self.t, name="t"), list(self.columns[1:]), copy=True)


@dataclass(frozen=True, eq=False)
class Spectrum(Outcome):
    exponents: Array
    """Largest first; empty unless the run succeeded."""


@dataclass(frozen=True, eq=False)
class Equilibria(Outcome):
    """One equilibrium, or a branch of them. `result["x"]` is a column, and has no rows if none was found."""

    columns: tuple[str, ...]
    """The varied name if there is one, the states, the outputs, `stable`, `re` and `im`."""
    table: Array = field(repr=False)
    points: NDArray[np.str_] = field(repr=False)
    """For each row: "fold", "hopf", "branch", a map's "flip", or empty."""

    def __getitem__(self, name: str) -> Array:
        return _column(self.columns, self.table, name)

    def to_pandas(self) -> Any:
        """A DataFrame of the columns and `point`. Needs pandas."""
        import pandas

        return pandas.DataFrame(self.table, columns=list(self.columns), copy=True).assign(point=self.points)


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
    device_runs: int = 0
    """How many runs ended on a device. The CPU finished the others."""

    def __getitem__(self, name: str) -> Array:
        if name in self.varied and name not in self.columns:
            return self.varied[name][self.run]
        return _column(self.columns, self.table, name)

    def __repr__(self) -> str:
        runs = f"{self.success.sum()} of {self.success.size} runs over {brief(tuple(self.varied))}"
        return f"<odec.Sweep with {len(self.table)} rows of {brief(self.columns)}, from {runs}>"

    def to_pandas(self) -> Any:
        """A DataFrame of the varied names and the columns, indexed by the run. Needs pandas."""
        import pandas

        varied = {name + "(0)" * (name in self.columns): values[self.run] for name, values in self.varied.items()}
        table = np.column_stack([*varied.values(), self.table])
        return pandas.DataFrame(table, pandas.Index(self.run, name="run"), [*varied, *self.columns])

"""Equilibria, the curves of their bifurcations, and phase planes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import Error
from ._options import Array, number
from ._results import Equilibria, Outcome, _column, outcome_fields

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class BifurcationCurves(Equilibria):
    """Folds and Hopf points in two parameters.

    The columns are those two, the states and the outputs. `points` holds "cusp", "bogdanov-takens" and "bautin".
    """

    curves: NDArray[np.str_] = field(repr=False)
    """For each row: "fold" or "hopf"."""
    numbers: NDArray[np.intp] = field(repr=False)
    """For each row: which connected curve it is on, from 1."""

    def to_pandas(self) -> Any:
        """A DataFrame of the columns, `curve` and `point`. Needs pandas."""
        frame = super().to_pandas()
        frame.insert(len(self.columns), "curve", self.curves)
        return frame


class PlaneCurve(NamedTuple):
    kind: str
    """One of x-nullcline, y-nullcline, stable-manifold, unstable-manifold, stable-cycle, unstable-cycle and run."""
    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class PhasePlane(Outcome):
    """The rows are the equilibria, and `plane["v"]` is a column."""

    columns: tuple[str, ...]
    table: Array = field(repr=False)
    kinds: NDArray[np.str_]
    """For each row: "node", "focus", "saddle", "centre", or empty if it is degenerate."""
    box: dict[str, tuple[float, float]]
    """The part of the plane that is shown."""
    curves: list[PlaneCurve] = field(repr=False)
    arrows: Array = field(repr=False)
    """The field: a row of x, y and their rates for each point of a grid."""

    def __getitem__(self, name: str) -> Array:
        return _column(self.columns, self.table, name)


def _ranges(what: str, ranges: Ranges | None) -> dict[str, tuple[float, float]]:
    if not all(name and np.shape(ends) == (2,) for name, ends in (ranges or {}).items()):
        raise Error(f"{what} takes names, each with the two ends of its range, as in {{'b': (1, 5)}}")
    return {name: (number(name, low), number(name, high)) for name, (low, high) in (ranges or {}).items()}


def _table(found: tuple[Mapping[str, Any], Sequence[str], Array], rows: int, success: str) -> dict[str, Any]:
    outcome, columns, values = found
    fields = outcome_fields(outcome)
    if fields["status"] == 0:
        fields["message"] = success
    return {**fields, "columns": tuple(columns), "table": values.reshape(rows, len(columns))}


def find_equilibria(
    model: _core.Model,
    vary: Ranges | None,
    log: bool | Collection[str],
    count: int,
    skip: float,
    everything: bool,
    box: Ranges | None,
    settings: dict[str, Any],
) -> Equilibria:
    ranges = _ranges("vary", vary)
    if vary is not None and len(ranges) not in (1, 2):
        raise Error("vary takes one name, or two")
    if box and not everything and len(ranges) < 2:
        raise Error("box goes with all=True, or with two varied names")
    logs = [log] if isinstance(log, str) else log if isinstance(log, Collection) else list(ranges) if log else []
    if unknown := set(logs) - ranges.keys():
        raise Error(f"log names '{min(unknown)}', which is not varied")
    varied = [(name, *ends, name in logs, count, skip) for name, ends in (ranges or {"": (0.0, 0.0)}).items()]
    if len(varied) == 1:
        table, points = _core.steady(model, varied[0], everything, _ranges("box", box), settings)
        return Equilibria(**_table(table, len(points), "An equilibrium was found."), points=np.array(points, np.str_))
    table, points, curves, numbers = _core.bifurcation_curves(
        model, varied[0], varied[1], everything, _ranges("box", box), settings
    )
    return BifurcationCurves(
        **_table(table, len(points), "A curve was found."),
        points=np.array(points, np.str_),
        curves=np.array(curves, np.str_),
        numbers=np.array(numbers, np.intp),
    )


def find_plane(model: _core.Model, x: str, y: str, box: Ranges | None, settings: dict[str, Any]) -> PhasePlane:
    table, kinds, shown, curves, arrows = _core.plane(model, x, y, _ranges("box", box), settings)
    return PhasePlane(
        **_table(table, len(kinds), "The plane was surveyed."),
        kinds=np.array(kinds, np.str_),
        box=shown,
        curves=[PlaneCurve(*curve) for curve in curves],
        arrows=arrows.reshape(-1, 4),
    )

"""Periodic orbits and their branches."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import Error
from ._results import Equilibria, Solution
from ._steady import Ranges, _ranges, _table


@dataclass(frozen=True, eq=False)
class Cycles(Equilibria):
    """One cycle, or branches of them. `result["period"]` is a column, and has no rows if none was found.

    The columns are `branch` and the varied name if there is one, `period`, `stable`, `multiplier`, and `min(x)` and
    `max(x)` for each state and output. `points` holds "hopf", "fold", "flip", "torus", "branch" and "homoclinic".
    """

    multipliers: NDArray[np.complex128] = field(repr=False)
    """Those of a single cycle but the trivial one, from the largest down."""
    orbit: Solution | None = field(repr=False)
    """One turn of a single cycle."""
    equilibria: Equilibria | None = field(repr=False)
    """With branches: those of the equilibria, on which the Hopf points lie."""


def find_cycles(
    model: _core.Model,
    vary: Ranges | None,
    spacing: tuple[bool, int, float],
    period: float | str | None,
    backward: bool,
    doublings: int,
    settings: dict[str, Any],
) -> Cycles:
    if vary is not None and len(vary) != 1:
        raise Error("vary takes one name")
    [(name, ends)] = (_ranges("vary", vary) or {"": (0.0, 0.0)}).items()
    formula = "" if period is None else period if isinstance(period, str) else repr(float(period))
    table, points, multipliers, turn, rests, rest_points = _core.cycle(
        model, (name, *ends, *spacing), formula, backward, doublings, settings
    )
    orbit = equilibria = None
    if turn[1]:
        fields = _table(turn, -1, "This is one turn of a cycle.")
        orbit = Solution(**fields, t=fields["table"][:, 0], y=fields["table"][:, 1 : 1 + len(model.states())].T)
    if rest_points:
        fields = _table(rests, len(rest_points), "An equilibrium was found.")
        equilibria = Equilibria(**fields, points=np.array(rest_points, np.str_))
    return Cycles(
        **_table(table, len(points), "A cycle was found."),
        points=np.array(points, np.str_),
        multipliers=np.array(multipliers, np.complex128),
        orbit=orbit,
        equilibria=equilibria,
    )

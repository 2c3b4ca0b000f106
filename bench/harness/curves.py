"""Work-precision curves, and the time that a curve needs for a given error."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Past this the answer is lost, and its cost says nothing about the solver.
LARGEST_USEFUL_ERROR = 0.1
LONGEST_USEFUL_SECONDS = 1


@dataclass(frozen=True)
class Timing:
    final: ArrayLike
    seconds: float
    steps: int = 0
    note: str = ""


class Point(NamedTuple):
    tolerance: float
    error: float
    seconds: float
    steps: int
    note: str


Solver = Callable[[float], Timing | None]  # From a tolerance; None when the run fails.


def error(final: ArrayLike, reference: ArrayLike, floor: float) -> float:
    """The largest error of any state, relative to its size plus `floor`."""
    exact = np.ravel(reference)
    return float(np.max(np.abs(np.ravel(final) - exact) / (np.abs(exact) + floor)))


def tolerances(loosest: int, tightest: int, per_decade: int) -> list[float]:
    """From 10^-loosest to 10^-tightest."""
    return [10 ** (-i / per_decade) for i in range(loosest * per_decade, tightest * per_decade + 1)]


def trace(
    solver: Solver,
    ladder: Iterable[float],
    error_of: Callable[[ArrayLike], float],
    goal: float,
    longest: float = LONGEST_USEFUL_SECONDS,
) -> list[Point]:
    """Tightens the tolerance until two runs have reached the goal, or a run is too slow to matter."""
    points: list[Point] = []
    for tolerance in ladder:
        if timing := solver(tolerance):
            points.append(Point(tolerance, error_of(timing.final), timing.seconds, timing.steps, timing.note))
        if sum(point.error <= goal for point in points) == 2 or (timing and timing.seconds > longest):
            break
    return points


def retimed(solver: Solver, point: Point) -> Point:
    """The better of two timings. A long run is steady enough with one."""
    timing = solver(point.tolerance) if point.seconds < LONGEST_USEFUL_SECONDS / 10 else None
    return point._replace(seconds=min(point.seconds, timing.seconds)) if timing else point


def seconds_at(points: list[Point], target: float) -> float | None:
    """Interpolates log time against log error, among the runs that no faster run beats. None if none is as exact."""
    front: list[Point] = []
    for point in sorted(points, key=lambda p: p.seconds):
        if point.error < (front[-1].error if front else LARGEST_USEFUL_ERROR):
            front.append(point)
    if front and front[0].error <= target:
        return front[0].seconds
    for loose, tight in pairwise(front):
        if tight.error <= target:
            share = math.log(loose.error / target) / math.log(
                loose.error / max(tight.error, min(math.ulp(1), target / 100))
            )
            return float(loose.seconds * (tight.seconds / loose.seconds) ** share)
    return None

"""The cycles of two neurons against the current, as whole processes."""

import csv
import math
import subprocess
from collections.abc import Sequence
from typing import Any

from sympy import cosh, exp, tanh

from . import usage
from .auto import FOLD, USER_POINT, Auto, Neuron
from .places import ODEC, ROOT
from .results import Result, duration, times
from .session import Session

LEAST_RATIO = 3
# AUTO writes eleven digits, so less than this cannot be told.
LEAST_ERROR = 1e-9
MESHES = (10, 15, 20, 25, 30, 40, 50, 60, 80)
# Of its Newton iteration, which converges quadratically.
TOLERANCE = 1e-6


def hodgkin_huxley(states: Sequence[Any], current: Any) -> list[Any]:
    v, m, h, n = states
    return [
        current - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.387),
        0.1 * (v + 40) / (1 - exp(-(v + 40) / 10)) * (1 - m) - 4 * exp(-(v + 65) / 18) * m,
        0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10)),
        0.01 * (v + 55) / (1 - exp(-(v + 55) / 10)) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n,
    ]


def morris_lecar(states: Sequence[Any], current: Any) -> list[Any]:
    v, w = states
    return [
        (current - 2.2 * (1 + tanh((v + 1.2) / 18)) * (v - 120) - 8 * w * (v + 84) - 2 * (v + 60)) / 20,
        0.04 * cosh((v - 2) / 60) * ((1 + tanh((v - 2) / 30)) / 2 - w),
    ]


NEURONS = (
    Neuron("hodgkin_huxley", hodgkin_huxley, (-65, 0.05, 0.6, 0.3), 200),
    Neuron("morris_lecar", morris_lecar, (-60, 0.015), 300),
)


def run(command: list[str]) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def seconds(session: Session, command: list[str]) -> float:
    return usage.measure(command, 60, session.long_budget).seconds


def period_error(cycles: list[tuple[float, float]], truth: list[tuple[float, float]]) -> float:
    """The largest among these pairs of a current and a period, each against the nearest true one at that current."""
    return max(
        min((abs(period / true - 1) for at, true in truth if abs(at / current - 1) < 1e-9), default=math.inf)
        for current, period in cycles
    )


def compare(session: Session, neuron: Neuron) -> tuple[float, list[str]]:
    model = str(ROOT / "models" / f"{neuron.name}.ode")
    command = [str(ODEC), "cycle", model, f"--vary=I=0:{neuron.highest}", "--doublings=0"]
    rows = list(csv.DictReader(run(command).splitlines()))
    folds = [float(row["I"]) for row in rows if row["point"] == "fold"]
    # Near a fold or a Hopf point, the period at a given current is ill-conditioned.
    special = [float(row["I"]) for row in rows if row["point"]]
    regular = [(float(row["I"]), float(row["period"])) for row in rows]
    probes = [pair for pair in regular if min(abs(pair[0] - at) for at in special) > 0.5][::8]

    auto = Auto(neuron)
    run(auto.equilibria())

    def attempt(
        intervals: int, points: int, tolerance: float, steps: int
    ) -> tuple[list[tuple[float, float]], list[float]]:
        run(
            auto.cycles(
                intervals, points, tolerance, NMX=steps, EPSS=1e-11, UZR={1: [current for current, _ in probes]}
            )
        )
        found = auto.solutions()
        marked = [(one.current, one.period) for one in found if one.kind == USER_POINT]
        return marked, [one.current for one in found if one.kind == FOLD]

    def steps_of(intervals: int, points: int) -> int:
        run(auto.cycles(intervals, points, TOLERANCE, NMX=300))
        return auto.steps_to(*regular[-1])

    most_steps = 2 * steps_of(50, 4)
    truth, true_folds = attempt(100, 7, 1e-11, most_steps)
    error = period_error(probes, truth)
    # At these steps AUTO passes some folds unseen, which is not held against it.
    misfit = max(min(abs(fold / true - 1) for fold in folds) for true in true_folds)
    timings = []
    for points in (4, 5, 6, 7):
        for intervals in MESHES:
            found, _ = attempt(intervals, points, TOLERANCE, most_steps)
            if len(found) < len(probes) or period_error(found, truth) > max(error, LEAST_ERROR):
                continue
            timed = auto.cycles(intervals, points, TOLERANCE, NMX=steps_of(intervals, points))
            timings.append((seconds(session, timed), f"{intervals} intervals of degree {points}"))
            break
    best = min(timings)
    peer = seconds(session, auto.equilibria()) + best[0]
    own, cold = seconds(session, command), seconds(session, [*command, "--no-cache"])
    cells = [duration(own), duration(cold), f"{error:.0e}", f"{misfit:.0e}", duration(peer), best[1]]
    return peer / own, [neuron.name, *cells, f"**{times(peer / own)}**"]


def diagrams(session: Session) -> Result:
    header = ["Model", "odec", "with no cache", "error of the period", "of the folds", "AUTO", "its best mesh", "ratio"]
    ratios, rows = zip(*(compare(session, neuron) for neuron in NEURONS), strict=True)
    return Result("; ".join(map(times, ratios)), min(ratios) >= LEAST_RATIO, [header, *rows])

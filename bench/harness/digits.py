"""Double-double beside heyoka in quadruple precision, at an error that doubles are far from."""

import json
import math
import subprocess
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .curves import Point, Solver, Timing, retimed, seconds_at, trace
from .places import MODELS, TIMER
from .problems import LORENZ, SMOOTH, Problem
from .results import Result, duration, times
from .session import Session
from .wrapped import best_seconds, heyoka, heyoka_system

TARGET_ERROR = 1e-24
LEAST_RATIO = 4
# Lorenz loses a digit in every 2.5 units of time, so its span leaves room for both number types.
PROBLEMS = [replace(LORENZ, end=15), next(problem for problem in SMOOTH if problem.name == "pleiades")]


def exact(value: float) -> Fraction:
    """The fraction that is meant, such as 8/3."""
    return Fraction(value).limit_denominator(1000)


def integrator(problem: Problem, number: Any, **options: Any) -> Any:
    def converted(values: Any) -> Any:
        return np.array([number(exact(v).numerator) / number(exact(v).denominator) for v in values])

    parameters = {"pars": converted(problem.parameters.values())} if problem.parameters else {}
    return heyoka().taylor_adaptive(
        heyoka_system(problem), converted(problem.initial), fp_type=type(number(0)), **parameters, **options
    )


def reference(problem: Problem) -> list[str]:
    """By heyoka with 192 bits."""

    def number(value: float) -> Any:
        return heyoka().real(value, 192)

    run = integrator(problem, number, compact_mode=True, prec=192, tol=number(1e-45))
    run.propagate_until(number(problem.end))
    return [str(value) for value in run.state]


def error(truth: list[str], final: Any) -> float:
    pairs = zip(map(Fraction, final), map(Fraction, truth), strict=True)
    return float(max(abs(found - right) / (abs(right) + 1) for found, right in pairs))


def peer(problem: Problem, budget: float, is_compact: bool) -> Solver:
    def solve(tolerance: float) -> Timing:
        number = heyoka().real128
        run = integrator(problem, number, tol=number(tolerance), compact_mode=is_compact)
        start = run.state.copy()

        def rewind() -> None:
            run.time, run.state[:] = number(0), start

        steps = run.propagate_until(number(problem.end))[3]
        seconds = best_seconds(lambda: run.propagate_until(number(problem.end)), budget, rewind)
        return Timing([str(value) for value in run.state], seconds, steps)

    return solve


def ours(problem: Problem, budget: float) -> Solver:
    def solve(tolerance: float) -> Timing:
        settings = [f"--set={name}={exact(value)}" for name, value in problem.parameters.items()]
        command = [str(TIMER), str(MODELS / f"{problem.name}.ode"), *settings, f"--to={problem.end}"]
        command += ["--precision=double-double", f"--rtol={tolerance}", f"--atol={tolerance}", f"--budget={budget}"]
        found = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
        return Timing(found["final"], found["seconds"], found["steps"])

    return solve


def curve(session: Session, solver: Solver, ladder: list[float], truth: list[str]) -> list[Point]:
    points = trace(solver, ladder, partial(error, truth), TARGET_ERROR, math.inf)
    return points if session.quick else [retimed(solver, point) for point in points]


def beside_heyoka(session: Session) -> Result:
    table = [["Problem", "odec, double-double", "heyoka, `real128`", "Ratio"]]
    ratios = []
    for problem in session.chosen(PROBLEMS):
        truth = session.peer(f"digits/{problem.name}/reference", partial(reference, problem))
        # heyoka's tolerance acts only through the order, ceil(1 - ln(tolerance)/2).
        orders = [math.exp(3 - 2 * order) for order in range(27, 42)]
        curves = {"odec": curve(session, ours(problem, session.budget), [10.0**-k for k in range(22, 33)], truth)}
        # Written out, its code for Pleiades takes most of a minute to compile.
        for is_compact in (True, False) if len(problem.initial) < 10 else (True,):
            name = "heyoka real128" + " compact" * is_compact
            measure = partial(curve, session, peer(problem, session.budget, is_compact), orders, truth)
            curves[name] = [Point(*point) for point in session.peer(f"digits/{problem.name}/{name}", measure)]
        session.curves += [(f"{problem.name} (digits)", name, point) for name in curves for point in curves[name]]
        own, *others = (seconds_at(points, TARGET_ERROR) or math.nan for points in curves.values())
        ratios.append(min(others) / own)
        table.append([problem.title, duration(own), duration(min(others)), times(ratios[-1])])
    return Result("; ".join(map(times, ratios)), all(ratio >= LEAST_RATIO for ratio in ratios), table)

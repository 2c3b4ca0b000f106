"""Rows 1, 2 and 9: runs at a fixed step."""

import math
from functools import partial

import numpy as np

from . import curves, native, ours
from .curves import Timing
from .problems import FIXED_STEP, ROSSLER, ROSSLER_SCAN, Problem, Scan
from .results import Result, duration, times
from .session import Session

STEPS = 40_000
SWEEP_STEPS = 4000
# Two solvers further apart than this have not solved the same problem.
AGREEMENT = 1e-2


def odec_run(session: Session, problem: Problem, steps: int, *flags: str) -> Timing:
    timing = ours.timed(problem, session.long_budget, f"--step={problem.end / steps}", *flags)
    return timing or Timing([math.nan], math.nan)


def odeint_run(session: Session, problem: Problem, stepper: str, steps: int, scan: Scan | None = None) -> Timing:
    def measure() -> tuple[list[float], float]:
        timing = native.odeint_fixed(problem, session.long_budget, stepper, steps, scan)
        return list(np.ravel(timing.final)), timing.seconds

    return Timing(*session.peer(f"{problem.name}/odeint {stepper}", measure))


def ratio(slow: Timing, fast: Timing) -> float:
    """NaN if the two end in different places."""
    return slow.seconds / fast.seconds if curves.error(slow.final, fast.final, 1) < AGREEMENT else math.nan


def per_step(pairs: dict[str, tuple[Timing, Timing]], names: list[str]) -> tuple[list[float], str, list[list[str]]]:
    ratios = [ratio(*pair) for pair in pairs.values()]
    table = [["Time for one step", *names, "ratio"]]
    for (title, pair), value in zip(pairs.items(), ratios, strict=True):
        table.append([title, *(duration(timing.seconds / STEPS) for timing in pair), f"**{times(value)}**"])
    mean = math.prod(ratios) ** (1 / len(ratios))
    return ratios, f"{times(mean)} ({times(min(ratios))} to {times(max(ratios))})", table


def lil(session: Session) -> Result:
    pairs = {
        problem.title: (
            odeint_run(session, problem, "Abm4", STEPS),
            odec_run(session, problem, STEPS, "--method=lil4", "--corrector=pece"),
        )
        for problem in session.chosen(FIXED_STEP)
    }
    ratios, figure, table = per_step(pairs, ["odeint ABM4", "`lil4`"])
    return Result(figure, all(value >= 1.8 for value in ratios), table)


def esimm(session: Session) -> Result:
    pairs = {}
    for problem in session.chosen(FIXED_STEP):
        run = partial(odec_run, session, problem, STEPS)
        turns = [(run("--method=esimm5"), run("--method=cd")) for _ in range(3)]
        esimm5, cd = (min(timings, key=lambda timing: timing.seconds) for timings in zip(*turns, strict=True))
        pairs[problem.title] = esimm5, cd
    ratios, figure, table = per_step(pairs, ["`esimm5`", "`cd`"])
    return Result(f"{figure} its time", all(value <= 1.7 for value in ratios), table)


def sweep(session: Session) -> Result:
    peer = odeint_run(session, ROSSLER, "Rk4", SWEEP_STEPS, ROSSLER_SCAN)
    own = odec_run(session, ROSSLER, SWEEP_STEPS, "--method=rk4", ours.vary(ROSSLER_SCAN))
    value = ratio(peer, own)
    return Result(f"{times(value)} ({duration(own.seconds)} against {duration(peer.seconds)})", value >= 6)

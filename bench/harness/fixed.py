"""Runs at a fixed step, and the cost of a step under error control beside them."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from . import curves, native, ours, wrapped
from .curves import Timing
from .problems import CONTROLLED_STEP, FIXED_STEP, ROSSLER, ROSSLER_SCAN, Problem, Scan
from .results import Result, duration, times
from .session import Session

STEPS = 40_000
SWEEP_STEPS = 4000
# What one error-controlled step may cost, in fixed steps of ABM4.
MOST_FIXED_STEPS = {"lil4": 1.5, "esimm5": 1.5, "tdhlm2": 7}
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
    table[0] += ["ABM4's error", "`lil4`'s error"]
    for row, problem in zip(table[1:], session.chosen(FIXED_STEP), strict=True):
        reference = session.peer(f"{problem.name}/reference", partial(wrapped.heyoka_reference, problem))
        row += [f"{curves.error(timing.final, reference, 1):.1e}" for timing in pairs[problem.title]]
    return Result(f"{figure} at equal steps", all(value >= 2 for value in ratios), table)


def esimm(session: Session) -> Result:
    pairs = {}
    for problem in session.chosen(FIXED_STEP):
        run = partial(odec_run, session, problem, STEPS)
        turns = [(run("--method=esimm5"), run("--method=cd")) for _ in range(3)]
        esimm5, cd = (min(timings, key=lambda timing: timing.seconds) for timings in zip(*turns, strict=True))
        pairs[problem.title] = esimm5, cd
    ratios, figure, table = per_step(pairs, ["`esimm5`", "`cd`"])
    return Result(f"{figure} its time", all(value <= 1.4 for value in ratios), table)


def sweep(session: Session) -> Result:
    peer = odeint_run(session, ROSSLER, "Rk4", SWEEP_STEPS, ROSSLER_SCAN)
    own = odec_run(session, ROSSLER, SWEEP_STEPS, "--method=rk4", ours.vary(ROSSLER_SCAN))
    value = ratio(peer, own)
    target = 7 if "avx512f" in Path("/proc/cpuinfo").read_text() else 4
    return Result(f"{times(value)} ({duration(own.seconds)} against {duration(peer.seconds)})", value >= target)


def controlled_step(session: Session) -> Result:
    """The whole run's time over its accepted steps, so starts and rejections count against it."""

    def step_seconds(problem: Problem, *flags: str) -> float:
        timing = ours.timed(problem, session.budget, *flags)
        return timing.seconds / timing.steps if timing else math.nan

    def peer_step_seconds(problem: Problem) -> float:
        return native.odeint_fixed(problem, session.budget, "Abm4", STEPS, None).seconds / STEPS

    table = [["Time for one step", "odeint ABM4", *(f"`{name}`" for name in MOST_FIXED_STEPS)]]
    ratios: dict[str, list[float]] = {name: [] for name in MOST_FIXED_STEPS}
    for problem in session.chosen(CONTROLLED_STEP):
        runs = [
            partial(peer_step_seconds, problem),
            *(partial(step_seconds, problem, f"--method={name}") for name in ratios),
        ]
        # Many short turns, since a slow spell of the machine can outlast a few long ones.
        turns = [[run() for run in runs] for _ in range(5 * session.passes)]
        fixed, *controlled = map(min, zip(*turns, strict=True))
        table.append([problem.title, duration(fixed), *(f"{duration(s)}, **{times(s / fixed)}**" for s in controlled)])
        for name, seconds in zip(ratios, controlled, strict=True):
            ratios[name].append(seconds / fixed)
    figure = ", ".join(f"`{name}` {times(min(values))} to {times(max(values))}" for name, values in ratios.items())
    met = all(value <= MOST_FIXED_STEPS[name] for name, values in ratios.items() for value in values)
    return Result(f"{figure} its time", met, table)

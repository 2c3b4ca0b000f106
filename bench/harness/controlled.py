"""Rows 3, 4, 5 and 10: error-controlled runs, compared at equal achieved error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import geometric_mean

import numpy as np

from . import curves, native, ours, processes, wrapped
from .curves import Point, Solver
from .places import ODEC
from .problems import LARGE, ROSSLER, ROSSLER_SCAN, SMOOTH, STIFF, Problem
from .results import Result, duration, times
from .session import Session

# Each peer's settings. At each error, the fastest of them counts.
Peers = dict[str, list[Callable[[], Solver]]]


@dataclass
class Race:
    ratios: list[float]  # The fastest peer's time over odec's, at each error that both reach.
    missed: list[str]  # The errors that only a peer reaches.
    table: list[list[str]]

    @property
    def mean(self) -> float:
        return geometric_mean(self.ratios) if self.ratios else math.nan


def race(session: Session, problem: Problem, peers: Peers, reference: list[float], digits: range, *flags: str) -> Race:
    targets = [10.0**-digit for digit in digits]
    exact = np.array(reference)

    def trace(name: str, solver: Solver) -> list[Point]:
        ladder = wrapped.heyoka_tolerances() if "heyoka" in name else curves.tolerances(2, 16, session.per_decade)
        return curves.trace(solver, ladder, lambda final: curves.error(final, exact, problem.floor), targets[-1])

    fresh = {name: makers for name, makers in peers.items() if not session.reuses(f"{problem.name}/{name}")}
    fresh["odec"] = [partial(ours.controlled, problem, session.budget, f"--method={session.method}", *flags)]
    solvers = [(name, make()) for name, makers in fresh.items() for make in makers]
    runs = [(name, solver, point) for name, solver in solvers for point in trace(name, solver)]
    # In turns, so that a slow spell of the machine cannot fall on one side alone.
    for _ in range(session.passes - 1):
        runs = [(name, solver, curves.retimed(solver, point)) for name, solver, point in runs]

    def points_of(wanted: str) -> list[Point]:
        return [point for name, _, point in runs if name == wanted]

    traces = {name: session.peer(f"{problem.name}/{name}", partial(points_of, name)) for name in peers}
    traces["odec"] = points_of("odec")
    seconds = {}
    for name, stored in traces.items():
        points = [Point(*point) for point in stored]
        session.curves += [(problem.name, name, point) for point in points]
        seconds[name] = [curves.seconds_at(points, target) for target in targets]

    labels = [f"1e-{digit}" for digit in digits]
    result = Race([], [], [[problem.title, *labels], *([name, *map(duration, row)] for name, row in seconds.items())])
    cells = []
    for i, own in enumerate(seconds["odec"]):
        best = min(filter(None, (seconds[name][i] for name in peers)), default=None)
        if best and own:
            result.ratios.append(best / own)
        elif best:
            result.missed.append(f"{problem.title} at {labels[i]}")
        cells.append(f"**{times(best / own)}**" if best and own else "–")
    result.table.append(["ratio", *cells])
    return result


def summary(races: list[Race], mean_target: float, least_target: float) -> Result:
    means = [race.mean for race in races]
    mean = math.prod(means) ** (1 / len(means))
    missed = [place for race in races for place in race.missed]
    figure = times(mean)
    if len(races) > 1:
        figure += f" ({', '.join(f'{race.table[0][0]} {times(race.mean)}' for race in races)})"
    if missed:
        figure += f"; odec does not reach {', '.join(missed)}"
    table = [["Time to reach an error of", *races[0].table[0][1:]]]
    for header, *rows in (race.table for race in races):
        table += [[f"{header[0]}: {row[0]}", *row[1:]] for row in rows]
    return Result(figure, mean >= mean_target and min(means) >= least_target and not missed, table)


def cvode_settings(problem: Problem, budget: float) -> list[Callable[[], Solver]]:
    return [partial(native.cvode, problem, budget, fused=fused) for fused in (False, True)]


def stiff(session: Session) -> Result:
    def one(problem: Problem) -> Race:
        budget = session.budget
        peers: Peers = {
            "CVODE": cvode_settings(problem, budget),
            "LSODA": [partial(native.lsoda, problem, budget)],
            "diffsol": [partial(wrapped.diffsol_solver, problem, budget, method) for method in ("bdf", "esdirk34")],
        }
        return race(session, problem, peers, list(map(float, problem.published.split())), range(4, 10))

    return summary([one(problem) for problem in session.chosen(STIFF)], 4, 2)


def smooth(session: Session) -> Result:
    def one(problem: Problem) -> Race:
        heyoka = partial(wrapped.heyoka_solver, problem, session.budget, fast_math=True)
        peers: Peers = {"heyoka": [partial(heyoka, slp_vectorize=vectorize) for vectorize in (False, True)]}
        for stepper in ("Rkf78", "Dopri5"):
            odeint = partial(native.odeint_controlled, problem, session.budget, stepper)
            peers[f"odeint {stepper.upper()}"] = [partial(odeint, compiler) for compiler in native.COMPILERS]
        reference = session.peer(f"{problem.name}/reference", lambda: wrapped.heyoka_reference(problem))
        return race(session, problem, peers, reference, range(4, 12))

    return summary([one(problem) for problem in session.chosen(SMOOTH)], 1.1, 0.8)


def large(session: Session) -> Result:
    def one(problem: Problem) -> Race:
        def tightest() -> list[float]:
            timing = native.cvode(problem, 0, fused=True)(1e-13)
            assert timing
            return list(np.ravel(timing.final))

        reference = session.peer(f"{problem.name}/reference", tightest)
        return race(session, problem, {"CVODE": cvode_settings(problem, session.budget)}, reference, range(4, 9))

    problems = session.chosen(LARGE)
    result = summary([one(problem) for problem in problems], 1.5, 1.5)
    if problems == LARGE:
        flags = [f"--method={session.method}", "--rtol=1e-6", "--atol=1e-6"]
        small, big = (ours.timed(problem, session.long_budget, *flags) for problem in LARGE)
        little, much = (processes.peak_bytes([str(ODEC), *ours.model_arguments(p), *flags, "--final"]) for p in LARGE)
        slower = big.seconds / small.seconds if small and big else math.nan
        result.figure += f"; ten times the size takes {times(slower)} the time and {times(much / little)} the memory"
        result.met &= slower <= 13 and much / little <= 13
    return result


def sweep(session: Session) -> Result:
    problem = replace(ROSSLER, name="rossler_sweep", model="rossler", title="1,024 Rössler runs")
    batch = partial(wrapped.heyoka_batch_solver, problem, session.budget, ROSSLER_SCAN)
    peers: Peers = {"heyoka batch": [partial(batch, vectors) for vectors in (1, 2, 4)]}
    reference = session.peer(f"{problem.name}/reference", lambda: wrapped.heyoka_reference(problem, ROSSLER_SCAN))
    return summary([race(session, problem, peers, reference, range(4, 12), ours.vary(ROSSLER_SCAN))], 1, 1)

"""Error-controlled runs, compared at equal achieved error."""

import math
from collections.abc import Callable, Iterable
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

BDF_CODES = ["CVODE", "LSODA", "diffsol"]
ROSENBROCK = "odeint Rosenbrock"
MULTISTEP = ["lil4", "tdmm3", "bdf"]


@dataclass
class Race:
    """Each solver's time to reach each error on one problem. None where it does not."""

    title: str
    errors: list[str]
    seconds: dict[str, list[float | None]]

    def best(self, peers: Iterable[str]) -> list[float | None]:
        columns = zip(*(self.seconds[name] for name in peers), strict=True)
        return [min(filter(None, column), default=None) for column in columns]

    def ratios(self, own: str, peers: Iterable[str]) -> list[float | None]:
        return [
            best / time if best and time else None
            for best, time in zip(self.best(peers), self.seconds[own], strict=True)
        ]


def race(session: Session, problem: Problem, peers: Peers, own: Peers, reference: list[float], digits: range) -> Race:
    targets = [10.0**-digit for digit in digits]
    exact = np.array(reference)

    def trace(name: str, solver: Solver) -> list[Point]:
        ladder = wrapped.heyoka_tolerances() if "heyoka" in name else curves.tolerances(2, 16, session.per_decade)
        return curves.trace(solver, ladder, lambda final: curves.error(final, exact, problem.floor), targets[-1])

    fresh = {name: makers for name, makers in peers.items() if not session.reuses(f"{problem.name}/{name}")} | own
    solvers = [(name, make()) for name, makers in fresh.items() for make in makers]
    runs = [(name, solver, point) for name, solver in solvers for point in trace(name, solver)]
    # In turns, so that a slow spell of the machine cannot fall on one side alone.
    for _ in range(session.passes - 1):
        runs = [(name, solver, curves.retimed(solver, point)) for name, solver, point in runs]

    def points_of(wanted: str) -> list[Point]:
        return [point for name, _, point in runs if name == wanted]

    traces = {name: session.peer(f"{problem.name}/{name}", partial(points_of, name)) for name in peers}
    traces |= {name: points_of(name) for name in own}
    seconds = {}
    for name, stored in traces.items():
        points = [Point(*point) for point in stored]
        session.curves += [(problem.name, name, point) for point in points]
        seconds[name] = [curves.seconds_at(points, target) for target in targets]
    return Race(problem.title, [f"1e-{digit}" for digit in digits], seconds)


def odec(session: Session, problem: Problem, *flags: str) -> Peers:
    return {"odec": [partial(ours.controlled, problem, session.budget, f"--method={session.method}", *flags)]}


@dataclass
class Comparison:
    """One of odec's methods against the fastest of some peers, on several problems."""

    races: list[Race]
    own: str
    peers: list[str]
    label: str = "ratio"

    def judge(self, mean_target: float, least_target: float) -> Result:
        means = []
        missed = []
        for race in self.races:
            ratios = race.ratios(self.own, self.peers)
            means.append(geometric_mean(filter(None, ratios)) if any(ratios) else math.nan)
            reached = zip(race.errors, race.best(self.peers), ratios, strict=True)
            missed += [f"{race.title} at {error}" for error, best, ratio in reached if best and not ratio]
        mean = math.prod(means) ** (1 / len(means))
        figure = times(mean)
        if len(means) > 1:
            figure += f" ({', '.join(f'{r.title} {times(m)}' for r, m in zip(self.races, means, strict=True))})"
        if missed:
            figure += f"; odec does not reach {', '.join(missed)}"
        return Result(figure, mean >= mean_target and min(means) >= least_target and not missed)


def table(comparisons: list[Comparison], solvers: list[str]) -> list[list[str]]:
    races = comparisons[0].races
    rows = [["Time to reach an error of", *races[0].errors]]
    for race in races:
        rows += [[f"{race.title}: {name}", *map(duration, race.seconds[name])] for name in solvers]
        for one in comparisons:
            cells = (f"**{times(ratio)}**" if ratio else "–" for ratio in race.ratios(one.own, one.peers))
            rows.append([f"{race.title}: {one.label}", *cells])
    return rows


def summary(races: list[Race], mean_target: float, least_target: float) -> Result:
    solvers = list(races[0].seconds)
    comparison = Comparison(races, "odec", [name for name in solvers if name != "odec"])
    return replace(comparison.judge(mean_target, least_target), details=table([comparison], solvers))


def cvode_settings(problem: Problem, budget: float) -> list[Callable[[], Solver]]:
    return [partial(native.cvode, problem, budget, fused=fused) for fused in (False, True)]


def stiff_races(session: Session) -> list[Race]:
    """The sections stiff and stiff-multistep share them."""

    def one(problem: Problem) -> Race:
        budget = session.budget
        peers: Peers = {
            "CVODE": cvode_settings(problem, budget),
            "LSODA": [partial(native.lsoda, problem, budget)],
            "diffsol": [partial(wrapped.diffsol_solver, problem, budget, method) for method in ("bdf", "esdirk34")],
            ROSENBROCK: [partial(native.rosenbrock, problem, budget, compiler) for compiler in native.COMPILERS],
        }
        own = odec(session, problem)
        own |= {f"`{name}`": [partial(ours.controlled, problem, budget, f"--method={name}")] for name in MULTISTEP}
        return race(session, problem, peers, own, list(map(float, problem.published.split())), range(4, 10))

    return session.once("stiff", lambda: [one(problem) for problem in session.chosen(STIFF)])


def stiff(session: Session) -> Result:
    races = stiff_races(session)
    bdf = Comparison(races, "odec", BDF_CODES, "ratio to BDF codes")
    rosenbrock = Comparison(races, "odec", [ROSENBROCK], "ratio to Rosenbrock")
    first, second = bdf.judge(7, 1), rosenbrock.judge(1, 1)
    return Result(
        f"BDF codes {first.figure}; Rosenbrock {second.figure}",
        first.met and second.met,
        table([bdf, rosenbrock], [*BDF_CODES, ROSENBROCK, "odec"]),
    )


def stiff_multistep(session: Session) -> Result:
    races = stiff_races(session)
    comparisons = [Comparison(races, f"`{name}`", BDF_CODES, f"`{name}`'s ratio") for name in MULTISTEP]
    results = [comparison.judge(2, 2) for comparison in comparisons]
    return Result(
        "; ".join(f"{one.own} {result.figure}" for one, result in zip(comparisons, results, strict=True)),
        all(result.met for result in results),
        table(comparisons, [one.own for one in comparisons]),
    )


def smooth(session: Session) -> Result:
    def one(problem: Problem) -> Race:
        heyoka = partial(wrapped.heyoka_solver, problem, session.budget, fast_math=True)
        peers: Peers = {"heyoka": [partial(heyoka, slp_vectorize=vectorize) for vectorize in (False, True)]}
        for stepper in ("Rkf78", "Dopri5"):
            odeint = partial(native.odeint_controlled, problem, session.budget, stepper)
            peers[f"odeint {stepper.upper()}"] = [partial(odeint, compiler) for compiler in native.COMPILERS]
        reference = session.peer(f"{problem.name}/reference", lambda: wrapped.heyoka_reference(problem))
        return race(session, problem, peers, odec(session, problem), reference, range(4, 11))

    return summary([one(problem) for problem in session.chosen(SMOOTH)], 1.1, 0.8)


def large(session: Session) -> Result:
    def one(problem: Problem) -> Race:
        def tightest() -> list[float]:
            timing = native.cvode(problem, 0, fused=True)(1e-13)
            assert timing
            return list(np.ravel(timing.final))

        reference = session.peer(f"{problem.name}/reference", tightest)
        peers = {"CVODE": cvode_settings(problem, session.budget)}
        return race(session, problem, peers, odec(session, problem), reference, range(4, 9))

    problems = session.chosen(LARGE)
    result = summary([one(problem) for problem in problems], 2.5, 1)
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
    own = odec(session, problem, ours.vary(ROSSLER_SCAN))
    return summary([race(session, problem, peers, own, reference, range(4, 12))], 1.5, 1)

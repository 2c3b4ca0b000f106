"""What a sweep gains from its lanes, and what it pays for more than the final state."""

import json
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from . import problems, wrapped
from .places import MODELS, TIMER
from .results import Result, duration, times
from .session import Session

ROUNDS = 5
RUNS = 256
END = 500
TOLERANCE = 1e-8
# The timer's flags for each result, and its name for heyoka.
RESULTS = {"--final": ([], "final"), "--peaks": (["--peaks=x"], "peaks"), "--lyapunov": (["--lyapunov"], "exponents")}
MOST_TIME = {"--peaks": 3, "--lyapunov": 10}
LEAST_GAIN = 3


class Sweep(NamedTuple):
    title: str
    model: str
    parameter: str
    low: float
    high: float
    flags: tuple[str, ...] = ()

    def vary(self) -> str:
        return f"--vary={self.parameter}={self.low}:{self.high}:{RUNS}"


ROSSLER = Sweep("Rössler", "rossler", "c", 2, 6, (f"--to={END}",))
# The ranges are narrow, so that the run in the middle stands for them all.
KINDS = [
    Sweep("The Oregonator, stiff", "oregonator", "w", 0.15, 0.17),
    Sweep("Hodgkin-Huxley", "hodgkin_huxley", "I", 9, 11),
    Sweep("Izhikevich's neuron, with a reset", "izhikevich", "I", 9.5, 10.5),
    Sweep("Rössler by `lil4`", "rossler", "c", 5.6, 5.8, ("--method=lil4",)),
    Sweep("Rössler by `esimm5`", "rossler", "c", 5.6, 5.8, ("--method=esimm5",)),
]


def seconds(session: Session, sweep: Sweep, *flags: str) -> float:
    command = [str(TIMER), str(MODELS / f"{sweep.model}.ode"), f"--budget={session.long_budget}", *sweep.flags, *flags]
    return float(json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)["seconds"])


def best_in_turns(measures: Sequence[Callable[[], float]]) -> list[float]:
    """A busy spell of the machine may last longer than all the repeats of one measure."""
    rounds = [[measure() for measure in measures] for _ in range(ROUNDS)]
    return [min(found) for found in zip(*rounds, strict=True)]


def results(session: Session) -> Result:
    problem = replace(problems.ROSSLER, end=END)
    scan = problems.Scan(ROSSLER.parameter, ROSSLER.low, ROSSLER.high, RUNS)
    details = [["Time for one run", "odec", "over `--final`", "heyoka's batch mode", "ratio"]]
    peer_seconds = partial(wrapped.heyoka_sweep_seconds, problem, session.long_budget, scan, TOLERANCE)
    found = best_in_turns(
        [partial(seconds, session, ROSSLER, ROSSLER.vary(), *flags) for flags, _ in RESULTS.values()]
        + [partial(peer_seconds, result) for _, result in RESULTS.values()]
    )
    own = dict(zip(RESULTS, found[: len(RESULTS)], strict=True))
    ratios = {flag: own[flag] / own["--final"] for flag in RESULTS}
    for flag, peer in zip(RESULTS, found[len(RESULTS) :], strict=True):
        ours = [duration(own[flag] / RUNS), times(ratios[flag])]
        details.append([f"`{flag}`", *ours, duration(peer / RUNS), times(peer / own[flag])])
    figure = ", ".join(f"`{flag}` {times(ratios[flag])}" for flag in MOST_TIME)
    return Result(f"{figure} its time", all(ratios[flag] <= most for flag, most in MOST_TIME.items()), details)


def kinds(session: Session) -> Result:
    details = [["Time for one run", "Alone", "In a sweep", "ratio"]]
    ratios = []
    found = best_in_turns(
        [
            partial(seconds, session, sweep, flag)
            for sweep in KINDS
            for flag in (f"--set={sweep.parameter}={(sweep.low + sweep.high) / 2}", sweep.vary())
        ]
    )
    for sweep, alone, whole in zip(KINDS, found[::2], found[1::2], strict=True):
        swept = whole / RUNS
        ratios.append(alone / swept)
        details.append([sweep.title, duration(alone), duration(swept), times(ratios[-1])])
    return Result(f"{times(min(ratios))} to {times(max(ratios))}", min(ratios) >= LEAST_GAIN, details)

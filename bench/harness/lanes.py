"""What a sweep gains from its lanes, and what it pays for more than the final state. odec is its own peer here."""

import json
import subprocess
from typing import NamedTuple

from .places import MODELS, TIMER
from .results import Result, duration, times
from .session import Session

RUNS = 256
MOST_TIME = {"--peaks=x": 3, "--lyapunov": 10}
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


ROSSLER = Sweep("Rössler", "rossler", "c", 2, 6, ("--to=500",))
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


def results(session: Session) -> Result:
    final = seconds(session, ROSSLER, ROSSLER.vary())
    ratios = {flag: seconds(session, ROSSLER, ROSSLER.vary(), flag) / final for flag in MOST_TIME}
    figure = ", ".join(f"`{flag.split('=')[0]}` {times(ratio)}" for flag, ratio in ratios.items())
    return Result(f"{figure} its time ({duration(final)})", all(ratios[flag] <= MOST_TIME[flag] for flag in ratios))


def kinds(session: Session) -> Result:
    details = [["Time for one run", "Alone", "In a sweep", "ratio"]]
    ratios = []
    for sweep in KINDS:
        alone = seconds(session, sweep, f"--set={sweep.parameter}={(sweep.low + sweep.high) / 2}")
        swept = seconds(session, sweep, sweep.vary()) / RUNS
        ratios.append(alone / swept)
        details.append([sweep.title, duration(alone), duration(swept), times(ratios[-1])])
    return Result(f"{times(min(ratios))} to {times(max(ratios))}", min(ratios) >= LEAST_GAIN, details)

"""Large models as whole processes, with no cache and on one thread."""

import json
import math
import sys
from pathlib import Path
from statistics import geometric_mean

from . import large_peers, usage
from .curves import Point
from .large_models import LARGE_MODELS, SOLVER_TITLES, LargeModel
from .places import MODELS, ODEC, ROOT
from .results import Result, duration, times
from .session import Session
from .usage import Usage

GROWN = [model for model in LARGE_MODELS if model.tenfold]
TOLERANCE = 10.0**-large_peers.DIGITS
LONGEST_SECONDS = 180
MOST_BYTES = 1e9
MOST_FOR_AUTO = 1.3
MOST_GROWTH = 13
# Further from the reference than this, odec has not solved the same problem.
AGREEMENT = 0.05
RACE_HEADINGS = ["Whole process", "Error", "Best peer", "Its time", "odec", "ratio", "Peak memory"]


def command(path: Path, *flags: str) -> list[str]:
    return [str(ODEC), str(path), "--no-cache", "--threads=1", "--stats", *flags]


def large_command(model: LargeModel, size: int) -> list[str]:
    flags = [f"--set={model.constant}={size}", f"--rtol={TOLERANCE}", f"--atol={TOLERANCE}"]
    return command(MODELS / f"{model.name}.ode", *flags, f"--at={','.join(model.times)}")


def solve(session: Session, model: LargeModel, size: int) -> Usage:
    def measure() -> Usage:
        result = usage.measure(large_command(model, size), LONGEST_SECONDS, session.long_budget)
        if not result.ok:
            print(f"failed: {model.name} at {size}, after {duration(result.seconds)}\n{result.said}", file=sys.stderr)
        return result

    return session.once(f"{model.name}/{size}", measure)


def statistic(run: Usage, name: str) -> float:
    return float(json.loads(run.said.splitlines()[-1])[name])


def megabytes(count: int) -> str:
    return f"{count / 1e6:.0f} MB"


def against_named(plain: list[str], auto: Usage, budget: float) -> tuple[float, list[str]]:
    """auto's time over the quicker of bdf and dop853, and their times. One that is slower than auto is cut off."""
    limit = 1.1 * auto.seconds + 0.1
    runs = [usage.measure([*plain, f"--method={name}"], limit, budget) for name in ("bdf", "dop853")]
    cut = [not run.ok and run.seconds >= auto.seconds for run in runs]
    cells = [
        duration(run.seconds) if run.ok else "slower" if slow else "fails" for run, slow in zip(runs, cut, strict=True)
    ]
    ratio = auto.seconds / min((run.seconds for run in runs if run.ok), default=auto.seconds)
    return ratio, [*cells, f"**{times(ratio)}**" if any(run.ok for run in runs) else "**under 1×**"]


def whole_process(session: Session) -> Result:
    table = [[*RACE_HEADINGS, "`bdf`", "`dop853`", "`auto` over the quicker"]]
    ratios: dict[str, float] = {}
    choices: dict[str, float] = {}
    peaks = []
    missed = []
    for model in session.chosen(LARGE_MODELS):
        own = solve(session, model, model.size)
        error = large_peers.error(model, own.printed.partition("\n")[2]) if own.ok else math.nan
        peaks.append(own.peak_bytes)
        if not error < AGREEMENT:
            missed.append(model.name)
            table.append([f"`{model.name}`", f"{error:.0e}" if own.ok else "fails", *[""] * 8])
            continue
        session.curves.append(
            (model.name, "odec", Point(TOLERANCE, error, own.seconds, int(statistic(own, "steps")), ""))
        )
        solver, peer = large_peers.best(session, model, error)
        ratios[model.name] = peer / own.seconds
        choices[model.name], named = against_named(large_command(model, model.size), own, session.long_budget)
        race = [SOLVER_TITLES[solver], duration(peer), duration(own.seconds), f"**{times(ratios[model.name])}**"]
        table.append([f"`{model.name}`", f"{error:.0e}", *race, megabytes(own.peak_bytes), *named])

    excerpt = [row[: len(RACE_HEADINGS)] for row in table]

    for path in [] if session.problem_names else sorted((ROOT / "models").glob("*.ode")):
        name = str(path.relative_to(ROOT))
        own = usage.measure(command(path), LONGEST_SECONDS, session.long_budget / 5)
        if not own.ok:
            missed.append(name)
            continue
        choices[name], named = against_named(command(path), own, session.long_budget / 5)
        table.append([f"`{name}`", "", "", "", duration(own.seconds), "", megabytes(own.peak_bytes), *named])

    parts = [f"odec does not solve {', '.join(missed)}"] if missed else []
    if not ratios:
        return Result(parts[0], False, table, excerpt)
    mean, least, worst = geometric_mean(ratios.values()), min(ratios.values()), max(choices.values())
    parts[:0] = [
        f"{times(mean)} ({times(least)} to {times(max(ratios.values()))})",
        f"at most {megabytes(max(peaks))}",
        f"`auto` at most {times(worst)} the quicker of `bdf` and `dop853`",
    ]
    met = not missed and mean >= 2 and least >= 1 and max(peaks) < MOST_BYTES and worst <= MOST_FOR_AUTO
    return Result("; ".join(parts), met, table, excerpt)


def growth(session: Session) -> Result:
    table = [["Ten times the terms", "Sizes", "Peak memory", "ratio", "Time for one step", "ratio"]]
    memories, steps, missed = [], [], []
    for model in session.chosen(GROWN):
        assert model.tenfold
        runs = [solve(session, model, size) for size in model.tenfold]
        if not all(run.ok for run in runs):
            missed.append(model.name)
            continue
        peaks = [run.peak_bytes for run in runs]
        seconds = [statistic(run, "solve_seconds") / statistic(run, "steps") for run in runs]
        memories.append(peaks[1] / peaks[0])
        steps.append(seconds[1] / seconds[0])
        memory = [", ".join(map(megabytes, peaks)), f"**{times(memories[-1])}**"]
        step = [", ".join(map(duration, seconds)), f"**{times(steps[-1])}**"]
        table.append([f"`{model.name}`", ", ".join(map(str, model.tenfold)), *memory, *step])

    parts = (
        [f"at most {times(max(memories))} the memory and {times(max(steps))} the time for one step"] if steps else []
    )
    if missed:
        parts.append(f"odec does not solve {', '.join(missed)}")
    return Result("; ".join(parts), not missed and max(*memories, *steps) <= MOST_GROWTH, table)

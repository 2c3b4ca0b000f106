"""The peers on large models, and the time that the best of them needs for a given error.

One run can take a minute. So the references and the work-precision curves are kept in build/bench/large, and a run of
the benchmark times only the one point that decides.
"""

import hashlib
import io
import json
import math
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import curves, native, usage
from .curves import Point
from .large_models import LargeModel
from .places import NATIVE, WORK
from .session import Session

KEPT = WORK / "large"
# -ffast-math lets loops call libmvec and reorder sums. By itself g++ leaves half of some processors' vectors unused.
FLAGS = ["-std=c++17", "-w", "-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-DNDEBUG"]
ARCHIVES = ["klu", "amd", "btf", "colamd", "suitesparseconfig"]

DIGITS = 6  # odec's tolerance, and where each peer's ladder starts.
LOOSEST_DIGITS = 2
REFERENCE_DIGITS = 10
SMALLEST_ERROR = 1e-8  # What the reference can tell from zero.
LONGEST_SECONDS = 900


@cache
def program() -> Path:
    sources = sorted((NATIVE / "large").glob("*.cpp"))
    headers = [*sorted((NATIVE / "large").glob("*.hpp")), NATIVE / "sundials.hpp"]
    # Archives, because loading shared libraries would be much of the shortest run.
    links = ["-static-libstdc++", "-static-libgcc", *(f"-l:lib{name}.a" for name in ARCHIVES)]
    links += native.sundials(["core", "cvode"])
    key = repr((FLAGS, links, [path.read_text() for path in (*sources, *headers)]))
    path = KEPT / f"peer-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=KEPT) as folder:
            subprocess.run(["g++", *FLAGS, "-c", *map(str, sources)], cwd=folder, check=True)
            objects = [f"{source.stem}.o" for source in sources]
            subprocess.run(["g++", *objects, *links, "-o", "peer"], cwd=folder, check=True)
            Path(folder, "peer").rename(path)
    return path


def run(model: LargeModel, solver: str, digits: int, limit: float, budget: float = 0) -> usage.Usage:
    return usage.measure(
        [str(program()), model.name, str(model.size), solver, f"1e-{digits}", *model.times], limit, budget
    )


def rows(text: str) -> NDArray[np.float64]:
    return np.loadtxt(io.StringIO(text), delimiter=",")


def kept(model: LargeModel, name: str) -> Path:
    folder = KEPT / "-".join([model.name, str(model.size), *model.times])
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def keep(path: Path, text: str) -> None:
    unfinished = path.with_suffix(".part")
    unfinished.write_text(text)
    unfinished.replace(path)


@cache
def reference(model: LargeModel) -> NDArray[np.float64]:
    path = kept(model, f"reference-{REFERENCE_DIGITS}.csv")
    if not path.exists():
        print(f"Finding the reference for {model.name}", file=sys.stderr)
        result = run(model, model.solvers[0], REFERENCE_DIGITS, LONGEST_SECONDS)
        if not result.ok:
            raise RuntimeError(f"no reference for {model.name}: {result.said}")
        keep(path, result.printed)
    return rows(path.read_text())


def error(model: LargeModel, printed: str) -> float:
    return max(curves.error(rows(printed), reference(model), 1), SMALLEST_ERROR)


def point(model: LargeModel, solver: str, digits: int, limit: float) -> Point | None:
    """None if the run fails or is cut off."""
    path = kept(model, f"{solver}-{digits}.json")
    found = json.loads(path.read_text()) if path.exists() else None
    if not found or (found["error"] is None and limit > 2 * found["limit"]):
        result = run(model, solver, digits, limit, budget=0.3)
        found = {
            "error": error(model, result.printed) if result.ok else None,
            "seconds": result.seconds,
            "limit": limit,
        }
        keep(path, json.dumps(found))
    return Point(10.0**-digits, found["error"], found["seconds"], 0, "") if found["error"] else None


def curve(model: LargeModel, solver: str, target: float, limit: float) -> list[Point]:
    """Walks the ladder of tolerances until it has a run on each side of the target."""
    points: list[Point] = []
    digits = DIGITS
    while LOOSEST_DIGITS <= digits < REFERENCE_DIGITS and (found := point(model, solver, digits, limit)):
        points.append(found)
        if (found.error <= target) != (points[0].error <= target):
            break
        digits += -1 if found.error <= target else 1
    return points


def best(session: Session, model: LargeModel, target: float) -> tuple[str, float]:
    """The fastest solver and its time. If none is as exact as the target, the most exact run stands in."""
    traces: dict[str, list[Point]] = {}
    seconds: dict[str, float] = {}
    for solver in model.solvers:
        limit = 1.5 * min(seconds.values(), default=LONGEST_SECONDS)
        traces[solver] = curve(model, solver, target, limit)
        session.curves += [(model.name, solver, found) for found in traces[solver]]
        if reached := curves.seconds_at(traces[solver], target):
            seconds[solver] = reached
    if not seconds:
        return best(session, model, min(found.error for trace in traces.values() for found in trace))

    solver = min(seconds, key=lambda name: seconds[name])
    nearest = min(traces[solver], key=lambda found: abs(math.log(found.error / target)))
    digits = round(-math.log10(nearest.tolerance))
    retime = partial(run, model, solver, digits, LONGEST_SECONDS, session.long_budget)
    key = f"{model.name}/{solver}/{digits}"
    stale = session.reuse_peers and not session.reuses(key)
    now = nearest.seconds if stale else session.peer(key, lambda: retime().seconds)
    return solver, seconds[solver] * now / nearest.seconds

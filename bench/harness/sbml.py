"""A folder of published SBML models, against libRoadRunner."""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .curves import Point, Timing, seconds_at, trace
from .places import TIMER
from .results import Result, duration, times
from .session import Session

END = 100
GOAL = 1e-5  # The error of the final amounts, each against the largest that it has been.
LADDER = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
MANY_STATES = 30
LONGEST_RUN_SECONDS = 10


class Comparison(NamedTuple):
    name: str
    states: int
    peer_whole: float
    peer_solving: float
    whole: float
    solving: float


def load_peer(path: Path) -> tuple[Any, float]:
    import roadrunner  # Its LLVM is kept out of the process until these rows need it.

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)
    start = time.perf_counter()
    peer = roadrunner.RoadRunner(str(path))
    seconds = time.perf_counter() - start
    peer.integrator.maximum_num_steps = 10**6
    return peer, seconds


def time_peer(peer: Any, species: list[str], rtol: float, budget: float) -> Timing | None:
    peer.integrator.relative_tolerance = rtol
    peer.timeCourseSelections = species
    runs: list[float] = []
    while len(runs) < 2 or sum(runs) < budget:
        peer.resetAll()
        start = time.perf_counter()
        try:
            rows = peer.simulate(0, END, 2)
        except RuntimeError:
            return None
        runs.append(time.perf_counter() - start)
    return Timing(np.array(rows[-1]), min(runs))


def time_ours(path: Path, species: list[str], rtol: float, budget: float, *flags: str) -> Timing | None:
    columns = ",".join("t_" if name == "t" else name for name in species)
    command = [str(TIMER), str(path), f"--to={END}", f"--rtol={rtol}", f"--budget={budget}", f"--columns={columns}"]
    command += [f"--timeout={LONGEST_RUN_SECONDS}", "--no-cache", *flags]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    if process.returncode != 0:
        return None
    result = json.loads(process.stdout)
    return Timing(result["final"], result["seconds"])


def loosest_enough(points: list[Point]) -> float:
    return max(point.tolerance for point in points if point.error <= GOAL)


def compare(path: Path, budget: float) -> Comparison | str:
    """Or else why the model is left out."""
    try:
        peer, loading = load_peer(path)
        species = list(peer.model.getFloatingSpeciesIds())
        if not species:
            return "no floating species"
        usual_atol = peer.integrator.absolute_tolerance
        peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-16
        reference = np.array(peer.simulate(0, END, 101, species))
        peer.integrator.absolute_tolerance = usual_atol
    except RuntimeError:
        return "libRoadRunner fails"
    sizes = np.max(np.abs(reference), axis=0)
    sizes += max(1e-6 * np.max(sizes), np.finfo(float).tiny)

    def error_of(final: ArrayLike) -> float:
        return float(np.max(np.abs(np.asarray(final) - reference[-1]) / sizes))

    theirs = trace(lambda rtol: time_peer(peer, species, rtol, budget), LADDER, error_of, GOAL)
    ours = trace(lambda rtol: time_ours(path, species, rtol, budget), LADDER, error_of, GOAL)
    peer_solving, solving = seconds_at(theirs, GOAL), seconds_at(ours, GOAL)
    if peer_solving is None:
        return "libRoadRunner misses its own reference"
    whole = time_ours(path, species, loosest_enough(ours), budget, "--whole") if solving else None
    if solving is None or whole is None:
        return "odec fails, or misses the reference"
    states = len({*species, *peer.getRateRuleIds()} - {*peer.getAssignmentRuleIds()})
    return Comparison(path.stem, states, loading + peer_solving, peer_solving, whole.seconds, solving)


def compare_all(session: Session, folder: Path) -> tuple[list[Comparison], dict[str, list[str]]]:
    compared: list[Comparison] = []
    left_out: dict[str, list[str]] = {}
    for path in sorted(folder.glob("*.xml")):
        outcome = compare(path, session.budget)
        if isinstance(outcome, str):
            left_out.setdefault(outcome, []).append(path.stem)
        else:
            compared.append(outcome)
    if not compared:
        sys.exit(f"{folder} has no *.xml model that both sides solve")
    return compared, left_out


def comparisons(session: Session) -> tuple[list[Comparison], dict[str, list[str]]]:
    if (folder := session.sbml_folder) is None:
        sys.exit("the sections sbml and sbml-solve need --sbml FOLDER")
    return session.once("sbml", lambda: compare_all(session, folder))


def whole(session: Session) -> Result:
    compared, left_out = comparisons(session)
    ratios = [model.peer_whole / model.whole for model in compared]
    median, no_slower = statistics.median(ratios), sum(ratio >= 1 for ratio in ratios)
    figure = f"{times(median)} in the median ({times(min(ratios))} to {times(max(ratios))})"
    details = [[reason, ", ".join(names)] for reason, names in left_out.items()]
    return Result(
        f"{figure}; {no_slower} of {len(ratios)} no slower",
        median >= 1.5 and no_slower >= 0.9 * len(ratios),
        [["Left out", "Models"], *details] if details else [],
    )


def solving(session: Session) -> Result:
    large = [model for model in comparisons(session)[0] if model.states > MANY_STATES]
    if not large:
        return Result(f"no model has more than {MANY_STATES} states", met=False)
    ratios = [model.peer_solving / model.solving for model in large]
    median, slower = statistics.median(ratios), sum(ratio < 1 for ratio in ratios)
    details = [["Model", "States", "libRoadRunner", "odec", "ratio"]]
    for model, ratio in zip(large, ratios, strict=True):
        details.append(
            [model.name, str(model.states), *map(duration, (model.peer_solving, model.solving)), times(ratio)]
        )
    figure = f"{times(median)} in the median ({times(min(ratios))} to {times(max(ratios))})"
    return Result(f"{figure}; {slower} of {len(ratios)} slower", median >= 3 and slower == 0, details)

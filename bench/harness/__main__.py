"""Times odec beside its peers and prints the table. A part measured in full is rewritten in docs/speed.md."""

import argparse
import csv
import importlib.metadata
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import beyond, controlled, fixed, lanes, large, likelihoods, processes, sbml, sheet
from .curves import Point
from .large_models import LARGE_MODELS, LargeModel
from .places import DOCUMENT, WORK
from .problems import CONTROLLED_STEP, FIRST_ANSWER, FIXED_STEP, LARGE, SMOOTH, STIFF, Problem
from .results import Result, duration, markdown
from .session import Session


class Row(NamedTuple):
    work: str
    peer: str
    target: str
    measure: Callable[[Session], Result]
    problems: tuple[Problem | LargeModel, ...] = ()


ROWS = {
    "1": Row("`lil4 --corrector pece`, fixed step", "odeint's ABM4", "2×", fixed.lil, (*FIXED_STEP,)),
    "2": Row("One `esimm5` step", "one `cd` step", "at most 1.4×", fixed.esimm, (*FIXED_STEP,)),
    "3": Row(
        "Small stiff systems, `auto` (Rodas5P)",
        "best of CVODE, LSODA, diffsol; odeint's Rosenbrock",
        "7×; 1×",
        controlled.stiff,
        (*STIFF,),
    ),
    "4": Row(
        "Smooth systems, `auto` (Taylor, DOP853)",
        "best of heyoka, odeint",
        "1.1×, none below 0.8×, down to 1e-10",
        controlled.smooth,
        (*SMOOTH,),
    ),
    "5": Row("Brusselator, `auto` (BDF)", "CVODE, band solver", "2.5×; at most 13×", controlled.large, (*LARGE,)),
    "6": Row("Compiling Rössler for `taylor`", "heyoka's constructor", "1.5×", processes.compiling),
    "7": Row("Whole process, cold cache", "a SciPy script", "10× on each", processes.cold_start, (*FIRST_ANSWER,)),
    "8": Row("Whole process, warm cache", "`xppaut -silent`", "at most 1.5×", processes.warm_start),
    "9": Row("Sweep of 1,024 `rk4` runs", "an odeint loop", "4× with AVX2, 7× with AVX-512", fixed.sweep),
    "10": Row("Error-controlled sweep, `auto` (Taylor)", "heyoka's batch mode", "1.5×", controlled.sweep),
    "11": Row("Sweep on two threads or ranks", "one thread", "1.75×", processes.scaling),
    "12": Row("Peak memory of 10⁸ steps", "10⁶ steps", "no more", processes.long_run),
    "13": Row(
        "One error-controlled step",
        "one fixed step of odeint's ABM4",
        "at most 1.5×, 1.5×, 7×",
        fixed.controlled_step,
        (*CONTROLLED_STEP,),
    ),
    "14": Row(
        "Small stiff systems, multistep engines",
        "best of CVODE, LSODA, diffsol",
        "2× each",
        controlled.stiff_multistep,
        (*STIFF,),
    ),
    "15": Row(
        "Large models, whole process, no cache",
        "best of CVODE with KLU or GMRES, odeint",
        "1× on each, 2× in the mean; under 1 GB; `auto` at most 1.3×",
        large.whole_process,
        (*LARGE_MODELS,),
    ),
    "16": Row("Large models, ten times the terms", "the smaller run", "at most 13×", large.growth, (*large.GROWN,)),
    "17": Row("SBML: reading, compiling, solving", "libRoadRunner", "1.5×; 9 in 10 no slower", sbml.whole),
    "18": Row("SBML: solving, above 30 states", "libRoadRunner", "3×; none slower", sbml.solving),
    "19": Row("A delay; an ensemble with noise", "JiTCDDE; a C++ loop", "3× each", beyond.delay_and_noise),
    "20": Row("A likelihood with its gradient", "AMICI, forward sensitivities", "2× each", likelihoods.with_gradient),
    "21": Row("Sweeps with `--peaks`; with `--lyapunov`", "the same with `--final`", "at most 3×; 10×", lanes.results),
    "22": Row("A run in a sweep", "that run alone", "3× with AVX-512", lanes.kinds),
    "23": Row("Compiling a sheet of 10⁶ cells", "100 evaluations of its f", "at most 2×; 400 MB", sheet.compiling),
}
# The large peers take far longer than all the rest, so each part can be measured and written by itself.
PARTS = ((1, 14), (15, 16), (17, 18), (19, 19), (20, 20), (21, 22), (23, 23))


def arguments() -> argparse.Namespace:
    problems = sorted({problem.name for row in ROWS.values() for problem in row.problems})
    parser = argparse.ArgumentParser("bench/run", description=__doc__)
    parser.add_argument("--row", nargs="+", choices=ROWS, default=[], metavar="N", help="only these rows")
    parser.add_argument("--problem", nargs="+", choices=problems, default=[], metavar="P", help="only: %(choices)s")
    parser.add_argument("--quick", action="store_true", help="fewer tolerances and repeats")
    parser.add_argument("--reuse-peers", action="store_true", help="take the peers' timings from an earlier run")
    parser.add_argument("--method", default="auto", help="odec's method in rows 3, 4, 5 and 10")
    parser.add_argument("--points", action="store_true", help="print every point of the work-precision curves")
    parser.add_argument("--sbml", type=Path, metavar="FOLDER", help="the *.xml models of rows 17 and 18")
    parser.add_argument("--petab", type=Path, metavar="FOLDER", help="the PEtab problems of row 20, a folder each")
    return parser.parse_args()


def machine() -> str:
    processor = Path("/proc/cpuinfo").read_text()
    name = re.search(r"model name\s*: (.*)", processor)
    vectors = next((f", {kind.upper()}" for kind in ("avx512", "avx2") if kind in processor), "")
    packages = ("heyoka", "scikit-sundae", "pydiffsol", "scipy", "jitcdde", "libroadrunner", "amici")
    versions = ", ".join(f"{package} {importlib.metadata.version(package)}" for package in packages)
    return f"{name[1] if name else os.uname().machine} ({os.cpu_count()} cores{vectors}), with {versions}"


def report(results: dict[str, Result]) -> str:
    table = [["#", "Work", "Peer", "Measured", "Target", "Met"]]
    details = []
    for number, result in results.items():
        row = ROWS[number]
        table.append([number, row.work, row.peer, result.figure, row.target, "yes" if result.met else "**no**"])
        if result.details:
            details += [f"### Row {number}: {row.work}", markdown(result.details)]
    return "\n\n".join([f"Measured by `bench/run` on {machine()}.", markdown(table), *details]) + "\n"


def write_document(results: dict[str, Result]) -> None:
    for first, last in PARTS:
        numbers = [str(number) for number in range(first, last + 1)]
        if results.keys() >= set(numbers):
            opening, closing = f"<!-- bench/run writes rows {first} to {last} from here -->\n", "<!-- to here -->"
            before, rest = DOCUMENT.read_text().split(opening)
            text = report({number: results[number] for number in numbers})
            DOCUMENT.write_text(before + opening + text + rest[rest.index(closing) :])


def save_curves(session: Session) -> None:
    with (WORK / "work-precision.csv").open("w", newline="") as file:
        rows = ((problem, solver, *point) for problem, solver, point in session.curves)
        csv.writer(file).writerows([("problem", "solver", *Point._fields), *rows])


def print_curves(session: Session) -> None:
    table = [["Problem", "Solver", "Tolerance", "Error", "Time", "Steps", ""]]
    for problem, solver, (tolerance, error, seconds, steps, note) in session.curves:
        table.append([problem, solver, f"{tolerance:.1e}", f"{error:.1e}", duration(seconds), str(steps or ""), note])
    print(markdown(table), end="\n\n")


def main() -> None:
    asked = arguments()
    session = Session(asked.problem, asked.method, asked.quick, asked.reuse_peers, asked.sbml, asked.petab)
    results = {}
    for number in asked.row or ROWS:
        if asked.problem and not session.chosen(ROWS[number].problems):
            continue
        if not asked.row and not {"17": asked.sbml, "18": asked.sbml, "20": asked.petab}.get(number, True):
            continue
        start = time.monotonic()
        results[number] = ROWS[number].measure(session)
        print(f"row {number}: {results[number].figure} [{time.monotonic() - start:.0f} s]", file=sys.stderr)
    if not results:
        sys.exit("none of these rows has such a problem")

    save_curves(session)
    if asked.points:
        print_curves(session)
    print(report(results), end="")
    if not (asked.problem or asked.quick or asked.reuse_peers) and asked.method == "auto":
        write_document(results)


if __name__ == "__main__":
    main()

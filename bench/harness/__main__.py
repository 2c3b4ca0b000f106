"""Times odec beside its peers and prints the tables. A section measured in full is rewritten in docs/speed.md."""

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

from . import (
    beyond,
    controlled,
    cycles,
    device,
    digits,
    fixed,
    frames,
    lanes,
    large,
    likelihoods,
    processes,
    sbml,
    sheet,
)
from .curves import Point
from .large_models import LARGE_MODELS, LargeModel
from .places import DOCUMENT, WORK
from .problems import CONTROLLED_STEP, FIRST_ANSWER, FIXED_STEP, LARGE, SMOOTH, STIFF, Problem
from .results import Result, duration, markdown, rewritten
from .session import Session


class Section(NamedTuple):
    work: str
    peer: str
    target: str
    measure: Callable[[Session], Result]
    problems: tuple[Problem | LargeModel, ...] = ()


SECTIONS = {
    "lil-step": Section("`lil4 --corrector pece`, fixed step", "odeint's ABM4", "2×", fixed.lil, (*FIXED_STEP,)),
    "esimm-step": Section("One `esimm5` step", "one `cd` step", "at most 1.4×", fixed.esimm, (*FIXED_STEP,)),
    "stiff": Section(
        "Small stiff systems, `auto` (Rodas5P)",
        "best of CVODE, LSODA, diffsol; odeint's Rosenbrock",
        "7×; 1×",
        controlled.stiff,
        (*STIFF,),
    ),
    "smooth": Section(
        "Smooth systems, `auto` (Taylor, DOP853)",
        "best of heyoka, odeint",
        "1.1×, none below 0.8×, down to 1e-10",
        controlled.smooth,
        (*SMOOTH,),
    ),
    "brusselator": Section(
        "Brusselator, `auto` (BDF)", "CVODE, band solver", "2.5×; at most 13×", controlled.large, (*LARGE,)
    ),
    "compile": Section("Compiling Rössler for `taylor`", "heyoka's constructor", "1.5×", processes.compiling),
    "cold-start": Section(
        "Whole process, cold cache", "a SciPy script", "10× on each", processes.cold_start, (*FIRST_ANSWER,)
    ),
    "warm-start": Section("Whole process, warm cache", "`xppaut -silent`", "at most 1.5×", processes.warm_start),
    "fixed-sweep": Section("Sweep of 1,024 `rk4` runs", "an odeint loop", "4× with AVX2, 7× with AVX-512", fixed.sweep),
    "sweep": Section("Error-controlled sweep, `auto` (Taylor)", "heyoka's batch mode", "1.5×", controlled.sweep),
    "parallel": Section("Sweep on two threads or ranks", "one thread", "1.75×", processes.scaling),
    "memory": Section("Peak memory of 10⁸ steps", "10⁶ steps", "no more", processes.long_run),
    "controlled-step": Section(
        "One error-controlled step",
        "one fixed step of odeint's ABM4",
        "at most 1.5×, 1.5×, 7×",
        fixed.controlled_step,
        (*CONTROLLED_STEP,),
    ),
    "stiff-multistep": Section(
        "Small stiff systems, multistep engines",
        "best of CVODE, LSODA, diffsol",
        "2× each",
        controlled.stiff_multistep,
        (*STIFF,),
    ),
    "large": Section(
        "Large models, whole process, no cache",
        "best of CVODE with KLU or GMRES, odeint",
        "1× on each, 2× in the mean; under 1 GB; `auto` at most 1.3×",
        large.whole_process,
        (*LARGE_MODELS,),
    ),
    "growth": Section(
        "Large models, ten times the terms", "the smaller run", "at most 13×", large.growth, (*large.GROWN,)
    ),
    "sbml": Section("SBML: reading, compiling, solving", "libRoadRunner", "1.5×; 9 in 10 no slower", sbml.whole),
    "sbml-solve": Section("SBML: solving, above 30 states", "libRoadRunner", "3×; none slower", sbml.solving),
    "delay-noise": Section("A delay; an ensemble with noise", "JiTCDDE; a C++ loop", "3× each", beyond.delay_and_noise),
    "gradient": Section(
        "A likelihood with its gradient", "AMICI, forward sensitivities", "2× each", likelihoods.with_gradient
    ),
    "sweep-results": Section(
        "Sweeps with `--peaks`; with `--lyapunov`", "the same with `--final`", "at most 3×; 10×", lanes.results
    ),
    "lanes": Section("A run in a sweep", "that run alone", "3× with AVX-512", lanes.kinds),
    "grid": Section(
        "Compiling a sheet of 10⁶ cells", "100 evaluations of its f", "at most 2×; 400 MB", sheet.compiling
    ),
    "frame": Section("The slowest frame of a prepared loop", "its median frame", "at most 100×", frames.slowest),
    "cycles": Section("The cycles of two neurons, whole process", "AUTO-07p", "3× on each", cycles.diagrams),
    "digits": Section(
        "Lorenz and Pleiades to 1e-24, in double-double",
        "heyoka in `real128`",
        "4× on each",
        digits.beside_heyoka,
        (*digits.PROBLEMS,),
    ),
    "device": Section("10⁶ runs on an OpenCL device", "kernels written by hand", "0.8×", device.sweeps),
}
# A section may also be chosen by its place in that list.
NUMBERED = {str(number): name for number, name in enumerate(SECTIONS, 1)}


def arguments() -> argparse.Namespace:
    problems = sorted({problem.name for section in SECTIONS.values() for problem in section.problems})
    parser = argparse.ArgumentParser("bench/run", description=__doc__)
    parser.add_argument(
        "--section",
        "--row",
        nargs="+",
        type=lambda word: NUMBERED.get(word, word),
        choices=SECTIONS,
        default=[],
        metavar="S",
        help="only these, by name or by place in the list: %(choices)s",
    )
    parser.add_argument("--problem", nargs="+", choices=problems, default=[], metavar="P", help="only: %(choices)s")
    parser.add_argument("--quick", action="store_true", help="fewer tolerances and repeats")
    parser.add_argument("--reuse-peers", action="store_true", help="take the peers' timings from an earlier run")
    parser.add_argument("--method", default="auto", help="odec's method in stiff, smooth, brusselator and sweep")
    parser.add_argument("--points", action="store_true", help="print every point of the work-precision curves")
    parser.add_argument("--sbml", type=Path, metavar="FOLDER", help="the *.xml models for sbml and sbml-solve")
    parser.add_argument("--petab", type=Path, metavar="FOLDER", help="the PEtab problems for gradient, a folder each")
    return parser.parse_args()


def machine() -> str:
    processor = Path("/proc/cpuinfo").read_text()
    name = re.search(r"model name\s*: (.*)", processor)
    vectors = next((f", {kind.upper()}" for kind in ("avx512", "avx2") if kind in processor), "")
    packages = ("heyoka", "scikit-sundae", "pydiffsol", "scipy", "jitcdde", "libroadrunner", "amici")
    versions = ", ".join(f"{package} {importlib.metadata.version(package)}" for package in packages)
    return f"{name[1] if name else os.uname().machine} ({os.cpu_count()} cores{vectors}), with {versions}"


def report(results: dict[str, Result]) -> str:
    table = [["Section", "Work", "Peer", "Measured", "Target", "Met"]]
    details = []
    for name, result in results.items():
        section = SECTIONS[name]
        table.append([name, section.work, section.peer, result.figure, section.target, "yes" if result.met else "no"])
        if result.details:
            details += [f"### {name}: {section.work}", markdown(result.details)]
    return "\n\n".join([f"Measured by `bench/run` on {machine()}.", markdown(table), *details]) + "\n"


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
    folders = {"sbml": asked.sbml, "sbml-solve": asked.sbml, "gradient": asked.petab}
    for name in asked.section or SECTIONS:
        if asked.problem and not session.chosen(SECTIONS[name].problems):
            continue
        if not asked.section and not folders.get(name, True):
            continue
        start = time.monotonic()
        results[name] = SECTIONS[name].measure(session)
        print(f"{name}: {results[name].figure} [{time.monotonic() - start:.0f} s]", file=sys.stderr)
    if not results:
        sys.exit("none of these sections has such a problem")

    save_curves(session)
    if asked.points:
        print_curves(session)
    print(report(results), end="")
    if not (asked.problem or asked.quick or asked.reuse_peers) and asked.method == "auto":
        page = DOCUMENT.read_text()
        for name, result in results.items():
            page = rewritten(page, name, result)
        DOCUMENT.write_text(page)


if __name__ == "__main__":
    main()

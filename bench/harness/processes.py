"""Compiling, whole processes, threads and ranks, and the memory of a long run."""

import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from . import ours, source, wrapped
from .places import MODELS, ODEC, WORK
from .problems import FIRST_ANSWER, ROSSLER, ROSSLER_SCAN
from .results import Result, duration, times
from .session import Session

RUN_ROSSLER = [str(ODEC), str(MODELS / "rossler.ode")]
ROWS = 1001


def peak_bytes(command: list[str]) -> int:
    """Through GNU time, since a direct child would inherit this process's own peak. The first run fills the cache."""
    for _ in range(2):
        process = subprocess.run(["/usr/bin/time", "-f", "%M", *command], capture_output=True, text=True, check=True)
    return 1024 * int(process.stderr.split()[-1])


def process_seconds(session: Session, command: list[str], runs: int, *, cold: bool = False, writes: str = "") -> float:
    """The best time of a program that prints the trajectory, or `writes` it to a file."""
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        flags = ["--shell=none", "--warmup=1", f"--runs={runs // 3 if session.quick else runs}", "--output=./printed"]
        if cold:
            flags.append("--prepare=rm -rf cache")
        subprocess.run(
            ["hyperfine", *flags, "--export-json=times.json", shlex.join(command)],
            cwd=folder,
            env=os.environ | {"XDG_CACHE_HOME": f"{folder}/cache"},
            capture_output=True,
            check=True,
        )
        if len(Path(folder, writes or "printed").read_text().splitlines()) < ROWS:
            raise RuntimeError(f"{command[0]} did not write the whole trajectory")
        return float(json.loads(Path(folder, "times.json").read_text())["results"][0]["min"])


def against(own: float, peer: float) -> str:
    return f"({duration(own)} against {duration(peer)})"


def compiling(session: Session) -> Result:
    tolerance, budget = 1e-9, 2 * session.long_budget
    peer = session.peer("compile/heyoka", lambda: wrapped.heyoka_compile_seconds(ROSSLER, budget, tolerance))
    timing = ours.timed(ROSSLER, budget, "--compile", "--method=taylor", f"--rtol={tolerance}", f"--atol={tolerance}")
    own = timing.seconds if timing else math.nan
    return Result(f"{times(peer / own)} {against(own, peer)}", peer / own >= 1.5)


def cold_start(session: Session) -> Result:
    table = [["Whole process", "SciPy", "odec", "ratio"]]
    ratios = {}
    for problem in session.chosen(FIRST_ANSWER):
        script = WORK / f"{problem.name}_scipy.py"
        script.write_text(source.scipy_script(problem, ROWS))
        measure = partial(process_seconds, session, [sys.executable, str(script)], 6)
        peer = session.peer(f"{problem.name}/scipy", measure)
        own = process_seconds(session, [str(ODEC), *ours.model_arguments(problem)], 15, cold=True)
        ratios[problem.title] = peer / own
        table.append([problem.title, duration(peer), duration(own), f"**{times(peer / own)}**"])
    figure = ", ".join(f"{title} {times(ratio)}" for title, ratio in ratios.items())
    return Result(figure, min(ratios.values()) >= 10, table)


def warm_start(session: Session) -> Result:
    xppaut = ["xppaut", str(MODELS / "rossler_xppaut.ode"), "-silent"]
    peer = session.peer("process/xppaut", lambda: process_seconds(session, xppaut, 90, writes="output.dat"))
    own = process_seconds(session, RUN_ROSSLER, 90)
    return Result(f"{times(own / peer)} its time {against(own, peer)}", own / peer <= 1.5)


def scaling(session: Session) -> Result:
    scan = ours.vary(replace(ROSSLER_SCAN, count=4096))
    sweep = [str(ODEC), "sweep", RUN_ROSSLER[1], scan, "--method=rk4", "--step=0.01", "--to=2000", "--stats"]
    commands = {
        "one thread": [*sweep, "--threads=1"],
        "two threads": [*sweep, "--threads=2"],
        "two ranks": ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", *sweep, "--threads=1"],
    }
    best = dict.fromkeys(commands, math.inf)
    printed = set()
    for _ in range(1 if session.quick else 5):
        for name, command in commands.items():
            process = subprocess.run(command, capture_output=True, text=True, check=True)
            best[name] = min(best[name], json.loads(process.stderr.splitlines()[-1])["solve_seconds"])
            printed.add(process.stdout)
    if len(printed) != 1:
        raise RuntimeError("the sweep's rows depend on the number of threads or ranks")
    one, threads, ranks = best.values()
    figure = f"threads {times(one / threads)}, ranks {times(one / ranks)} (one thread: {duration(one)})"
    return Result(figure, one / max(threads, ranks) >= 1.75)


def long_run(_session: Session) -> Result:
    flags = ["--method=lil4", "--corrector=pece", "--step=0.01", "--every=10"]
    short, long = (peak_bytes([*RUN_ROSSLER, *flags, f"--to={steps / 100}"]) for steps in (10**6, 10**8))
    # The same command's peak varies by a few hundred kilobytes with the layout of its address space.
    return Result(f"{long / 1e6:.1f} MB against {short / 1e6:.1f} MB", long <= short + 500_000)

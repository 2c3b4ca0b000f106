"""A delay equation, and an ensemble with noise."""

import contextlib
import ctypes
import json
import math
import subprocess
import tempfile
import time
import warnings
from statistics import geometric_mean
from typing import Any

import numpy as np

from . import curves, native
from .curves import Solver, Timing
from .places import MODELS, NATIVE, TIMER
from .results import Result, duration, times
from .session import Session

END = 500
ERRORS = (1e-3, 1e-5, 1e-7)
RUNS, STEPS, STEP = 512, 20_000, 0.01
TARGET = 3


def timer(model: str, budget: float, *flags: str) -> dict[str, Any]:
    command = [str(TIMER), str(MODELS / f"{model}.ode"), f"--budget={budget}", *flags]
    return dict(json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout))


def our_delay(budget: float) -> Solver:
    def solve(tolerance: float) -> Timing:
        result = timer("mackey_glass", budget, f"--rtol={tolerance}", f"--atol={tolerance}")
        return Timing(result["final"], result["seconds"], result["steps"])

    return solve


def jitcdde_delay() -> Solver:
    from jitcdde import jitcdde, t, y

    equation = jitcdde([0.2 * y(0, t - 17) / (1 + y(0, t - 17) ** 10) - 0.1 * y(0)], max_delay=17, verbose=False)
    # It builds with setuptools, which would take the working directory for its project.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        equation.compile_C(simplify=False)

    def once(tolerance: float) -> Timing:
        equation.purge_past()
        equation.constant_past([1.2])
        equation.set_integration_parameters(rtol=tolerance, atol=tolerance, min_step=1e-14)
        # This compiles nothing, and only hands the past to the compiled code.
        equation.reset_integrator()
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            equation.step_on_discontinuities(propagations=3)
            final = equation.integrate(END)
        return Timing(np.array(final), time.perf_counter() - began)

    return lambda tolerance: min((once(tolerance) for _ in range(3)), key=lambda timing: timing.seconds)


def delay(session: Session) -> tuple[float, list[list[str]]]:
    peer = jitcdde_delay()
    exact = peer(1e-13)
    assert exact

    def trace(solver: Solver) -> list[curves.Point]:
        ladder = curves.tolerances(3, 12, session.per_decade)
        return curves.trace(solver, ladder, lambda final: curves.error(final, exact.final, 1), min(ERRORS))

    theirs, ours = trace(peer), trace(our_delay(session.budget))
    ratios, table = [], []
    for error in ERRORS:
        slow, fast = curves.seconds_at(theirs, error), curves.seconds_at(ours, error)
        assert slow
        assert fast
        ratios.append(slow / fast)
        table.append(
            [
                f"Mackey–Glass to an error of {error:.0e}",
                "JiTCDDE",
                duration(slow),
                duration(fast),
                f"**{times(slow / fast)}**",
            ]
        )
    return geometric_mean(ratios), table


def ensemble(session: Session) -> tuple[float, list[list[str]]]:
    final = np.zeros(RUNS)
    seconds = math.inf
    for compiler in native.COMPILERS:
        loop = native.library((NATIVE / "neurons.cpp").read_text(), compiler).neurons
        loop.restype = ctypes.c_double
        numbers = map(ctypes.c_double, (STEP, 0.3, 0.3, session.long_budget))
        seconds = min(
            seconds, loop(ctypes.c_long(RUNS), ctypes.c_long(STEPS), *numbers, ctypes.c_void_p(final.ctypes.data))
        )
    result = timer("noisy_neurons", session.long_budget, f"--step={STEP}", f"--vary=(stream)=0:{RUNS - 1}:{RUNS}")
    ours = np.reshape(result["final"], (RUNS, 2))[:, 1]
    # Both sample one distribution.
    assert abs(ours.mean() - final.mean()) < 5 * final.std() * math.sqrt(2 / RUNS)
    assert 0.75 < ours.std() / final.std() < 1.33
    ratio = seconds / result["seconds"]
    work = f"{RUNS} noisy neurons, {STEPS:,} steps each"
    return ratio, [[work, "a C++ loop", duration(seconds), duration(result["seconds"]), f"**{times(ratio)}**"]]


def delay_and_noise(session: Session) -> Result:
    (first, delays), (second, noises) = delay(session), ensemble(session)
    table = [["Work", "Peer", "Its time", "odec", "ratio"], *delays, *noises]
    return Result(f"{times(first)}; {times(second)}", min(first, second) >= TARGET, table)

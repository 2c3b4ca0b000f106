"""The peers that run with no Python in the timed loop: Boost.odeint, CVODE and LSODA."""

import ctypes
import hashlib
import subprocess
import sysconfig
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from . import source
from .curves import Solver, Timing
from .places import NATIVE, WORK
from .problems import Problem, Scan

# No warnings, since uBLAS sets off hundreds.
FLAGS = ["-std=c++17", "-w", "-O3", "-march=native", "-fno-math-errno", "-DNDEBUG", "-fPIC", "-shared"]
# Neither compiler makes the faster odeint on every problem.
COMPILERS = ["g++", "clang++-19"]
SUNDIALS_PARTS = ["core", "cvode", "nvecserial", "sunmatrixdense", "sunmatrixband", "sunlinsoldense", "sunlinsolband"]


class Job(ctypes.Structure):
    """native/job.hpp."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("rates", "jacobian")),
        *((name, ctypes.c_long) for name in ("size", "half_bandwidth", "runs")),
        *((name, ctypes.c_void_p) for name in ("parameters", "initial")),
        *((name, ctypes.c_double) for name in ("end", "rtol", "atol", "budget")),
        ("final", ctypes.c_void_p),
        ("steps", ctypes.c_long),
        ("seconds", ctypes.c_double),
    )


@cache
def library(text: str, compiler: str = "g++", links: tuple[str, ...] = ()) -> ctypes.CDLL:
    """Compiles C++, unless the same text has been compiled before."""
    command = [compiler, *FLAGS, f"-I{NATIVE}", "-x", "c++", "-", *(["-x", "none", *links] if links else [])]
    headers = [path.read_text() for path in sorted(NATIVE.glob("*.hpp"))]
    key = repr((text, compiler, FLAGS, links, headers))
    path = WORK / "native" / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.so"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        subprocess.run([*command, "-o", str(unfinished)], input=text.encode(), check=True)
        unfinished.rename(path)
    return ctypes.CDLL(str(path))


def run(entry: Any, problem: Problem, rows: list[list[float]], *arguments: Any, **fields: Any) -> Timing | None:
    parameters = np.array(rows, dtype=float)
    initial = np.array(problem.initial, dtype=float)
    final = np.zeros((len(rows), len(initial)))
    job = Job(size=len(initial), half_bandwidth=problem.half_bandwidth, runs=len(rows), end=problem.end, **fields)
    job.parameters, job.initial, job.final = (array.ctypes.data for array in (parameters, initial, final))
    entry.restype = ctypes.c_bool
    return Timing(final, job.seconds, job.steps) if entry(ctypes.byref(job), *arguments) else None


def controlled(entry: Any, problem: Problem, budget: float, *arguments: Any, **fields: Any) -> Solver:
    # A right-hand side of variable size finds it after the parameters.
    rows = [[*problem.parameters.values(), len(problem.initial)]]
    return lambda rtol: run(
        entry, problem, rows, *arguments, rtol=rtol, atol=rtol * problem.floor, budget=budget, **fields
    )


def callbacks(problem: Problem) -> dict[str, ctypes.c_void_p]:
    text = source.cpp_callbacks(problem) if problem.rates else (NATIVE / f"{problem.model}.cpp").read_text()
    return {name: ctypes.cast(library(text)[name], ctypes.c_void_p) for name in ("rates", "jacobian")}


def sundials(parts: Sequence[str]) -> tuple[str, ...]:
    """The linker's arguments."""
    folder = (Path(sysconfig.get_path("platlib")) / "scikit_sundae.libs").resolve()
    files = (str(next(folder.glob(f"libsundials_{part}-*"))) for part in parts)
    return (*files, f"-Wl,--disable-new-dtags,-rpath,{folder}")


def cvode(problem: Problem, budget: float, *, fused: bool) -> Solver:
    wrapper = library((NATIVE / "cvode.cpp").read_text(), links=sundials(SUNDIALS_PARTS))
    return controlled(wrapper["cvode_fused" if fused else "cvode"], problem, budget, **callbacks(problem))


def lsoda(problem: Problem, budget: float) -> Solver:
    from scipy.integrate import _lsoda  # noqa: PLC0415

    address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    routine = ctypes.c_void_p(address_in(_lsoda.lsoda._cpointer, None))
    return controlled(library((NATIVE / "lsoda.cpp").read_text()).lsoda, problem, budget, routine, **callbacks(problem))


def rosenbrock(problem: Problem, budget: float, compiler: str) -> Solver:
    wrapper = library((NATIVE / "rosenbrock.cpp").read_text(), compiler)
    return controlled(wrapper.rosenbrock4, problem, budget, **callbacks(problem))


def odeint_controlled(problem: Problem, budget: float, stepper: str, compiler: str) -> Solver:
    text = source.cpp_odeint(problem, "controlled_steps", ["Dopri5", "Rkf78"])
    return controlled(library(text, compiler)[stepper], problem, budget)


def odeint_fixed(problem: Problem, budget: float, stepper: str, steps: int, scan: Scan | None = None) -> Timing:
    text = source.cpp_odeint(problem, "fixed_steps", [stepper])
    rows = scan.parameter_rows(problem) if scan else [list(problem.parameters.values())]
    timings: Sequence[Timing | None] = [
        run(library(text, compiler)[stepper], problem, rows, steps=steps, budget=budget) for compiler in COMPILERS
    ]
    return min(filter(None, timings), key=lambda timing: timing.seconds)

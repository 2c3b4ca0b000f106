"""A million runs of Lorenz's system on the first device of OpenCL, beside kernels written for that model."""

import ctypes
import math

import numpy as np
from numpy.typing import NDArray

from . import native
from .beyond import timer
from .places import NATIVE
from .results import Result, duration, times
from .session import Session

# The orbits of this range are not yet chaotic, so their errors mean something.
LOW, HIGH = 0, 21
END, STEP = 10, 0.01
SAMPLED = 1024
TARGET = 0.8

Array = NDArray[np.float64]


def by_hand(entry: str, runs: int, setting: float) -> tuple[float, Array, str]:
    """The time, the last states, and the device's name. The setting is the step or the tolerance."""
    launch = native.library((NATIVE / "opencl.cpp").read_text(), links=("-l:libOpenCL.so.1",)).launch
    launch.restype = ctypes.c_double
    rhos, final, name = np.linspace(LOW, HIGH, runs), np.zeros((3, runs)), ctypes.create_string_buffer(256)
    source = (NATIVE / "lorenz.cl").read_bytes()
    arrays = (ctypes.c_void_p(array.ctypes.data) for array in (rhos, final))
    numbers = map(ctypes.c_double, (END, setting))
    seconds = launch(source, entry.encode(), ctypes.c_long(runs), *arrays, *numbers, name)
    if not seconds:
        raise RuntimeError("OpenCL has no device that runs lorenz.cl")
    return seconds, final.T, name.value.decode()


def ours(runs: int, *flags: str) -> tuple[float, Array]:
    result = timer("lorenz", 0, f"--to={END}", f"--vary=rho={LOW}:{HIGH}:{runs}", *flags)
    return result["seconds"], np.reshape(result["final"], (runs, 3))


def controlled_peer(entry: str, runs: int, exact: Array, allowed: float) -> tuple[float, float]:
    """Its time and its error, at the loosest tolerance that makes it as exact as odec."""
    for exponent in np.arange(5, 15, 0.25):
        error = error_of(by_hand(entry, SAMPLED, 10**-exponent)[1], exact)
        if error <= allowed:
            return by_hand(entry, runs, 10**-exponent)[0], error
    return math.inf, math.nan


def error_of(final: Array, exact: Array) -> float:
    return float(np.median(np.max(np.abs(final - exact) / (1 + np.abs(exact)), axis=1)))


def sweeps(session: Session) -> Result:
    runs = 64_000 if session.quick else 1_000_000
    fixed: tuple[str, ...] = ("--method=rk4", f"--step={STEP}")
    exact = by_hand("dopri5", SAMPLED, 1e-15)[1]
    peer, _, name = by_hand("rk4", runs, STEP)
    peers = [("`rk4`", fixed, peer, error_of(by_hand("rk4", SAMPLED, STEP)[1], exact), "RK4")]
    allowed = error_of(ours(SAMPLED, "--device")[1], exact)
    for entry, title in (("dopri5", "DOPRI5"), ("taylor", "Taylor, order 15")):
        peers.append(("`auto`", (), *controlled_peer(entry, runs, exact, allowed), title))

    details = [[f"{runs:,} runs on {name}", "odec", "Error", "By hand", "Time", "Error", "ratio"]]
    own = {flags: ours(runs, "--device", *flags)[0] for flags in (fixed, ())}
    ratios: dict[str, float] = {}
    for method, flags, seconds, error, title in peers:
        ratios[method] = min(ratios.get(method, math.inf), seconds / own[flags])
        mine = [duration(own[flags]), f"{error_of(ours(SAMPLED, '--device', *flags)[1], exact):.1e}"]
        details.append([method, *mine, title, duration(seconds), f"{error:.1e}", times(seconds / own[flags])])
    figure = ", ".join(f"{method} {times(ratio)}" for method, ratio in ratios.items())
    return Result(figure, min(ratios.values()) >= TARGET, details)

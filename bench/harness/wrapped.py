"""The peers that are reached through Python: heyoka and diffsol.

One call does a whole solve in compiled code, and the time of a call that has nothing to do is taken off.
The libraries are imported late because they take seconds to load, and saved measurements need neither.
"""

import importlib
import math
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from . import source
from .curves import Solver, Timing
from .places import WORK
from .problems import Problem, Scan


def best_seconds(work: Callable[[], object], budget: float, prepare: Callable[[], object] = lambda: None) -> float:
    """As in native/timing.hpp. `prepare` is not timed."""
    times: list[float] = []
    spent = 0.0
    while len(times) < 2 or spent < budget:
        prepare()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        spent += times[-1]
    return min(times)


@cache
def heyoka() -> Any:
    module = importlib.import_module("heyoka")
    module.llvm_state.set_diskcache_path(WORK / "heyoka")
    module.llvm_state.set_diskcache_enabled(True)
    return module


def heyoka_system(problem: Problem) -> list[tuple[Any, Any]]:
    assert problem.rates
    states = [heyoka().expression(f"y{i}") for i in range(len(problem.initial))]
    parameters = [heyoka().par[i] for i in range(len(problem.parameters))]
    return list(zip(states, problem.rates(states, parameters, heyoka()), strict=True))


def heyoka_tolerances() -> list[float]:
    """One for each order, since heyoka's tolerance acts only through the order, ceil(1 - ln(tolerance)/2)."""
    return [math.exp(3 - 2 * order) for order in range(4, 23)]


def heyoka_integrator(problem: Problem, number: Any = np.float64, **options: Any) -> Any:
    state, parameters = (np.array(v, dtype=number) for v in (problem.initial, list(problem.parameters.values())))
    return heyoka().taylor_adaptive(heyoka_system(problem), state, pars=parameters, fp_type=number, **options)


def heyoka_reference(problem: Problem, scan: Scan | None = None) -> list[float]:
    """Final states in extended precision."""
    integrator = heyoka_integrator(problem, np.longdouble, compact_mode=True, high_accuracy=True)
    finals: list[float] = []
    for row in scan.parameter_rows(problem) if scan else [list(problem.parameters.values())]:
        integrator.time, integrator.state[:], integrator.pars[:] = np.longdouble(0), problem.initial, row
        integrator.propagate_until(np.longdouble(problem.end))
        finals += map(float, integrator.state)
    return finals


def heyoka_solver(problem: Problem, budget: float, **options: Any) -> Solver:
    def solve(tolerance: float) -> Timing | None:
        integrator = heyoka_integrator(problem, tol=tolerance, **options)
        propagate, end = integrator.propagate_until, float(problem.end)

        def rewind() -> None:
            integrator.time, integrator.state[:] = 0.0, problem.initial

        outcome, _, _, steps, *_ = propagate(end, max_steps=1_000_000)
        if outcome != heyoka().taylor_outcome.time_limit:
            return None
        idle = best_seconds(lambda: propagate(0.0), budget / 50, rewind)
        seconds = best_seconds(lambda: propagate(end), budget, rewind)
        return Timing(integrator.state.copy(), seconds - idle, steps)

    return solve


def heyoka_batch_solver(problem: Problem, budget: float, scan: Scan, vectors: int) -> Solver:
    """Each batch fills `vectors` of the host's vector registers."""
    lanes = vectors * heyoka().recommended_simd_size()
    initial = np.repeat(np.array(problem.initial, dtype=float)[:, None], lanes, axis=1)
    batches = np.array(scan.parameter_rows(problem)).reshape(-1, lanes, len(problem.parameters)).transpose(0, 2, 1)

    def solve(tolerance: float) -> Timing:
        integrator = heyoka().taylor_adaptive_batch(heyoka_system(problem), initial, tol=tolerance, fast_math=True)
        finals = np.zeros((len(batches), lanes, len(initial)))

        def run_all(end: float) -> None:
            for final, batch in zip(finals, batches, strict=True):
                integrator.set_time(0.0)
                integrator.state[:], integrator.pars[:] = initial, batch
                integrator.propagate_until(end)
                final[:] = integrator.state.T

        idle = best_seconds(lambda: run_all(0.0), budget / 10)
        seconds = best_seconds(lambda: run_all(float(problem.end)), budget)
        return Timing(finals, seconds - idle)

    return solve


def heyoka_sweep_seconds(problem: Problem, budget: float, scan: Scan, tolerance: float, result: str) -> float:
    """A batch that gives `final` states, or also finds the first one's `peaks`, or carries tangents for `exponents`.

    Only heyoka's own part counts. The tangents are reset after each unit of time, in place of a QR decomposition.
    """
    lanes, size = heyoka().recommended_simd_size(), len(problem.initial)
    system: Any = heyoka_system(problem)
    peaks = 0

    def note_peak(*_: object) -> None:
        nonlocal peaks
        peaks += 1

    falling = heyoka().event_direction.negative
    events = [heyoka().nt_event_batch(system[0][1], note_peak, direction=falling)] if result == "peaks" else []
    if result == "exponents":
        system = heyoka().var_ode_sys(system, heyoka().var_args.vars)
    initial = np.repeat(np.array(problem.initial, dtype=float)[:, None], lanes, axis=1)
    integrator = heyoka().taylor_adaptive_batch(system, initial, tol=tolerance, fast_math=True, nt_events=events)
    start = integrator.state.copy()
    batches = np.array(scan.parameter_rows(problem)).reshape(-1, lanes, len(problem.parameters)).transpose(0, 2, 1)
    ends = np.arange(1.0, problem.end + 1) if result == "exponents" else [float(problem.end)]

    def run_all(scale: float) -> None:
        for batch in batches:
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[:] = start, batch
            for end in ends:
                integrator.propagate_until(scale * end)
                integrator.state[size:] = start[size:]

    def call_back(count: int) -> None:
        for _ in range(count):
            note_peak(integrator, 0.0, -1, 0)

    run_all(1.0)
    in_python = best_seconds(partial(call_back, peaks), budget / 10)
    return best_seconds(lambda: run_all(1.0), budget) - best_seconds(lambda: run_all(0.0), budget / 10) - in_python


def heyoka_compile_seconds(problem: Problem, budget: float, tolerance: float) -> float:
    caches = heyoka().llvm_state
    system, state = heyoka_system(problem), np.array(problem.initial, dtype=float)
    caches.set_diskcache_enabled(False)
    seconds = best_seconds(
        lambda: heyoka().taylor_adaptive(system, state, tol=tolerance), budget, caches.clear_memcache
    )
    caches.set_diskcache_enabled(True)
    return seconds


def diffsol_solver(problem: Problem, budget: float, method: str) -> Solver:
    diffsol = importlib.import_module("pydiffsol")
    ode = diffsol.Ode(source.diffsl(problem), matrix_type=diffsol.nalgebra_dense, ode_solver=getattr(diffsol, method))
    # The default gives up after a few dozen failures.
    ode.options.max_error_test_failures = 100_000
    parameters = np.array(list(problem.parameters.values()), dtype=float)
    end, instant = np.array([float(problem.end)]), np.array([1e-12])

    def solve(tolerance: float) -> Timing | None:
        ode.rtol, ode.atol = tolerance, tolerance * problem.floor
        try:
            final = ode.solve_dense(parameters, end).ys[:, -1]
        except RuntimeError:
            return None
        # diffsol builds its solver anew in every call, which this takes off too.
        idle = best_seconds(lambda: ode.solve_dense(parameters, instant), budget / 20)
        return Timing(final, best_seconds(lambda: ode.solve_dense(parameters, end), budget) - idle)

    return solve

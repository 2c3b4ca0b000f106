"""A likelihood with its gradient, on PEtab problems, against AMICI's forward sensitivities."""

import json
import logging
import os
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .curves import Timing, seconds_at, tolerances, trace
from .places import LIKELIHOOD_TIMER, WORK
from .results import Result, duration, times
from .session import Session
from .wrapped import best_seconds

PROBLEMS = ("Boehm_JProteomeRes2014", "Elowitz_Nature2000", "Fujita_SciSignal2010", "Weber_BMC2015", "Bachmann_MSB2011")
GOAL = 1e-5
# The nominal values are an optimum, where the gradient is all cancellation. Each is moved by this factor.
SHIFT = 1.1


class Peer:
    """Only AMICI's C++ is timed: the mapping of parameters, which it does in Python, is left out."""

    def __init__(self, path: Path) -> None:
        os.environ["AMICI_CXXFLAGS"] = "-O3;-march=native"
        # A model must be wrapped by the SWIG that wrapped AMICI, which pip installed beside this Python.
        os.environ["SWIG"] = str(Path(sys.executable).with_name("swig"))
        import amici.sim.sundials  # noqa: F401  A compiled model expects it to be loaded.
        import petab.v1
        from amici.importers.petab.v1 import import_petab_problem

        manifest = petab.v1.yaml.load_yaml(path)
        manifest["problems"][0].pop("visualization_files", None)
        self.problem = petab.v1.Problem.from_yaml(manifest, base_path=str(path.parent))
        self.model = import_petab_problem(self.problem, WORK / "amici" / path.stem, model_name=path.stem, verbose=False)
        # The import turns on messages for debugging, which would be timed.
        logging.disable(logging.ERROR)
        table = self.problem.parameter_df.loc[self.problem.x_free_ids]
        moved = table.nominalValue * SHIFT ** np.resize([1, -1], len(table))
        self.values: dict[str, float] = moved.clip(table.lowerBound, table.upperBound).to_dict()

    def time(self, rtol: float, atol: float, budget: float) -> Timing | None:
        from amici.sim import sundials
        from amici.sim.sundials.petab.v1 import simulate_petab

        solver = self.model.create_solver()
        solver.set_sensitivity_order(sundials.SensitivityOrder.first)
        solver.set_sensitivity_method(sundials.SensitivityMethod.forward)
        solver.set_return_data_reporting_mode(sundials.RDataReporting.likelihood)
        solver.set_relative_tolerance(rtol)
        solver.set_absolute_tolerance(atol)
        solver.set_max_steps(10**5)
        found = simulate_petab(self.problem, amici_model=self.model, solver=solver, problem_parameters=self.values)
        if not np.isfinite(found["llh"]):
            return None
        seconds = best_seconds(lambda: sundials.run_simulations(self.model, solver, found["edatas"]), budget=budget)
        return Timing([found["llh"], *(found["sllh"].get(name, 0) * x for name, x in self.values.items())], seconds)


def time_ours(path: Path, values: dict[str, float], rtol: float, budget: float) -> Timing | None:
    command = [str(LIKELIHOOD_TIMER), str(path), str(rtol), str(budget), *map(repr, values.values())]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    if process.returncode != 0:
        return None
    found = json.loads(process.stdout)
    return Timing([found["log_likelihood"], *np.multiply(found["gradient"], list(values.values()))], found["seconds"])


def compare(session: Session, path: Path) -> tuple[int, float, float]:
    """The number of estimates, and the seconds of AMICI and of odec."""
    peer = Peer(path)
    if (strict := peer.time(1e-11, 1e-14, 0)) is None:
        sys.exit(f"AMICI gives no reference for {path}")
    reference = np.asarray(strict.final)

    def error_of(final: ArrayLike) -> float:
        errors = np.abs(np.asarray(final) - reference)
        return float(max(errors[0] / abs(reference[0]), np.max(errors[1:]) / np.max(np.abs(reference[1:]))))

    ladder, budget = tolerances(3, 10, session.per_decade), session.long_budget / 4
    # AMICI gets the better of its usual absolute tolerance and a loose one.
    curves = {
        "AMICI": trace(lambda rtol: peer.time(rtol, 1e-16, budget), ladder, error_of, GOAL),
        "AMICI, loose atol": trace(lambda rtol: peer.time(rtol, rtol / 100, budget), ladder, error_of, GOAL),
        "odec": trace(lambda rtol: time_ours(path, peer.values, rtol, budget), ladder, error_of, GOAL),
    }
    session.curves += [(path.stem, solver, point) for solver, points in curves.items() for point in points]
    *theirs, ours = (seconds_at(points, GOAL) or np.inf for points in curves.values())
    return len(peer.values), min(theirs), ours


def with_gradient(session: Session) -> Result:
    if (folder := session.petab_folder) is None:
        sys.exit("the section gradient needs --petab FOLDER")
    details, ratios = [["Problem", "Estimates", "AMICI", "odec", "ratio"]], []
    for name in PROBLEMS:
        count, theirs, ours = compare(session, folder / name / f"{name}.yaml")
        ratios.append(theirs / ours)
        details.append([name, str(count), duration(theirs), duration(ours), times(ratios[-1])])
    figure = f"{times(statistics.geometric_mean(ratios))} in the mean ({times(min(ratios))} to {times(max(ratios))})"
    return Result(figure, min(ratios) >= 2, details)

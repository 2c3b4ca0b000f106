"""odec's side of every comparison, through build/odec_timer."""

import json
import subprocess
import sys

import numpy as np

from .curves import Solver, Timing
from .places import MODELS, TIMER
from .problems import Problem, Scan

LONGEST_RUN_SECONDS = 10


def model_arguments(problem: Problem) -> list[str]:
    """The parameters and the span are passed as flags, so that they cannot differ from the peers'."""
    values = problem.parameters | problem.constants
    settings = [f"--set={name}={value}" for name, value in values.items()]
    return [str(MODELS / f"{problem.model or problem.name}.ode"), *settings, f"--to={problem.end}"]


def vary(scan: Scan) -> str:
    return f"--vary={scan.parameter}={scan.low}:{scan.high}:{scan.count}"


def timed(problem: Problem, budget: float, *flags: str) -> Timing | None:
    command = [str(TIMER), *model_arguments(problem), f"--budget={budget}", *flags]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    if process.returncode != 0:
        print(f"failed: {' '.join(command)}\n{process.stderr}", file=sys.stderr)
        return None
    result = json.loads(process.stdout)
    final = np.array(result["final"], dtype=float)
    if problem.half_bandwidth:
        final = final.reshape(2, -1).T  # The model lists each field whole; the peers interleave the two.
    note = "{method}, {rejected} rejected, {rhs_evals} f, {jacobian_evals} J".format(**result)
    return Timing(final, result["seconds"], result["steps"], note)


def controlled(problem: Problem, budget: float, *flags: str) -> Solver:
    return lambda rtol: timed(
        problem, budget, f"--rtol={rtol}", f"--atol={rtol * problem.floor}", f"--timeout={LONGEST_RUN_SECONDS}", *flags
    )

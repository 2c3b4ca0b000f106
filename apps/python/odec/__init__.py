"""A compiler for ordinary differential equations.

>>> solution = odec.compile("x' = -x\\ninit x = 1").solve((0, 5))
>>> solution.t, solution.y, solution["x"]
"""

from . import _core
from ._core import Checkpoint, Handle
from ._cycle import Cycles
from ._errors import Diagnostic, Error, ModelError, ModelWarning
from ._fit import Band, Comparison, Estimate, Fit, FitResult, Likelihood, Profile, StartResult
from ._functions import Function
from ._model import Method, Model, compile, compile_file, methods, set_threads
from ._options import Options
from ._precise import PreciseModel, PreciseSolution
from ._results import Equilibria, Outcome, Solution, Spectrum, Sweep, Verification
from ._steady import BifurcationCurves, PhasePlane, PlaneCurve
from ._stepping import Equations, Integrator, StepRecord

__version__: str = _core.version()

__all__ = [
    "Band",
    "BifurcationCurves",
    "Checkpoint",
    "Comparison",
    "Cycles",
    "Diagnostic",
    "Equations",
    "Equilibria",
    "Error",
    "Estimate",
    "Fit",
    "FitResult",
    "Function",
    "Handle",
    "Integrator",
    "Likelihood",
    "Method",
    "Model",
    "ModelError",
    "ModelWarning",
    "Options",
    "Outcome",
    "PhasePlane",
    "PlaneCurve",
    "PreciseModel",
    "PreciseSolution",
    "Profile",
    "Solution",
    "Spectrum",
    "StartResult",
    "StepRecord",
    "Sweep",
    "Verification",
    "compile",
    "compile_file",
    "methods",
    "set_threads",
]

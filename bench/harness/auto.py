"""Debian's AUTO-07p, compiled beforehand with the model and its Jacobian."""

import re
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy

from . import source
from .places import WORK

LIBRARY = Path("/usr/lib/auto-07p/lib")
PERIOD = 11  # Its place among AUTO's parameters.
FOLD, USER_POINT = 5, -4


@dataclass(frozen=True)
class Neuron:
    name: str
    rates: Callable[[Sequence[Any], Any], list[Any]]
    rest: tuple[float, ...]  # Near the equilibrium at a current of 0.
    highest: float


@dataclass(frozen=True)
class Solution:
    kind: int
    current: float
    period: float


class Auto:
    def __init__(self, neuron: Neuron) -> None:
        self.neuron = neuron
        self.folder = WORK / "auto" / neuron.name
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "model.c").write_text(self.text())
        subprocess.run(
            ["gcc", "-O3", "-march=native", "-fno-math-errno", "-w", "-c", "model.c"], cwd=self.folder, check=True
        )
        objects = sorted(map(str, LIBRARY.glob("*.o")))
        link = ["gfortran", "-fopenmp", "model.o", *objects, f"-L{LIBRARY}", "-lauto_c", "-o", "auto"]
        subprocess.run(link, cwd=self.folder, check=True)

    def text(self) -> str:
        size = len(self.neuron.rest)
        states, current = [sympy.Symbol(f"u[{i}]") for i in range(size)], sympy.Symbol("par[0]")
        rates = self.neuron.rates(states, current)
        values = {f"f[{i}]": rate for i, rate in enumerate(rates)}
        slopes = {f"dfdu[{i + size * j}]": f.diff(u) for j, u in enumerate(states) for i, f in enumerate(rates)}
        by_current = {f"dfdp[{i}]": rate.diff(current) for i, rate in enumerate(rates)}
        rest = sympy.nsolve([rate.subs(current, 0) for rate in rates], states, self.neuron.rest)
        return f"""#include <math.h>
int func(int n, const double* u, const int* icp, const double* par, int ijac, double* f, double* dfdu, double* dfdp) {{
if (ijac == 0) {{ {source.assignments(values)} return 0; }}
{source.assignments(values | slopes)}
if (ijac == 2) {{ {source.assignments(by_current)} }}
return 0;
}}
int stpnt(int n, double t, double* u, double* par) {{
par[0] = 0; {"".join(f"u[{i}] = {value};" for i, value in enumerate(rest))} return 0;
}}
{"".join(f"int {name}() {{ return 0; }}" for name in ("bcnd", "icnd", "fopt", "pvls"))}
const struct {{ void *func, *stpnt, *bcnd, *icnd, *fopt, *pvls; int uses_fortran; }}
user = {{func, stpnt, bcnd, icnd, fopt, pvls, 0}};
"""

    def prepare(self, name: str, **constants: Any) -> list[str]:
        """The command of a run, in a folder of its own. It takes at least 100 steps across the range, as odec does."""
        highest = self.neuron.highest
        usual = {"NDIM": len(self.neuron.rest), "JAC": 1, "ILP": 1, "ISP": 2, "IAD": 3, "IADS": 1, "IID": 0}
        usual |= {"NPR": 10_000, "NMX": 1000, "ITMX": 12, "ITNW": 7, "NWTN": 3}
        steps = {"DS": 0.1, "DSMIN": 1e-6, "DSMAX": highest / 100, "RL0": -1, "RL1": highest}
        (self.folder / name).mkdir(exist_ok=True)
        lines = (f"{key} = {value}\n" for key, value in (usual | steps | constants).items())
        (self.folder / name / "fort.2").write_text("".join(lines))
        return ["env", "-C", str(self.folder / name), "../auto"]

    def equilibria(self) -> list[str]:
        return self.prepare("equilibria", IPS=1, IRS=0, ICP=[1], EPSL=1e-8, EPSU=1e-8, EPSS=1e-6)

    def cycles(self, intervals: int, points: int, tolerance: float, **more: Any) -> list[str]:
        """From the first Hopf point of the last run of `equilibria`."""
        constants = {
            "IPS": 2,
            "IRS": "'HB1'",
            "ICP": [1, PERIOD],
            "NTST": intervals,
            "NCOL": points,
            "THL": {PERIOD: 0.0},
        }
        tolerances = {"EPSL": tolerance, "EPSU": tolerance, "EPSS": 100 * tolerance}
        command = self.prepare("cycles", **(constants | tolerances | more))
        (self.folder / "cycles" / "fort.3").write_bytes((self.folder / "equilibria" / "fort.8").read_bytes())
        return command

    def steps_to(self, current: float, period: float) -> int:
        """AUTO would pass through the far Hopf point and come back, so a timed run is told to stop there."""
        lines = (self.folder / "cycles" / "fort.7").read_text().splitlines()
        rows = [line.split() for line in lines if not line.lstrip().startswith("0")]
        gaps = [abs(float(row[4]) / current - 1) + abs(float(row[-1]) / period - 1) for row in rows]
        return next((k for k in range(1, len(gaps)) if gaps[k - 1] < min(gaps[k], 0.03)), len(gaps))

    def solutions(self) -> list[Solution]:
        """The labelled ones, whose file has eleven digits."""
        lines = (self.folder / "cycles" / "fort.8").read_text().splitlines()
        found = []
        while lines:
            header = [int(word) for word in lines[0].split()]
            body, lines = lines[1 : 1 + header[8]], lines[1 + header[8] :]
            parameters = [float(word) for word in re.findall(r"\S+", " ".join(body))[-header[11] :]]
            found.append(Solution(header[2], parameters[0], parameters[PERIOD - 1]))
        return found

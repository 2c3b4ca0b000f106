"""The run of rossler.ode as a SciPy script."""

import sys

import numpy as np
from scipy.integrate import solve_ivp


def rossler(_t: float, state: list[float], a: float, b: float, c: float) -> list[float]:
    x, y, z = state
    return [-y - z, x + a * y, b + z * (x - c)]


times = np.linspace(0, 40, 1001)
result = solve_ivp(rossler, (0, 40), [1, 1, 1], "DOP853", times, args=(0.2, 0.2, 5.7), rtol=1e-8, atol=1e-10)
np.savetxt(sys.stdout, np.column_stack([times, result.y.T]), delimiter=",")

"""Solves the Rössler system, then scans a parameter."""

import numpy as np

import odec

text = """
    param a = 0.2, b = 0.2, c = 5.7
    init x = 1, y = 1, z = 1
    x' = -y - z
    y' = x + a*y
    z' = b + z*(x - c)
"""
solution = odec.compile(text).solve((0, 10), method="lil4")
print(f"x({solution.t[-1]:g}) = {solution['x'][-1]:.6f}")

sweep = odec.compile(text).sweep({"c": [2.5, 3.5, 4]}, (0, 1000), peaks="x", skip=900)
for c in sweep.varied["c"]:
    heights = np.unique(sweep["x"][sweep["c"] == c].round(1))
    print(f"c = {c:g}: period {heights.size}")

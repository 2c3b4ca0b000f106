"""The test problems. Each has a model file for odec and equations for the peers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from . import equations
from .equations import Terms


@dataclass(frozen=True)
class Problem:
    name: str
    title: str
    rates: Callable[[Terms, Terms, Any], Terms] | None  # None when native/ has them.
    parameters: dict[str, float]
    initial: list[float]
    end: float
    floor: float = 1.0  # Below this size a state's error counts as absolute. Every solver gets atol = floor * rtol.
    published: str = ""  # The final state, from the Bari Test Set for IVP Solvers.
    model: str = ""  # The file's stem, if it is not the name.
    constants: dict[str, float] = field(default_factory=dict)
    half_bandwidth: int = 0


HIRES_FINAL = """
    0.0007371312573325668 0.0001442485726316185 5.888729740967575e-05 0.001175651343283149 0.002386356198831331
    0.006238968252742796 0.002849998395185769 0.002850001604814231
"""
POLLUTION_FINAL = """
    0.05646255480022769 0.1342484130422339 4.139734331099427e-09 0.005523140207484359 2.018977262302196e-07
    1.464541863493966e-07 0.07784249118997964 0.3245075353396018 0.007494013383880406 1.622293157301561e-08
    1.135863833257075e-08 0.002230505975721359 0.000208716288279863 1.396921016840158e-05 0.008964884856898295
    4.352846369330103e-18 0.006899219696263405 0.0001007803037365946 1.772146513969984e-06 5.682943292316392e-05
"""
ROBERTSON_FINAL = "2.083340149701255e-08 8.333360770334713e-14 0.999999979166505"
VAN_DER_POL_FINAL = "1.706167732170469 -0.0008928097010248125"

ROSSLER = Problem("rossler", "Rössler", equations.rossler, {"a": 0.2, "b": 0.2, "c": 5.7}, [1, 1, 1], 40)

FIXED_STEP = [
    ROSSLER,
    Problem("sprott_a", "Sprott A", equations.sprott_a, {"a": 1, "b": 1}, [1, 1, 1], 40),
    Problem("sprott_e", "Sprott E", equations.sprott_e, {"d": 1}, [1, 0, -2], 40),
    Problem("van_der_pol_1", "van der Pol, μ = 1", equations.van_der_pol, {"mu": 1}, [2, 0], 40, model="van_der_pol"),
]
LORENZ = Problem("lorenz", "Lorenz", equations.lorenz, {"sigma": 10, "rho": 28, "beta": 8 / 3}, [1, 1, 1], 20)
CONTROLLED_STEP = [*FIXED_STEP, LORENZ]

STIFF = [
    Problem(
        "robertson",
        "Robertson",
        equations.robertson,
        {"k1": 0.04, "k2": 3e7, "k3": 1e4},
        [1, 0, 0],
        1e11,
        1e-10,
        ROBERTSON_FINAL,
    ),
    Problem("hires", "HIRES", equations.hires, {}, [1, 0, 0, 0, 0, 0, 0, 0.0057], 321.8122, 1e-4, HIRES_FINAL),
    Problem("van_der_pol", "van der Pol", equations.van_der_pol, {"mu": 1000}, [2, 0], 2000, 1e-2, VAN_DER_POL_FINAL),
    Problem(
        "pollution",
        "pollution",
        equations.pollution,
        {},
        [0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3, 0.01, 0, 0, 0, 0, 0, 0, 0, 0.007, 0, 0, 0],
        60,
        1e-6,
        POLLUTION_FINAL,
    ),
]

FIRST_ANSWER = [ROSSLER, *(problem for problem in STIFF if problem.name != "van_der_pol")]

SMOOTH = [
    ROSSLER,
    Problem(
        "arenstorf",
        "Arenstorf",
        equations.arenstorf,
        {"mu": 0.012277471},
        [0.994, 0, 0, -2.00158510637908252240537862224],
        17.0652165601579625588917206249,
    ),
    Problem(
        "pleiades",
        "Pleiades",
        equations.pleiades,
        {},
        [3, 0, 3, 0, -1, 0, -3, 0, 2, 0, -2, 1.75, 2, -1.5, 3, 0, -3, 0, 2, 0, 0, -1.25, 0, 1, -4, 0, 4, 0],
        3,
    ),
    Problem(
        "hodgkin_huxley",
        "Hodgkin-Huxley",
        equations.hodgkin_huxley,
        {"I": 10, "gNa": 120, "gK": 36, "gL": 0.3, "ENa": 50, "EK": -77, "EL": -54.4},
        [-65, 0.05, 0.6, 0.32],
        50,
    ),
]


def brusselator(states: int) -> Problem:
    """With u and v interleaved, as a band solver needs them."""
    cells = states // 2
    initial = [y for i in range(1, cells + 1) for y in (1 + 0.5 * math.sin(2 * math.pi * i / (cells + 1)), 3)]
    return Problem(
        f"brusselator_{states}",
        f"{states:,} states",
        None,
        {"c": (cells + 1) ** 2 / 50},
        initial,
        10,
        model="brusselator",
        constants={"N": cells},
        half_bandwidth=2,
    )


LARGE = [brusselator(1000), brusselator(10_000)]


@dataclass(frozen=True)
class Scan:
    """Many runs of one problem, over even values of one parameter."""

    parameter: str
    low: float
    high: float
    count: int

    def parameter_rows(self, problem: Problem) -> list[list[float]]:
        values = (self.low + (self.high - self.low) * i / (self.count - 1) for i in range(self.count))
        return [list((problem.parameters | {self.parameter: value}).values()) for value in values]


ROSSLER_SCAN = Scan("c", 2, 6, 1024)

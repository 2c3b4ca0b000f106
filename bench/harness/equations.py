"""The right-hand sides that the peers get, over the symbols of `lib`: SymPy's or heyoka's.

Each is the system of the same name in bench/models, written with no term computed twice.
"""

from itertools import combinations
from typing import Any

Terms = list[Any]


def lorenz(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (x, y, z), (sigma, rho, beta) = state, parameters
    return [sigma * (y - x), x * (rho - z) - y, x * y - beta * z]


def rossler(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (x, y, z), (a, b, c) = state, parameters
    return [-y - z, x + a * y, b + z * (x - c)]


def sprott_a(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (x, y, z), (a, b) = state, parameters
    return [a * y, y * z - x, b - y**2]


def sprott_e(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (x, y, z), (d,) = state, parameters
    return [y * z, x**2 - y, d - 4 * x]


def van_der_pol(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (x, y), (mu,) = state, parameters
    return [y, mu * (1 - x**2) * y - x]


def robertson(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (a, b, c), (k1, k2, k3) = state, parameters
    return [k3 * b * c - k1 * a, k1 * a - k3 * b * c - k2 * b**2, k2 * b**2]


def hires(state: Terms, _parameters: Terms, _lib: Any) -> Terms:
    y1, y2, y3, y4, y5, y6, y7, y8 = state
    binding = 280 * y6 * y8
    return [
        -1.71 * y1 + 0.43 * y2 + 8.32 * y3 + 0.0007,
        1.71 * y1 - 8.75 * y2,
        -10.03 * y3 + 0.43 * y4 + 0.035 * y5,
        8.32 * y2 + 1.71 * y3 - 1.12 * y4,
        -1.745 * y5 + 0.43 * y6 + 0.43 * y7,
        -binding + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7,
        binding - 1.81 * y7,
        -binding + 1.81 * y7,
    ]


# Rate constant, reactants and products, with species numbered from 1.
POLLUTION_REACTIONS = [
    (0.35, [1], [2, 3]),
    (26.6, [2, 4], [1]),
    (1.23e4, [5, 2], [1, 6]),
    (8.6e-4, [7], [5, 5, 8]),
    (8.2e-4, [7], [8]),
    (1.5e4, [7, 6], [5, 8]),
    (1.3e-4, [9], [5, 8, 10]),
    (2.4e4, [9, 6], [11]),
    (1.65e4, [11, 2], [1, 10, 12]),
    (9e3, [11, 1], [13]),
    (0.022, [13], [1, 11]),
    (1.2e4, [10, 2], [1, 14]),
    (1.88, [14], [5, 7]),
    (1.63e4, [1, 6], [15]),
    (4.8e6, [3], [4]),
    (3.5e-4, [4], [16]),
    (0.0175, [4], [3]),
    (1e8, [16], [6, 6]),
    (4.44e11, [16], [3]),
    (1240, [17, 6], [5, 18]),
    (2.1, [19], [2]),
    (5.78, [19], [1, 3]),
    (0.0474, [1, 4], [19]),
    (1780, [19, 1], [20]),
    (3.12, [20], [1, 19]),
]


def pollution(state: Terms, _parameters: Terms, _lib: Any) -> Terms:
    rates: Terms = [0] * len(state)
    for constant, reactants, products in POLLUTION_REACTIONS:
        flux = constant
        for species in reactants:
            flux *= state[species - 1]
        for species in reactants:
            rates[species - 1] -= flux
        for species in products:
            rates[species - 1] += flux
    return rates


def arenstorf(state: Terms, parameters: Terms, _lib: Any) -> Terms:
    (x, y, u, v), (mu,) = state, parameters
    nu = 1 - mu
    from_earth, from_moon = x + mu, x - nu
    earth = nu * (from_earth**2 + y**2) ** -1.5
    moon = mu * (from_moon**2 + y**2) ** -1.5
    return [u, v, x + 2 * v - earth * from_earth - moon * from_moon, y - 2 * u - (earth + moon) * y]


def pleiades(state: Terms, _parameters: Terms, _lib: Any) -> Terms:
    """The states come as odec orders them: x[1], x[1]', x[2], …, then the same for y."""
    x, y = state[0:14:2], state[14:28:2]
    pulls: list[Terms] = [[] for _ in range(14)]
    for i, j in combinations(range(7), 2):
        dx, dy = x[j] - x[i], y[j] - y[i]
        inverse_cube = (dx**2 + dy**2) ** -1.5
        for offset, pull in ((0, dx * inverse_cube), (7, dy * inverse_cube)):
            pulls[offset + i].append(pull * (j + 1))
            pulls[offset + j].append(pull * -(i + 1))
    return [rate for k, terms in enumerate(pulls) for rate in (state[2 * k + 1], sum(terms[1:], terms[0]))]


def hodgkin_huxley(state: Terms, parameters: Terms, lib: Any) -> Terms:
    (v, m, h, n), (current, g_na, g_k, g_leak, e_na, e_k, e_leak) = state, parameters

    def decay(shift: float, width: float) -> Any:
        return lib.exp((v + shift) * (-1 / width))

    return [
        current - g_na * m**3 * h * (v - e_na) - g_k * n**4 * (v - e_k) - g_leak * (v - e_leak),
        (v + 40) / (1 - decay(40, 10)) * (1 - m) * 0.1 - 4 * decay(65, 18) * m,
        0.07 * decay(65, 20) * (1 - h) - h / (1 + decay(35, 10)),
        (v + 55) / (1 - decay(55, 10)) * (1 - n) * 0.01 - 0.125 * decay(65, 80) * n,
    ]

"""Writes golden/*.csv without odec: from closed forms, or from two SciPy solvers that must agree. Needs SciPy."""

from pathlib import Path

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import ellipj, ellipk, exprel, lambertw


def write(name, columns, times, rows):
    lines = [",".join(["t", *columns])]
    lines += [",".join(f"{value:.11g}" for value in (t, *row)) for t, row in zip(times, rows, strict=True)]
    (Path(__file__).parent / "golden" / f"{name}.csv").write_text("\n".join(lines) + "\n")


def solve(f, start, times, stiff=False):
    first, second = (
        solve_ivp(lambda t, y: f(*y), (0, times[-1]), start, method, times, rtol=rtol, atol=1e-16).y.T
        for method, rtol in (("LSODA", 3e-14), ("Radau", 1e-11) if stiff else ("DOP853", 3e-14))
    )
    assert np.all(np.abs(first - second) <= 1e-8 * np.abs(second).max(axis=0))
    return second


def by_scipy(name, columns, f, start, times, stiff=False):
    write(name, columns, times, solve(f, start, times, stiff))


def hires(y1, y2, y3, y4, y5, y6, y7, y8):
    return [
        -1.71 * y1 + 0.43 * y2 + 8.32 * y3 + 0.0007,
        1.71 * y1 - 8.75 * y2,
        -10.03 * y3 + 0.43 * y4 + 0.035 * y5,
        8.32 * y2 + 1.71 * y3 - 1.12 * y4,
        -1.745 * y5 + 0.43 * y6 + 0.43 * y7,
        -280 * y6 * y8 + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7,
        280 * y6 * y8 - 1.81 * y7,
        -280 * y6 * y8 + 1.81 * y7,
    ]


def hodgkin_huxley(v, m, h, n):
    return [
        10 - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.387),
        (1 - m) / exprel(-(v + 40) / 10) - 4 * np.exp(-(v + 65) / 18) * m,
        0.07 * np.exp(-(v + 65) / 20) * (1 - h) - h / (1 + np.exp(-(v + 35) / 10)),
        0.1 * (1 - n) / exprel(-(v + 55) / 10) - 0.125 * np.exp(-(v + 65) / 80) * n,
    ]


def rabinovich_fabrikant(x, y, z):
    return [y * (z - 1 + x * x) + 0.87 * x, x * (3 * z + 1 - x * x) + 0.87 * y, -2 * z * (1.1 + x * y)]


def robertson(a, b, c):
    return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]


def ball(t, g=9.81):
    speed = np.sqrt(2 * g)
    t += speed / g  # As if thrown from the floor.
    while t > 2 * speed / g:
        t -= 2 * speed / g
        speed *= 0.8
    return speed * t - g * t * t / 2, speed - g * t


def brusselator(n=40):
    def f(*state):
        u, v = np.reshape(state, (2, n))
        du, dv = (0.02 * (n + 1) ** 2 * np.diff(w, 2, prepend=edge, append=edge) for w, edge in ((u, 1), (v, 3)))
        return np.concatenate([1 + u * u * v - 4 * u + du, 3 * u - u * u * v + dv])

    start = np.concatenate([1 + 0.5 * np.sin(2 * np.pi * np.arange(1, n + 1) / (n + 1)), np.full(n, 3)])
    times = [1, 5, 10]
    columns = [f"{name}[{i}]" for name in "uv" for i in range(1, n + 1)]
    write("brusselator", columns[::7], times, solve(f, start, times, stiff=True)[:, ::7])


def n_body(n=5):
    def gaps(x, y):
        return (x + 1j * y) - (x + 1j * y)[:, None] + np.diag(np.full(n, 1e100))

    def f(*state):
        x, y, vx, vy = np.reshape(state, (4, n))
        pull = (gaps(x, y) / np.abs(gaps(x, y)) ** 3).sum(axis=1) / n
        return np.concatenate([vx, vy, pull.real, pull.imag])

    angle = 2 * np.pi * np.arange(1, n + 1) / n
    x, y, vx, vy = np.cos(angle), 0.95 * np.sin(angle), -0.55 * np.sin(angle), 0.55 * np.cos(angle)
    energy = (vx**2 + vy**2).sum() / (2 * n) - (1 / np.abs(gaps(x, y))).sum() / (2 * n * n)
    times = [2, 5, 10]
    rows = [[*row[: 2 * n], energy] for row in solve(f, np.concatenate([x, y, vx, vy]), times)]
    write("n_body", [f"{name}[{i}]" for name in "xy" for i in range(1, n + 1)] + ["energy"], times, rows)


def mackey_glass():
    """By the method of steps."""

    def by_steps(method):
        past, start, rows = (lambda t: [1.2]), [1.2], []
        for k in range(12):

            def rate(t, x, past=past):
                (old,) = past(t - 17)
                return 0.2 * old / (1 + old**10) - 0.1 * x

            piece = solve_ivp(rate, (17 * k, 17 * k + 17), start, method, rtol=1e-13, atol=1e-15, dense_output=True)
            past, start = piece.sol, piece.y[:, -1]
            rows.append(start)
        return np.array(rows)[[0, 3, 11]]

    rows = by_steps("DOP853")
    assert np.allclose(rows, by_steps("LSODA"), rtol=1e-9, atol=0)
    write("mackey_glass", "x", [17, 68, 204], rows)


def dosing():
    def body(t):
        """Bateman's function for each dose."""
        ages = t - np.array([0, *range(0, 157, 12)])
        ages = ages[ages >= 0]
        return np.sum(100 * 1.2 / 1.1 * (np.exp(-0.1 * ages) - np.exp(-1.2 * ages)))

    times = [2, 24, 157, 200]
    write("dosing", ["body"], times, [[body(t)] for t in times])


def reservoir():
    hours, rain = [0, 2, 3, 3.5, 5, 8], [0, 0, 12, 20, 4, 0]

    def storage(t):
        return quad(lambda s: np.interp(s, hours, rain) * np.exp((s - t) / 6), 0, t, points=hours, epsabs=1e-12)[0]

    times = [3.2, 6, 24]
    write("reservoir", ["storage"], times, [[storage(t)] for t in times])


def morris_lecar(v, w):
    calcium, potassium = 1 / (1 + np.exp(-(v + 1.2) / 9)), 1 / (1 + np.exp(-(v - 2) / 15))
    current = 100 - 4.4 * calcium * (v - 120) - 8 * w * (v + 84) - 2 * (v + 60)
    return [current / 20, 0.04 * np.cosh((v - 2) / 60) * (potassium - w)]


def hindmarsh_rose(x, y, z):
    return [y - x**3 + 3 * x * x + 2 - z, 1 - 5 * x * x - y, 0.002 * (4 * (x + 1.6) - z)]


def fitzhugh_nagumo(v, w):
    return [v - v**3 / 3 - w + 0.5, 0.08 * (v + 0.7 - 0.8 * w)]


def chua(x, y, z):
    return [15.6 * (y - 2 / 7 * x + 3 / 7 * np.clip(x, -1, 1)), x - y + z, -28 * y]


def oregonator(x, y, z):
    return [77.27 * (y + x * (1 - 8.375e-6 * x - y)), (z - (1 + x) * y) / 77.27, 0.161 * (x - z)]


def lotka_volterra():
    times = [1, 5, 15]
    rows = solve(lambda x, y: [1.5 * x - x * y, x * y - 3 * y], [1, 1], times)
    write("lotka_volterra", ["prey", "predators", "invariant"], times, [[*row, 2] for row in rows])


def sir():
    times = [20, 40, 200, 1000]
    rows = solve(lambda s, i, r: [-0.3 * s * i, (0.3 * s - 0.1) * i, 0.1 * i], [0.999, 0.001, 0], times)
    spared = -lambertw(-3 * 0.999 * np.exp(-3)).real / 3  # The final size.
    assert abs(rows[-1, 0] - spared) < 1e-11
    write("sir", "SIR", times, rows)


def izhikevich():
    times = [2, 20, 100, 300]

    def rates(t, state):
        v, u = state
        return [0.04 * v * v + 5 * v + 150 - u, 0.02 * (0.2 * v - u)]

    def spike(t, state):
        return state[0] - 30

    spike.terminal = True

    def from_spike_to_spike(method):
        now, state, rows = 0, [-65, -13], []
        for time in times:
            while now < time:
                piece = solve_ivp(rates, (now, time), state, method, events=spike, rtol=3e-14, atol=1e-14)
                now, state = piece.t[-1], piece.y[:, -1]
                if piece.status == 1:
                    state = [-65, state[1] + 8]
            rows.append(state)
        return rows

    rows = from_spike_to_spike("DOP853")
    assert np.allclose(rows, from_spike_to_spike("LSODA"), rtol=1e-8, atol=0)
    write("izhikevich", "vu", times, rows)


def duffing():
    times = [5, 15, 30]
    rows = solve(lambda x, v, t: [v, x - x**3 - 0.25 * v + 0.3 * np.cos(t), 1], [1, 0, 0], times)
    write("duffing", ["x", "x'"], times, rows[:, :2])


def kepler(e=0.6):
    """By Kepler's equation."""
    times = [1, 3, 6.2, 18]
    anomalies = [brentq(lambda u, t: u - e * np.sin(u) - t, 0, 20, (t,), xtol=1e-14) for t in times]
    rows = [[np.cos(u) - e, np.sqrt(1 - e * e) * np.sin(u), -0.5] for u in anomalies]
    write("kepler", ["x", "y", "energy"], times, rows)


def arenstorf(moon=0.012277471, period=17.0652165601579626):
    def f(x, y, vx, vy):
        place = x + 1j * y
        pull = sum(mass * (at - place) / abs(at - place) ** 3 for mass, at in ((1 - moon, -moon), (moon, 1 - moon)))
        return [vx, vy, x + 2 * vy + pull.real, y - 2 * vx + pull.imag]

    times = [2, 6, 12]
    rows = solve(f, [0.994, 0, 0, -2.00158510637908252], times)[:, :2]
    # The orbit closes. Its period is written to 11 digits, which moves y a little.
    end = float(f"{period:.11g}")
    write("arenstorf", "xy", [*times, end], [*rows, [0.994, -2.00158510637908252 * (end - period)]])


def pendulum():
    """By Jacobi's elliptic functions."""
    times, k, omega = np.array([0.5, 2, 10]), np.sin(1), np.sqrt(9.81)
    sn, cn, _, _ = ellipj(ellipk(k * k) + omega * times, k * k)
    write("pendulum", ["theta", "theta'"], times, np.transpose([2 * np.arcsin(k * sn), 2 * k * omega * cn]))


def bari():
    """The reference solutions of the Bari Test Set for IVP Solvers."""
    species = ["FLB", "CO2", "FLBT", "ZHU", "ZLA", "complex"]
    amounts = [0.11507949207, 1.2038314716e-3, 0.16115628874, 3.6561564212e-4, 1.7080108853e-2, 4.8735313103e-3]
    write("akzo_nobel", species, [180], [amounts])
    volts = [
        -5.5621450123e-3,
        3.0065224719,
        2.8499587886,
        2.9264225362,
        2.7046178650,
        2.7618377784,
        4.7709276316,
        1.2369958681,
    ]
    write("transistor_amplifier", [f"u{i}" for i in range(1, 9)], [0.2], [volts])
    places = [4.93455784275e-2, 0.496989460230, 1.04174252489, 0.373911027265]
    speeds = [-7.70583684041e-2, 7.44686658724e-3, 1.75568157537e-2, 0.770341043779]
    columns = ["xl", "yl", "xr", "yr"]
    columns += [f"{name}'" for name in columns] + ["upright", "rigid"]
    write("car_axis", columns, [3], [[*places, *speeds, -4.73688659085e-3, -1.10468033126e-3]])
    angles = [15.8107711963, -15.7563710598, 4.08222401307e-2, -0.534730116323, 0.524409965881, 0.534730116323]
    columns = ["beta", "theta", "gamma", "phi", "delta", "omega", "epsilon"]
    write("andrews_squeezer", columns, [0.03], [[*angles, 1.04808074104]])


def main():
    mackey_glass()
    dosing()
    reservoir()
    bari()
    by_scipy("rossler", "xyz", lambda x, y, z: [-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)], [1, 1, 1], [1, 10, 25, 40])
    by_scipy("sprott_a", "xyz", lambda x, y, z: [y, y * z - x, 1 - y * y], [1, 1, 1], [1, 10, 20, 30])
    by_scipy("sprott_e", "xyz", lambda x, y, z: [y * z, x * x - y, 1 - 4 * x], [1, 0, -2], [1, 10, 20, 30])
    by_scipy("van_der_pol", "xy", lambda x, y: [y, (1 - x * x) * y - x], [2, 0], [1, 5, 10, 20])
    by_scipy("rabinovich_fabrikant", "xyz", rabinovich_fabrikant, [-1, 0, 0.5], [1, 5, 15, 30])
    by_scipy("lorenz", "xyz", lambda x, y, z: [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z], [1] * 3, [1, 5, 10])
    by_scipy("robertson", "abc", robertson, [1, 0, 0], [0.4, 40, 4000, 1e5], stiff=True)
    by_scipy("hires", [f"y{i}" for i in range(1, 9)], hires, [1, 0, 0, 0, 0, 0, 0, 0.0057], [5, 100, 321.8122], True)
    by_scipy("hodgkin_huxley", "vmhn", hodgkin_huxley, [-65, 0.053, 0.596, 0.318], [2, 10, 50, 100])
    by_scipy("morris_lecar", "vw", morris_lecar, [-60, 0], [10, 50, 200, 500])
    by_scipy("fitzhugh_nagumo", "vw", fitzhugh_nagumo, [-1, 1], [5, 30, 100, 200])
    by_scipy("hindmarsh_rose", "xyz", hindmarsh_rose, [-1.5, -10, 2], [20, 150, 300])
    by_scipy("chua", "xyz", chua, [0.7, 0, 0], [1, 4, 8])
    by_scipy("oregonator", "xyz", oregonator, [1, 2, 3], [22, 100, 360], stiff=True)
    brusselator()
    n_body()
    lotka_volterra()
    sir()
    izhikevich()
    duffing()
    kepler()
    arenstorf()
    pendulum()

    times = [2, 10, 100]
    write("bernoulli", "x", times, [[-2 * t * t / (1 + t)] for t in times])
    times = [1, 5, 18]
    write("logistic", "x", times, [[500 / (1 + 99 * np.exp(-t))] for t in times])
    times = [0.01, 0.1, 1]
    rows = [[2 * np.exp(-t) - np.exp(-50 * t), 2 * np.exp(-t) + 6 * np.exp(-50 * t)] for t in times]
    write("tdhlm_problem1", ["y1", "y2"], times, rows)
    matrix = np.array([[-20, -0.25, -19.75], [20, -20.25, 0.25], [20, -19.75, -0.25]])
    times = [0.05, 1, 10]
    write("tdhlm_problem2", ["y1", "y2", "y3"], times, [expm(matrix * t) @ [1, 0, -1] for t in times])
    times = [0.4, 1, 2, 3]
    write("bouncing_ball", ["h", "h'"], times, [ball(t) for t in times])


if __name__ == "__main__":
    main()

"""Sweeps, spectra and sensitivities of maps, schedules, tables, delays, constraints and noise."""

from math import asin, exp, inf, log, pi, sqrt

import pytest
from pytest import approx

LOGISTIC = "param r = 4\ninit x = 0.3\nnext x = r*x*(1 - x)\ntime 0 .. 1000\n"
HENON = "init x = 0.1, y = 0.1\nnext x = 1 - 1.4*x^2 + y\nnext y = 0.3*x\n"


@pytest.fixture
def spectrum(odec):
    return lambda model, *flags: list(odec("lyapunov", "-", *flags, stdin=model).rows[0].values())


def two_cycle(r):
    return [(r + 1 + sign * sqrt((r - 3) * (r + 1))) / (2 * r) for sign in (-1, 1)]


def test_a_map_gives_its_steps_after_the_transient(sweep, tmp_path):
    rows = sweep(LOGISTIC, "--vary", "r=2.5:3.2:2", "--skip", 997, "--plot", tmp_path / "a.svg")
    assert [(row["run"], row["t"]) for row in rows] == [(run, t) for run in (1, 2) for t in range(997, 1001)]
    assert sorted(row["x"] for row in rows[4:]) == approx(sorted(2 * two_cycle(3.2)))
    assert [row["x"] for row in rows[:4]] == approx(4 * [0.6])
    assert len(sweep(LOGISTIC, "--vary", "r=2.5:3.2:2", "--skip", 997, "--final")) == 2


def test_the_peaks_and_crossings_of_a_map_are_among_its_steps(odec, sweep):
    rest, *peaks = sweep(LOGISTIC, "--vary", "r=2.5:3.2:2", "--skip", 990, "--peaks", "x")
    assert rest["status"] == "none"
    assert [row["x"] for row in peaks] == approx(5 * two_cycle(3.2)[1:])
    x = [row["x"] for row in odec("-", stdin=LOGISTIC).rows]

    def times(*flags):
        return [row["t"] for row in sweep(LOGISTIC, "--vary", "r=4:4:1", *flags)]

    assert times("--peaks", "x") == [t for t in range(1, 1000) if x[t - 1] < x[t] > x[t + 1]]
    assert times("--crossings", "x=0.5") == [t for t in range(1, 1001) if x[t - 1] < 0.5 <= x[t]]
    both = [t for t in range(1, 1001) if (x[t - 1] < 0.5) != (x[t] < 0.5)]
    assert times("--crossings", "x=0.5", "--direction", "both") == both


def test_noise_has_crossings_at_the_ends_of_steps_and_no_peaks(odec, sweep):
    model = "noise w\ninit x = 1\nx' = -x + w\nsolver method = euler, step = 0.01\ntime 0 .. 20\n"
    path = odec("-", stdin=model).rows
    rises = [(b["t"], b["x"]) for a, b in zip(path, path[1:], strict=False) if a["x"] < 0 <= b["x"]]
    assert rises and [(row["t"], row["x"]) for row in sweep(model, "--repeat", 1, "--crossings", "x")] == rises
    assert "noise" in odec("sweep", "-", "--repeat", 1, "--peaks", "x", stdin=model, code=2).stderr


SINE_BY_DELAY = "history x = sin(t)\nx' = -x(t - pi/2)\noutput late = x(t - 1)\n"
SINE_BY_CONSTRAINT = "init x = 0\nunknown z = 0\nx' = z\n0 = z + z^3 - cos(t) - cos(t)^3\noutput both = x + z\n"
DOSED = "init x = 0\nx' = -x\nevery 4 from 1: x = 1\n"


@pytest.mark.parametrize(
    "model, flags, times",
    [
        (SINE_BY_DELAY, "--peaks x", [pi / 2, 2.5 * pi]),
        (SINE_BY_DELAY, "--peaks late", [1 + pi / 2, 1 + 2.5 * pi]),
        (SINE_BY_DELAY, "--crossings late=0.5", [1 + asin(0.5), 1 + asin(0.5) + 2 * pi]),
        (SINE_BY_CONSTRAINT, "--peaks x", [pi / 2, 2.5 * pi]),
        (SINE_BY_CONSTRAINT, "--peaks z --skip 1", [2 * pi]),
        (SINE_BY_CONSTRAINT, "--peaks both", [pi / 4, 2.25 * pi]),
        (SINE_BY_CONSTRAINT, "--crossings z", [1.5 * pi]),
        (DOSED, "--peaks x", [1, 5, 9]),
        (DOSED, "--crossings x=0.5", [1, 5, 9]),
        (DOSED, "--crossings x=0.5 --direction down", [t + log(2) for t in (1, 5, 9)]),
        ("init x = 0\nx' = 1\nwhen x > 1 after 3: x = 0\n", "--peaks x", [4, 8]),
        ("table u = linear(0: 1, 2: -1, 4: 3, 5: -1)\ninit x = 0\nx' = u(t)\n", "--peaks x", [1, 4.75]),
        ("table u = linear(0: 1, 2: -1, 4: 3, 5: -1)\nx' = 0\noutput y = u(t)\n", "--peaks y --skip 1", [4]),
        ("table u = cubic(0: 0, 2: 3, 4: 1, 7: 2, 9: 0)\nx' = 0\noutput y = u(t)\n", "--peaks y", [2, 7]),
        ("table u = hold(0: 0, 2: 3, 4: 1, 7: 2, 9: 0)\nx' = 0\noutput y = u(t)\n", "--peaks y", [4, 9]),
        ("table u = hold(0: 1, 2: -1, 4: 3, 5: -1)\ninit x = 0\nx' = u(t)\n", "--peaks x", [2, 5]),
    ],
)
def test_peaks_and_crossings(sweep, model, flags, times):
    assert [row["t"] for row in sweep(model, "--repeat", 1, *flags.split())] == approx(times, abs=1e-5)


def test_the_exponent_of_the_logistic_map(spectrum, sweep):
    assert spectrum(LOGISTIC, "--skip", 100, "--to", 100_000) == approx([log(2)], abs=1e-4)
    rows = sweep(LOGISTIC, "--vary", "r=2.5:3.2:2", "--lyapunov", "--skip", 500)
    assert [row["lambda1"] for row in rows] == approx([log(0.5), log(4 + 2 * 3.2 - 3.2**2) / 2])


def test_a_critical_point_counts_only_after_the_transient(spectrum):
    assert spectrum(LOGISTIC, "--set", "r=2.5,x=0.5", "--skip", 100) == approx([log(0.5)])
    assert spectrum(LOGISTIC, "--set", "r=2,x=0.5", "--skip", 100) == [-inf]


def test_the_exponents_of_henons_map(spectrum):
    """Sprott gives 0.41922 for the first. The determinant is -0.3 everywhere."""
    first, second = spectrum(HENON, "--skip", 100, "--to", 300_000)
    assert (first, first + second) == (approx(0.41922, abs=3e-3), approx(log(0.3), abs=1e-10))
    assert spectrum(HENON, "--skip", 100, "--to", 300_000, "--exponents", 1) == approx([first])


@pytest.mark.parametrize(
    "model, flags, exponent, error",
    [
        ("init x = 0.1\nnext x = mod(2.5*x, 1)\n", "--to 500", log(2.5), 1e-12),
        ("init x = 0.1\nnext x = if(x < 0.5, 1.9*x, 1.9*(1 - x))\n", "--to 500", log(1.9), 1e-12),
        ("init x = 0.1\nnext x = 1.5*x\nwhen x > 1: x = x - 1\n", "--to 500", log(1.5), 1e-12),
        ("init x = 0\nnext x = uniform(0, 1)*x\n", "--skip 5 --to 40000", -1, 0.02),
        ("init x = 0\nnext x = 2*x\nevery 3: x = x/2\n", "--skip 3 --to 33", 2 / 3 * log(2), 1e-12),
        ("init x = 0\nx' = -x\nevery 2: x = 3*x\n", "--skip 1.5 --to 4.5", -1 + 2 / 3 * log(3), 1e-7),
        ("init x = 0\nx' = -x\nevery 2: x = 3*x\n", "--skip 2 --to 10", -1 + log(3) / 2, 1e-7),
        ("init x = 0\nx' = -x\nevery 2: x = 3*x\n", "--skip 2 --to 10 --step 0.01", -1 + log(3) / 2, 1e-6),
        ("table u = hold(0: 1, 2: -3)\ninit x = 0\nx' = u(t)*x\n", "--skip 1 --to 5", -2, 1e-7),
    ],
)
def test_exponents_with_jumps(spectrum, model, flags, exponent, error):
    assert spectrum(model, *flags.split()) == approx([exponent], abs=error)


def test_the_sensitivities_of_a_map_and_of_doses(odec):
    (row,) = odec("-", "--set", "r=2.5", "--sensitivity", "r,x", "--final", stdin=LOGISTIC).rows
    assert (row["dx/dr"], row["dx/dx(0)"]) == approx((1 / 2.5**2, 0))
    model = "param k = 0.1, dose = 5\ninit x = 0\nx' = -k*x\nevery 4: x = x + dose\n"
    (row,) = odec("-", "--sensitivity", "k,dose", "--final", stdin=model).rows
    assert row["dx/ddose"] == approx(sum(exp(-0.1 * age) for age in (10, 6, 2)))
    assert row["dx/dk"] == approx(sum(-5 * age * exp(-0.1 * age) for age in (10, 6, 2)))


@pytest.mark.parametrize(
    "model",
    [
        "table u = linear(0: 1, 2: 5, 3: 0)\nx' = u(t) - a*x",
        "table u = hold(0: 1, 2: 5, 3: 0)\nparam lag = 0.5\nx' = u(t - lag) - a*x",
        "table u = linear(0: 1, 2: 5, 3: 0)\nx' = u(t - a) - x",
        "table u = linear(0: 1, 2: 5, 9: 0)\nx' = a*u(x)",
        "table u = cubic(0: 1, 2: 5, 3: 4, 9: 0)\nx' = a*u(x)",
        "table u = linear(0: a, 2: 5*a, 9: 1)\nx' = u(x)/4",
        "table u = cubic(0: a, 2: 5*a, 3: 4, 9: 1)\nx' = u(t) - x",
        "table u = hold(0: a, 2: 5*a, 9: 1)\nx' = u(t) - x",
        "table u = linear(0: 3, 10: 1)\nx' = a\nwhen x > u(t): x = 0",
        "x' = -a*sin(x)\nat 0, 3: x = x^2 + a\nevery 2 from 1: x = x/2",
        "param b = a*uniform(1, 2), c = 2*b\nx' = -c*x/10\nevery 2: x = x + a*normal(0, 1)",
        "param on = 0\nx' = on - a*x\nat 3: on = 1",
        "nonnegative x\nx' = -a*x\nat 2: x = x - 5\nat 4: x = x + a",
        "next x = a*x*cos(x) + normal(0, 0.1)\nwhen x > 0.5: x = x/a",
        "nonnegative x\nnext x = a*x - 1.2 + t/5",
        "table u = hold(0: 1, 1: 0.5)\nnext x = a*u(x) + x/3",
    ],
)
def test_sensitivities_agree_with_differences(odec, model):
    def final(a, *flags):
        text = f"param a = {a}\ninit x = 0.7\n{model}\n"
        return odec("-", "--final", "--rtol=1e-12", "--atol=1e-14", *flags, stdin=text).rows[0]

    found = final(1.1, "--sensitivity", "a")
    assert found["x"] == approx(final(1.1)["x"], rel=1e-9)
    assert found["dx/da"] == approx((final(1.10001)["x"] - final(1.09999)["x"]) / 2e-5, rel=1e-5)


@pytest.mark.parametrize(
    "model, message",
    [
        ("x' = 1\ntime a .. 3", "start time"),
        ("x' = -a*x(t - 1)", "delays"),
        ("next x = a*x(t - 1)", "delays"),
        ("unknown z = 0\nx' = z\n0 = z - a", "constraints"),
        ("noise w\nx' = a*w\nsolver method = euler, step = 0.1", "noise"),
    ],
)
def test_what_derivatives_cannot_follow_is_refused(odec, model, message):
    done = odec("-", "--sensitivity", "a", stdin=f"param a = 1\ninit x = 0.5\n{model}\n", code=2)
    assert message in done.stderr

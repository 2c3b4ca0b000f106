"""Lyapunov spectra and sensitivities, against closed forms and published values."""

import csv
from math import atan, cos, exp, inf, log, pi, sin, sqrt

import pytest
from pytest import approx


@pytest.fixture
def spectrum(odec):
    return lambda model, *flags: list(odec("lyapunov", "-", *flags, stdin=model).rows[0].values())


@pytest.fixture
def final(odec):
    def run(model, names, *flags):
        return odec("-", "--sensitivity", names, "--final", "--rtol=1e-10", "--atol=1e-12", *flags, stdin=model).rows[0]

    return run


@pytest.mark.parametrize("flags", ["", "--method rk4 --step 0.004", "--method esimm5 --step 0.004 --cd-order z,x,y"])
def test_lorenz(odec, flags):
    (row,) = odec("lyapunov", "models/lorenz.ode", "--skip", 50, "--to", 3000, *flags.split()).rows
    assert row == approx({"lambda1": 0.906, "lambda2": 0, "lambda3": -14.572}, abs=0.02)
    assert sum(row.values()) == approx(-41 / 3, abs=1e-4)


def test_a_stiff_linear_system_gives_its_eigenvalues(spectrum):
    model = "init x = 1, y = 0\nx' = 998*x + 1998*y\ny' = -999*x - 1999*y\n"
    assert spectrum(model, "--skip", 1, "--to", 5) == approx([-1, -1000], rel=1e-5)


def test_the_largest_is_found_off_the_first_axis(spectrum):
    model = "init x = 0, y = 0, z = 0\nx' = -3*x\ny' = -y\nz' = 0.5*z\n"
    assert spectrum(model, "--skip", 20, "--to", 3000, "--exponents", 2) == approx([0.5, -1], rel=1e-6)


def test_a_whole_spectrum_takes_the_steps_of_nearly_all_of_it(odec):
    """The vectors start on the axes, and most of their entries far below any tolerance. The trace is -N."""
    model = """const N = 30
    init x[i] = 8 + sin(i) for i in 0..N-1
    x[i]' = (x[mod(i+1, N)] - x[mod(i-2, N)])*x[mod(i-1, N)] - x[i] + 8 for i in 0..N-1
    time 0 .. 1"""
    done = odec("lyapunov", "-", "--stats", stdin=model)
    assert sum(done.rows[0].values()) == approx(-30, rel=1e-6)
    assert "warning" not in done.stderr
    assert done.stats["steps"] < 1.3 * odec("lyapunov", "-", "--exponents", 29, "--stats", stdin=model).stats["steps"]


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_units_of_the_states_do_not_matter(spectrum, unit):
    """The limit cycle of r' = r(1 - r²), with y in other units."""
    model = f"init x = 2, y = 0\nlet u = y/{unit}, g = 1 - x^2 - u^2\nx' = g*x - u\ny' = {unit}*(g*u + x)\n"
    assert spectrum(model, "--skip", 40, "--to", 40 + 20 * pi) == approx([0, -2], abs=1e-4)


def test_a_brief_pulse_counts_where_the_state_rests(spectrum):
    model = "init x = 0\nx' = -x*exp(-((t - 6.3)/0.001)^2)/0.001\ntime 0 .. 10\n"
    assert spectrum(model) == approx([-sqrt(pi) / 10], rel=1e-6)


def test_a_limit_cycle(spectrum):
    """r' = r(1 - r²), so the radius recovers at rate 2."""
    model = "init x = 2, y = 0\nlet g = 1 - x^2 - y^2\nx' = g*x - y\ny' = g*y + x\n"
    assert spectrum(model, "--skip", 20, "--to", 100) == approx([0, -2], abs=1e-5)


def test_a_reset_keeps_the_neutral_direction(spectrum):
    """Between spikes a perturbation decays at rate 1, and each reset gives it all back."""
    assert spectrum("init v = 0\nv' = 2 - v\nwhen v > 1: v = 0\n", "--to", 1000) == approx([0], abs=1e-3)


def test_a_direction_that_is_wiped_out(spectrum):
    assert spectrum("init x = 1, y = 1\nx' = x\ny' = -y\nwhen t > 1: x = 0\n") == approx([-1, -inf], rel=1e-6)


def test_a_parameter_set_in_the_transient_stays_set(spectrum):
    assert spectrum("param k = 1\ninit x = 1\nx' = -k*x\nwhen t > 1: k = 3\n", "--skip", 2) == approx([-3], rel=1e-6)


def test_a_spectrum_for_each_run(odec):
    model = "param k = 1\ninit x = 1, y = 1\nx' = -k*x\ny' = -2*y\n"
    rows = list(csv.reader(odec("sweep", "-", "--vary", "k=1:3:2", "--lyapunov", stdin=model).stdout.splitlines()))
    assert rows[0] == ["k", "lambda1", "lambda2", "status"]
    assert [float(cell) for row in rows[1:] for cell in row[:3]] == approx([1, -1, -2, 3, -2, -3], rel=1e-6)


@pytest.mark.parametrize(
    "model, flags, code, cause",
    [
        ("x' = -x", "--skip 10", 2, "leaves nothing"),
        ("x' = -x", "--skip=-1", 2, "0 or more"),
        ("x' = -x", "--exponents 2", 2, "only 1"),
        ("x' = x^2", "", 1, "t = "),
        ("x' = -x\nwhen t > 1: stop", "--skip 2", 1, "no time left"),
    ],
)
def test_no_spectrum(odec, model, flags, code, cause):
    result = odec("lyapunov", "-", *flags.split(), stdin=f"init x = 1\n{model}\n", code=code)
    assert cause in result.stderr and result.stdout == ""


# x = a² exp(-2at).
LINKED = "param a = 0.5, half = a, k = 2*half\ninit x = a^2\nx' = -k*x\noutput y = a*x\ntime 0 .. 3\n"


@pytest.mark.parametrize("method", ["auto", "bdf", "taylor", "lil4 --step 0.001", "esimm5 --cd-order x"])
def test_parameters_initial_values_and_outputs(final, method):
    x, by_a = exp(-3) / 4, exp(-3) * (1 - 1.5)
    expected = {"t": 3, "x": x, "dx/da": by_a, "dx/dk": -3 * x, "dx/dx(0)": exp(-3), "y": x / 2}
    expected |= {"dy/da": x + by_a / 2, "dy/dk": -1.5 * x, "dy/dx(0)": exp(-3) / 2}
    assert final(LINKED, "a,k,x", "--method", *method.split()) == approx(expected, rel=1e-6, abs=1e-9)


def test_what_is_set_no_longer_follows(final):
    assert final(LINKED, "a", "--set", "k=1")["dx/da"] == approx(exp(-3))
    assert final(LINKED, "a", "--set", "x=0.25")["dx/da"] == approx(-1.5 * exp(-3))


def test_sensitivities_in_a_sweep(odec):
    printed = odec("sweep", "-", "--vary", "k=1:2:2", "--sensitivity", "a", stdin=LINKED).stdout
    assert [float(row["dx/da"]) for row in csv.DictReader(printed.splitlines())] == approx([exp(-3), exp(-6)], rel=1e-6)


def ball_height(g, e, t=2.0):
    """Dropped from 10, after one bounce."""
    fall = sqrt(20 / g)
    return e * g * fall * (t - fall) - g * (t - fall) ** 2 / 2


@pytest.mark.parametrize("condition", ["y < 0", "y <= 0 and v < 0", "y == 0 and v < 0", "not y > 0"])
def test_through_a_bounce(final, condition):
    model = f"param g = 9.81, e = 0.8\ninit y = 10, v = 0\ny' = v\nv' = -g\nwhen {condition}: v = -e*v\ntime 0 .. 2\n"
    row, h = final(model, "g,e"), 1e-5
    assert row["dy/dg"] == approx((ball_height(9.81 + h, 0.8) - ball_height(9.81 - h, 0.8)) / (2 * h))
    assert row["dy/de"] == approx((ball_height(9.81, 0.8 + h) - ball_height(9.81, 0.8 - h)) / (2 * h))


@pytest.mark.parametrize(
    "model, expected",
    [
        # A dose at time a, of size a.
        ("init x = 0\nx' = -x\nwhen t > a: x = x + a", 2 * exp(-2)),
        # An infusion from time a on, and in two spellings.
        ("init x = 0\nx' = heav(t - a) - x", -exp(-2)),
        ("init x = 0\nx' = if(t < a, 0, 2)*heav(-(a - t)) - x", -2 * exp(-2)),
        ("init x = 0\nx' = heav(3*t - 3*a)*if(t/a > 1, 2, 0) - x", -2 * exp(-2)),
        ("init x = 0\nx' = if(3*x < 6 or x/7 < 2/7, a, 5)", 10),
        # The speed changes on the way: x = 2 + 5(3 - 2/a).
        ("init x = 0\nx' = if(x < 2, a, 5)", 10),
        ("param fast = 0\ninit x = 0\nx' = if(fast > 0, 5, a)\nwhen x > 2: fast = 1", 10),
        ("init x = 0\nx' = -3*a + 2*a*sign(x + 2)", -15),
        ("init x = 0\nx' = abs(sin(a*t))", 3 * sin(3) - (1 - cos(3))),
        # Jumps that the perturbation does not move.
        ("init x = 0\nx' = a*floor(t)\nwhen mod(t, 2) < 1: x = 2*x", 4),
        # Singular partial derivatives at the start.
        ("init x = 0\nx' = t^(2*a)", 2 * (9 * log(3) - 3)),
        ("init x = 0\nx' = 1 - a*sqrt(x^2)", 4 * exp(-3) - 1),
        # Held at zero from t = 2 - sqrt(2) until t = 2, and then x = a(t - 2)²/2.
        ("init x = 1\nx' = a*(t - 2)\nnonnegative x", 0.5),
        # Steps at t = 1/0.9a and twice that.
        ("init x = 0\nx' = floor(0.9*a*t)", 3 / 0.9),
        # The last reset is at t = 2.4a.
        ("init x = 0\nx' = 1\nwhen mod(t, 0.8*a) < 0.1: x = 0", -2.4),
        ("init x = 0\nx' = -x\nevery 0.8*a: x = 1", 2.4 * exp(-0.6)),
        ("init x = 0\nx' = -x\nat a: x = 1", exp(-2)),
        # One event sets off another.
        ("init x = 0\nx' = a\nwhen x > 2: x = 5\nwhen x > 4: x = 0", 3),
        ("init x = 0\nx' = a\nevery 0.8: x = x + 1\nwhen x > 1.5: x = 0", 0.6),
        ("param b = 1\ninit x = 0\nx' = b\nwhen x > 2: b = x*a", 2),
        ("init x = 0\nx' = a\nwhen x > 1 after 1.5: x = 0", 1.5),
        ("table u = hold(0: 1, 1: 2)\ninit x = 0.5\nx' = a*u(x)", 6),
        ("table u = hold(0: 1, 1: 2)\ninit x = 0\nx' = u(t - a)", -1),
        ("table u = hold(0: 3, 1: 0)\ninit x = 0\nx' = a\nwhen x > u(t): x = -9", 2),
        # A pulse that only the derivative feels.
        ("init x = 0\nx' = (a - 1)*exp(-(1000*(t - 1.7))^2)", sqrt(pi) / 1000),
        ("init x = 0\nx' = (a - 1)*(t > 1.7)*(t < 1.701)", 1e-3),
    ],
)
def test_through_jumps_and_corners(final, model, expected):
    assert final(f"param a = 1\n{model}\ntime 0 .. 3\n", "a")["dx/da"] == approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "bdf", "dop853", "lil4"])
@pytest.mark.parametrize(
    "term, name, expected",
    [
        # Steps at x = a, whose exponentials overflow.
        ("1/(1 + exp(-2000*(x - a)))", "a", -1),
        ("(1 + exp(2000*(x - a)))^-1", "a", 1),
        ("exp(-exp(2000*(a - x)))", "a", -1),
        # Hill's function, written so that it divides by 0 at the start.
        ("1/(1 + a/x)", "a", 0.75 - log(4)),
        ("1/(1 + (a/x)^2)", "a", 0.3 - atan(3)),
        ("1/(1 + a/x^2)", "x", 0.9),
        ("1/(1 + a/x)", "x", 0.75),
        # The same, of a state that stays at 0.
        ("1/(1 + 2/z)", "z", 1.5),
        ("1/(1 + (2/z)^3.3)", "z", 0),
    ],
)
def test_rates_that_are_finite_by_way_of_infinity(final, method, term, name, expected):
    model = f"param a = 1\ninit x = 0, y = 0, z = 0\nx' = 1, z' = 0\ny' = {term}\ntime 0 .. 3\n"
    row = final(model, name, "--method", method)
    assert row["dy/da" if name == "a" else f"dy/d{name}(0)"] == approx(expected, abs=1e-6)


@pytest.mark.parametrize("term, name", [("1/(1 + sqrt(2/z))", "z"), ("1/(1 + 2/b)", "b"), ("1/(1 + 2/(w - 1))", "w")])
def test_a_pole_is_not_taken_for_a_plateau(odec, term, name):
    model = f"param b = 0\ninit y = 0, z = 0, w = 1\nz' = 0, w' = 0\ny' = {term}\n"
    assert "dy/d" in odec("-", "--sensitivity", name, stdin=model, code=1).stderr


def test_an_output_that_levels_off(odec):
    model = "param a = 1\ninit x = 0\nx' = 1\noutput y = 1/(1 + (a/x)^2), z = 1/(1 + exp(2000*(x - a)))\n"
    rows = odec("-", "--sensitivity", "a", "--at", "0,1,2", stdin=model).rows
    assert [row["dy/da"] for row in rows] == approx([0, -0.5, -0.32])
    assert [row["dz/da"] for row in rows] == approx([0, 500, 0])


def test_at_a_removable_singularity(final):
    """u/(exp(u) - 1) has the slope -1/2 at 0."""
    assert final("init u = 0, x = 0\nu' = 0\nx' = u/(exp(u) - 1)\n", "u")["dx/du(0)"] == approx(-5)


def test_coming_to_rest(final):
    """x rests from t = 1/a, so its integral is 1/2a."""
    row = final("param a = 1\ninit x = 1, y = 0\nx' = -a*sign(x)\ny' = x\n", "a")
    assert (row["dx/da"], row["dy/da"]) == approx((0, -0.5))


def test_a_run_that_rests_on_a_kink_is_warned_of_and_one_that_leaves_it_is_not(odec):
    model = "param a = 0\ninit u = 0, x = 0, y = 0\nu' = a\nx' = u\ny' = max(x, 0)\ntime 0 .. 1\n"
    assert "one direction only" in odec("-", "--sensitivity", "a", "--final", stdin=model).stderr
    leaving = odec("-", "--sensitivity", "a", "--final", "--set", "a=1", stdin=model)
    assert leaving.stderr == ""
    assert leaving.rows[0]["dy/da"] == approx(1 / 6)

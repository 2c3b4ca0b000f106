"""Double-double against closed forms and mpmath."""

import math

import mpmath
import pytest
from mpmath import mpf

# Neither linear nor autonomous. x = 1/(2 - sin t) and y = 1/(1 + t).
KNOWN = "init x = 0.5, y = 1\nx' = cos(t)*x^2 + (y - 1/(1 + t))*x\ny' = -y^2 + (x - 1/(2 - sin(t)))/3\n"
SOME_METHODS = ["lil5", "lil4 --corrector pec", "esimm6", "esimm5-full", "esimm4 --base cd4", "cd4", "cd6", "cd8"]
SOME_METHODS += ["esimm5 --base midpoint", "tdhlm2", "tdhlm6", "tdmm5", "bdf5", "am6", "ab6", "milne", "rk4"]


def largest_error(rows, truth):
    return max(abs(row[name] - value) for row in rows for name, value in truth(row["t"]).items())


def known(t):
    return {"x": 1 / (2 - mpmath.sin(t)), "y": 1 / (1 + t)}


def test_generated_problems_under_error_control(precisely, problem):
    rows = precisely(problem.text, *problem.flags, "--every", "1/7")
    assert len(rows) == 8 and abs(rows[3]["t"] - mpf(3) / 7) < 1e-31
    assert largest_error(rows, problem.truth) < 1e-29, problem.text


def test_generated_problems_at_a_fixed_step(precisely, problem, seed):
    method = ["tdhlm6", "cd8", "tdmm5", "esimm6 --base cd4", "taylor", "lil5"][seed % 6]
    step, end = ("1/300000", "0.001001") if method == "lil5" else ("1/3000", "0.0201")
    flags = ["--method", *method.split(), "--step", step, "--to", end, "--every", f"{end}/3"]
    rows = precisely(problem.text, *problem.flags, *flags)
    assert len(rows) == 4 and largest_error(rows, problem.truth) < 1e-25, problem.text


def test_each_method_keeps_its_order_to_26_digits(odec, precisely, full):
    """The step is shortened until the error is below 1e-26. A method of low order then covers only a short span."""
    listed = {line.split()[0]: line.split()[1] for line in odec("methods").stdout.splitlines()[1:]}
    others = ("variable", "dop853", "rodas5p", "milstein", "ito-taylor")
    every = [name for name, order in listed.items() if name not in others and order not in others]
    for words in SOME_METHODS + every * full:
        order = int(listed[words.split()[0]]) + 2 * ("cd4" in words.split()[1:])

        def error(step, steps, words=words):
            flags = ["--method", *words.split(), "--step", f"1/{step}", "--to", f"{steps}/{step}", "--final"]
            return largest_error(precisely(KNOWN, *flags), known)

        # The error in so many steps goes with one power more than the order.
        steps = 120
        guess = math.ceil(10 ** (26 / (order + 1)))
        count = math.ceil(guess * (error(guess, steps) / 1e-26) ** (1 / (order + 1)))
        coarse, fine = error(count // 2, steps), error(count // 2 * 2, 2 * steps)
        assert 1e-28 < fine < 1e-25, words
        assert math.log2(coarse / fine) == pytest.approx(order, abs=0.2), words


def test_a_formula_of_ones_own_is_exact(precisely):
    """Milne and Simpson's, whose thirds no double holds."""
    flags = ["--step", "1e-6", "--to", "1e-3", "--final"]
    rows = precisely(KNOWN, "--rho", "3,0,-3", "--sigma", "1,4,1", *flags)
    assert largest_error(rows, known) < 1e-26
    assert largest_error(precisely(KNOWN, "--rho", "1,0,-1", "--sigma", "1/3,4/3,1/3", *flags), known) < 1e-26


def test_a_method_runs_its_own_formula_from_its_first_step(precisely):
    """On x' = -x a step multiplies by a known function of h."""
    z = -mpf(1) / 3
    factors = {"bdf1": 1 / (1 - z), "cd": (2 + z) / (2 - z), "rk4": sum(z**k / math.factorial(k) for k in range(5))}
    factors["tdmm1"] = (1 + z / 4) / (1 - 3 * z / 4 + z**2 / 4 - z**3 / 24)
    for method, factor in factors.items():
        rows = precisely("init x = 1\nx' = -x\n", "--method", method, "--step", "1/3", "--to", 1)
        assert max(abs(row["x"] - factor**k) for k, row in enumerate(rows)) < 1e-30 and len(rows) == 4, method


def test_lorenz_to_the_time_60(precisely, root):
    """The values are from a Taylor series in mpmath, of order 60 with 60 digits, and agree at two lengths of step."""
    truth = {
        20: ("13.7931995951286188316049742605", "12.9518039361898985400463827092", "34.90160868113514290711268182"),
        60: ("-2.9062545144430125184", "3.4608865963515341684", "29.695308762360747822"),
    }
    early, late = precisely(root / "models" / "lorenz.ode", "--to", 60, "--at", "20,60")
    assert largest_error([early], lambda t: dict(zip("xyz", map(mpf, truth[t]), strict=True))) < 1e-26
    assert largest_error([late], lambda t: dict(zip("xyz", map(mpf, truth[t]), strict=True))) < 1e-9


@pytest.mark.parametrize("method", ["bdf2", "lil2", "tdmm2"])
def test_a_stiff_model_at_a_fixed_step(precisely, method):
    """The solution is a parabola, on which these are exact."""
    model = "init x = 1/3\nx' = -1e5*(x - 1/3 - t^2)*(1 + x^2) + 2*t\n"
    rows = precisely(model, "--method", method, "--step", "0.01", "--to", 1)
    assert largest_error(rows, lambda t: {"x": mpf(1) / 3 + t**2}) < (1e-29 if method != "lil2" else 1e-8)


@pytest.mark.parametrize(
    ("model", "end", "truth"),
    [
        # A pulse whose series is 0 until it is near.
        ("x' = exp(-1e8*(t - 5)^2)", 10, lambda: mpmath.sqrt(mpmath.pi) / 10**4),
        # Every term of the first series vanishes.
        ("x' = t^60", 1, lambda: mpf(1) / 61),
        # There is no series at the start.
        ("x' = sqrt(t)", 4, lambda: mpf(16) / 3),
        ("param L = 0.7\ninit y = L\ny' = -1\nx' = sqrt(L^2 - y^2)", 0.7, lambda: mpmath.pi * 49 / 400),
        ("a' = 1\nb' = a^2.5\nc' = b^2.5\nx' = c^2.5", 1, lambda: (mpf(3.5) ** -2.5 / 9.75) ** 2.5 / 25.375),
        # A state that falls to 1e-44 grows back.
        ("init x = 1\nx' = 2*(t - 10)*x", 20, lambda: 1),
        # A rate that is only rounding.
        ("init y = 1\ny' = cos(y)\nx' = 1 + (y/3 - y*(1/3))\nz' = sin(y)^2 + cos(y)^2 - 1", 5, lambda: 5),
        ("init x = 1\nx' = -x", -3, lambda: mpmath.exp(3)),
    ],
)
def test_hard_cases(precisely, model, end, truth):
    [row] = precisely(model + "\n", "--to", end, "--final")
    assert abs(row["x"] / truth() - 1) < 1e-27


def test_identical_subsystems_stay_identical(precisely):
    """Chaos would part them after one rounding."""
    model = """init x[i] = 1, y[i] = 1, z[i] = 1 for i in 1..2
        x[i]' = 10*(y[i] - x[i]) + 0.1*(x[3 - i] - x[i]) for i in 1..2
        y[i]' = x[i]*(28 - z[i]) - y[i] for i in 1..2
        z[i]' = x[i]*y[i] - 8/3*z[i] for i in 1..2
    """
    for flags in ([], ["--method", "rk4", "--step", 0.01]):
        [row] = precisely(model, "--to", 200, "--final", *flags)
        assert row["x[1]"] == row["x[2]"]


def test_every_function_of_constants_parameters_and_states(precisely):
    x, y = mpf(17) / 10, mpf(3) / 7
    formulas = {
        "cbrt(-X) + abs(-X) + lgamma(X) + factorial(X)": -mpmath.cbrt(x) + x + mpmath.loggamma(x) + mpmath.gamma(x + 1),
        "mod(-X, Y) + floor(X) + ceil(X) + sign(X) + heav(X)": -x % y + 5,
        "min(X, X + 1e-25) + max(X, X + 1e-25) + if(X < X + 1e-25, Y, 0)": 2 * x + mpf("1e-25") + y,
        "X^Y + atan2(-X, -Y) + hypot(X, Y) + (-X)^3 + sin(1e6*X)/1e6": x**y
        + mpmath.atan2(-x, -y)
        + mpmath.hypot(x, y)
        - x**3
        + mpmath.sin(10**6 * x) / 10**6,
    }
    outputs = "".join(f"output u{i} = {formula}\n" for i, formula in enumerate(formulas))
    for kind in ("const", "param", "X' = 0\nY' = 0\ninit"):
        [row] = precisely(f"z' = 0\n{kind} X = 1.7, Y = 3/7\n{outputs}", "--final")
        assert max(abs(row[f"u{i}"] - value) for i, value in enumerate(formulas.values())) < 1e-30, kind

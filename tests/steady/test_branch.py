"""Branches and their bifurcations, against closed forms and published values."""

import math
from itertools import groupby

import pytest
from pytest import approx

KNEE = 2 / math.sqrt(27)
SHARE = (1 - math.sqrt(0.998)) / 2
STEEP_KNEE = SHARE + math.log(1 / SHARE - 1) / 2000
S_CURVE = "param b = -1\ninit x = -1.3\nx' = b + x - x^3"
BRUSSELATOR = "param a = 1.5, b = 2\ninit x = 1, y = 1\nx' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y"
LORENZ = "param r = 10\ninit x = 5, y = 5, z = 9\nx' = 10*(y - x)\ny' = x*(r - z) - y\nz' = x*y - 8/3*z"
ROTATION = "init x = 0.1, y = 0\nx' = m*x - y\ny' = x + m*y\n"

# The model, the range, and the kind and the parameter of each bifurcation in turn.
CASES = {
    "hopf": (BRUSSELATOR, "b=1:5", ["hopf", 3.25]),
    "reversed": (BRUSSELATOR, "b=5:1", ["hopf", 3.25]),
    "logarithmic": (BRUSSELATOR, "b=1e-6:1e6:log", ["hopf", 3.25]),
    "own value below": (BRUSSELATOR, "b=3:4", ["hopf", 3.25]),
    "own value above": (BRUSSELATOR, "b=0.5:1", []),
    "own value at the hopf": (BRUSSELATOR.replace("b = 2", "b = 3.25"), "b=1:5", ["hopf", 3.25]),
    "s-shaped": (S_CURVE, "b=-2:2", ["fold", KNEE, "fold", -KNEE]),
    "s-shaped in a wide range": (S_CURVE, "b=-1e4:1e4", ["fold", KNEE, "fold", -KNEE]),
    "one fold outside": (S_CURVE, "b=0:1", ["fold", KNEE]),
    "badly scaled": (
        "param b = -1e-9\ninit x = -1.3e8\nx' = 1e9*b + x/1e8 - (x/1e8)^3",
        "b=-2e-9:2e-9",
        ["fold", KNEE * 1e-9, "fold", -KNEE * 1e-9],
    ),
    "offset": (
        "param b = -1\ninit x = 9998.7\nx' = b + (x - 1e4) - (x - 1e4)^3",
        "b=-2:2",
        ["fold", KNEE, "fold", -KNEE],
    ),
    "close folds": (
        "param b = -1\ninit x = -1\nx' = b + 1e-4*x - x^3",
        "b=-1:1",
        ["fold", KNEE * 1e-6, "fold", -KNEE * 1e-6],
    ),
    "inflection": ("param b = -1\ninit x = -1\nx' = b - x^3", "b=-1:1", []),
    "close hopfs": (ROTATION + "param b = 0\nlet m = 1e-8 - (b - 1.2345)^2", "b=0:5", ["hopf", 1.2344, "hopf", 1.2346]),
    "near miss": (ROTATION + "param b = 0\nlet m = -1e-8 - (b - 1.2345)^2", "b=0:5", []),
    "opposite hopfs": (
        ROTATION + "param b = 0\nlet m = b - 1\ninit u = 0, v = 0\nu' = (1.001 - b)*u - 2*v\nv' = 2*u + (1.001 - b)*v",
        "b=0:3",
        ["hopf", 1, "hopf", 1.001],
    ),
    "neutral saddle": ("param b = -1\ninit x = 0, y = 0\nx' = y\ny' = x + b*y", "b=-1:1", []),
    "centres": ("param b = 1\ninit x = 1, y = 1\nx' = x*(b - y)\ny' = y*(x - 1.3)", "b=0.5:2", []),
    "fold without friction": ("param b = 1\ninit x = 1, x' = 0\nx'' = b + 0.5 - x^2", "b=-1:2", ["fold", -0.5]),
    "pitchfork": ("param b = -1\ninit x = 0.1\nx' = (b - 0.3)*x - x^3", "b=-1:1", ["branch", 0.3]),
    "pitchfork from its arm": ("param b = 1\ninit x = 1\nx' = (b - 0.3)*x - x^3", "b=-1:1", ["branch", 0.3]),
    "own value at the pitchfork": ("param b = 0\ninit x = 0\nx' = b*x - x^3", "b=-1:1", ["branch", 0]),
    "pitchfork at the end": ("param b = 1\ninit x = 0\nx' = b*x - x^3", "b=0:1", ["branch", 0]),
    "toggle": ("param b = 1\ninit u = 1, v = 1\nu' = b/(1 + v^2) - u\nv' = b/(1 + u^2) - v", "b=1:4", ["branch", 2]),
    "toggle from its arm": (
        "param b = 3\ninit u = 2.6, v = 0.4\nu' = b/(1 + v^2) - u\nv' = b/(1 + u^2) - v",
        "b=1:4",
        ["branch", 2],
    ),
    "transcritical": ("param b = 0\ninit x = 0\nx' = (x - sin(b))*(x - 0.5)", "b=0:1", ["branch", math.pi / 6]),
    "imperfect": ("param b = -1\ninit x = 0\nx' = 1e-8 + b*x - x^2", "b=-1:1", []),
    "double crossing": ("param b = 0\ninit x = 0, y = 0\nx' = (b - 1)*x\ny' = (b - 1)*y", "b=0:3", ["branch", 1]),
    "lorenz": (LORENZ, "r=0:30", ["hopf", 470 / 19, "branch", 1, "hopf", 470 / 19]),
    "fold at the end": ("param b = 1\ninit x = 1\nx' = b - x^2", "b=0:1", ["fold", 0]),
    "own value at the fold": ("param b = 0\ninit x = 0\nx' = b - x^2", "b=-1:1", ["fold", 0]),
    "none at the own value": ("param b = -1\ninit x = 1\nx' = b - 0.5 - x^2", "b=-1:1", ["fold", 0.5]),
    "corners": (
        "param b = -2\ninit x = -4\nx' = b - x + abs(x + 1) - abs(x - 1)",
        "b=-3:3",
        ["fold", approx(1, abs=1e-8), "fold", approx(-1, abs=1e-8)],
    ),
    # The folds are where s(1 - s) = 1/2000, for the sigmoid s.
    "overflowing sigmoid": (
        "param b = 0\ninit x = -1\nx' = b + 1/(1 + exp(-2000*x)) - x - 1",
        "b=-1:2",
        ["fold", 1 - STEEP_KNEE, "fold", STEEP_KNEE],
    ),
    "hill from its pole": ("param b = 0\ninit x = 0\nx' = b + 1/(1 + (2/x)^2.5) - x", "b=0:1", []),
    "kink": ("param b = -1\ninit x = 0\nx' = max(b, 0) - x", "b=-1:1", []),
    "root of the parameter": ("param b = 1\ninit x = 1\nx' = sqrt(b) - x", "b=0:2", []),
    "derived parameter": (BRUSSELATOR.replace("b = 2", "c = 1, b = exp(c)"), "c=0:2", ["hopf", math.log(3.25)]),
    "endemic": (
        "param b = 3\ninit S = 0.4, I = 0.3, R = 0.3\nS' = R - b*S*I\nI' = b*S*I - I\nR' = I - R",
        "b=0.5:4",
        ["branch", 1],
    ),
    "map": ("param r = 2.5\ninit x = 0.6\nnext x = r*x*(1 - x)", "r=0.5:4", ["branch", 1, "flip", 3]),
    "delayed logistic": ("param r = 1.5\ninit x = 0.3, y = 0.3\nnext x = r*x*(1 - y), y = x", "r=1.1:3", ["hopf", 2]),
    "constraint": (
        "param b = -1\ninit x = -1.3\nunknown z = -2\nx' = b + x - z\n0 = exp(z) - exp(x^3)",
        "b=-1:1",
        ["fold", KNEE, "fold", -KNEE],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_bifurcations(steady, name):
    model, vary, expected = CASES[name]
    varied, ends = vary.split("=")
    low, high = sorted(map(float, ends.split(":")[:2]))
    table = steady(model, "--vary", vary)
    floor = 1e-13 * min(high - low, 1)
    assert table.points(varied) == [
        approx(x, rel=1e-9, abs=floor) if isinstance(x, int | float) else x for x in expected
    ]
    values = table.column(varied)
    assert all(low <= value <= high for value in values) and 50 < len(values) < 1000
    assert {values[0], values[-1]} <= {low, high}
    assert "ends" not in table.stderr


def test_rows_follow_the_s_curve(steady):
    table = steady(S_CURVE, "--vary", "b=2:-2:400")
    assert list(table[0]) == ["b", "x", "stable", "re", "im", "point"]
    assert (table[0]["b"], table[-1]["b"]) == (2, -2)
    assert table.column("x") == sorted(table.column("x"), reverse=True)
    assert max(abs(a["b"] - b["b"]) for a, b in zip(table, table[1:], strict=False)) <= 0.01
    for row in table:
        assert row["b"] == approx(row["x"] ** 3 - row["x"], abs=1e-12)
        assert row["re"] == approx(1 - 3 * row["x"] ** 2, abs=1e-10)
    assert [stable for stable, _ in groupby(table.column("stable"))] == [1, 0, 1]
    assert [row["x"] for row in table.special] == approx([3**-0.5, -(3**-0.5)], rel=1e-11)


def test_closed_loop(steady):
    table = steady("param b = 0\ninit x = 1\nx' = 1 - x^2 - b^2", "--vary", "b=-2:2")
    assert table.points("b") == ["fold", approx(1), "fold", approx(-1)]
    assert table[0] == table[-1] and table.stderr == ""


def test_loop_that_the_range_cuts_is_given_once(steady):
    table = steady("param b = 0\ninit x = 1\nx' = 1 - x^2 - b^2", "--vary", "b=-0.5:2")
    assert table.points("b") == ["fold", approx(1)]


@pytest.mark.parametrize(
    ("rate", "end", "reason"),
    [
        ("1 - b*x", 0, "'x' grows without bound"),
        ("b - sqrt(x)", 0, "stop being defined"),
        ("b - x\nnonnegative x", 0, "'x' would be negative"),
        ("b - x\nwhen x < -0.5: x = 1", -0.5, "event on line 4"),
    ],
)
def test_branch_that_ends_says_why(steady, rate, end, reason):
    table = steady(f"param b = 1\ninit x = 1\nx' = {rate}", "--vary", "b=-1:2")
    assert (table[0]["b"], table[-1]["b"]) == (approx(end, abs=1e-5), 2)
    assert reason in table.stderr and table.special == []


def test_jump(steady):
    table = steady("param b = 0\ninit x = 0\nx' = if(b > 1, 5, b) - x", "--vary", "b=0:2")
    assert table.column("x") == approx([5 if b > 1 else b for b in table.column("b")])
    assert table[-1]["b"] == 2 and "breaks off at b = 1" in table.stderr


def test_line_of_equilibria_has_no_branch(steady):
    model = "param b = 3\ninit S = 0.99, I = 0.01\nS' = -b*S*I\nI' = b*S*I - I"
    assert "not isolated" in steady(model, "--vary", "b=1:5", code=1).stderr


@pytest.mark.parametrize(
    ("model", "vary", "truth"),
    [
        ("param T = 1\ninit a = T, b = 0\na' = b - 3*a\nb' = 3*a - b", "T", lambda p: p / 4),
        ("init a = 1, b = 1\na' = b - 3*a\nb' = 3*a - b", "b(0)", lambda p: (1 + p) / 4),
        ("param V = 1\ninit a = 1, b = 1\na' = (b - 3*a)/V\nb' = 3*a - b", "V", lambda p: (p + 1) / (p + 3)),
    ],
)
def test_totals_follow_what_is_varied(steady, model, vary, truth):
    table = steady(model, "--vary", f"{vary}=0.1:10")
    assert table.column("a") == approx([truth(p) for p in table.column(vary)], rel=1e-13)
    assert (table[0][vary], table[-1][vary]) == (0.1, 10)


def test_sbml_compartment(steady, exchange):
    table = steady(exchange, "--vary", "V=0.01:100:log")
    assert table.column("[A]") == approx([(4 * v + 2) / (v + 6) for v in table.column("V")], rel=1e-13)


def test_hodgkin_huxley(steady):
    """The accepted values for the two Hopf points are 9.78 and 154.5 µA/cm²."""
    table = steady("models/hodgkin_huxley.ode", "--vary", "I=0:200", "--columns", "v")
    assert table.points("I") == ["hopf", approx(9.78, abs=0.005), "hopf", approx(154.5, abs=0.05)]
    assert [stable for stable, _ in groupby(table.column("stable"))] == [1, 0, 1]


def test_bratu(steady):
    """The continuous problem folds at 3.5138307, and the grid's error is about 1.8 h²."""
    model = (
        "const N = 99\nparam b = 0\ninit u[i] = 0 for i in 1..N\nlet u[0] = 0, u[N + 1] = 0\n"
        "u[i]' = (u[i - 1] - 2*u[i] + u[i + 1])*(N + 1)^2 + b*exp(u[i]) for i in 1..N"
    )
    assert steady(model, "--vary", "b=1:4", "--columns", "u[50]").points("b") == ["fold", approx(3.5138307, abs=3e-4)]


def test_picture(steady, tmp_path):
    steady(S_CURVE, "--vary", "b=-1:1", "--plot", tmp_path / "s.svg")
    picture = (tmp_path / "s.svg").read_text()
    assert all(f">{word}<" in picture for word in ("stable", "unstable", "fold")) and "hopf" not in picture
    assert "stroke-dasharray" in picture

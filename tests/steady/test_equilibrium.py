"""One equilibrium, against closed forms."""

import math

import pytest
from pytest import approx

SIR = "param b = 3\ninit S = 0.99, I = 0.01, R = 0\nS' = -b*S*I\nI' = (b*S - 1)*I\nR' = I"
ROBERTSON = "init a = 1, b = 0, c = 0\na' = -0.04*a + 1e4*b*c\nb' = 0.04*a - 1e4*b*c - 3e7*b^2\nc' = 3e7*b^2"

CASES = {
    "linear": ("init x = 0\nx' = 6 - 3*x\noutput y = x^2", dict(x=2, y=4, stable=1, re=-3, im=0)),
    "focus": ("init x = 1, x' = 0\nx'' = 5 - 5*x - 2*x' + 5", dict(x=2, stable=1, re=-1, im=2)),
    "saddle": ("init x = 3, y = 0.1\nx' = y\ny' = -sin(x)", dict(x=math.pi, y=0, stable=0, re=1)),
    "centre": ("init x = 1.2, y = 0.9\nx' = x*(1.1 - y)\ny' = y*(x - 1.3)", dict(x=1.3, y=1.1, stable=0, re=0)),
    "inside a cycle": (
        "init x = 0, y = 0\nx' = 1 - 4*x + x^2*y\ny' = 3*x - x^2*y",
        dict(x=1, y=3, stable=0, re=0.5, im=math.sqrt(0.75)),
    ),
    "negative": ("init x = 1\nx' = -1 - x", dict(x=-1, stable=1)),
    "negative and repelling": ("init x = 1\nx' = 1 + x", dict(x=-1, stable=0)),
    "positive before negative": ("init x = 0.1\nx' = 2 + x - x^2", dict(x=2, stable=1)),
    "far": ("init x = 1\nx' = 30 - log(x)", dict(x=math.exp(30), stable=1)),
    "far on a plateau": ("init x = 0\nx' = tanh(500 - x)", dict(x=500, stable=1, re=-1)),
    "overshooting": ("init x = 10\nx' = atan(x - 1)", dict(x=1, stable=0)),
    "singular start": ("init x = 0\nx' = x^3 - 8", dict(x=2, stable=0, re=12)),
    "tiny": ("init x = 1\nx' = 1e-40 - x^2", dict(x=1e-20, stable=1, re=-2e-20)),
    "tiny beside 0": ("init x = 1\nx' = x*(1e-12 - x)", dict(x=1e-12, stable=1)),
    "slow": ("init x = 1\nx' = 1e-18*(2 - x)", dict(x=2, stable=1, re=-1e-18)),
    "badly scaled": (
        "init x = 1e-12, y = 1e12\nx' = 1e-24*y - x^2*1e12\ny' = 4e12 - y + 1e24*(2e-12 - x)",
        dict(x=2e-12, y=4e12, stable=1, re=(math.sqrt(5) - 5) / 2),
    ),
    "triple root": ("init x = 1\nx' = -x^3", dict(x=0, stable=0, re=0)),
    "double root": ("init x = 1\nx' = x^2", dict(x=0, stable=0, re=0)),
    "hill at its pole": ("init x = 0\nx' = 3/(1 + (2/x)^2.5) - x", dict(x=0, stable=1, re=-1)),
    "michaelis at its pole": ("init x = 0\nx' = 3/(1 + 2/x) - x", dict(x=0, stable=0, re=0.5)),
    "overflowing sigmoid": ("init x = -3\nx' = 1/(1 + exp(-2000*x)) - x - 1", dict(x=-1, stable=1, re=-1)),
    "piecewise": ("init x = 0\nx' = if(x < 1, 1, 3 - x)", dict(x=3, stable=1, re=-1)),
    "total": ("init a = 3, b = 1\na' = b - 3*a\nb' = 3*a - b", dict(a=1, b=3, stable=1, re=-4)),
    "total spelt unevenly": (
        "init a = 1, b = 0, c = 0\na' = -0.3*a + b + c\nb' = 0.1*a - b\nc' = (a - 5*c)/5",
        dict(a=1 / 1.3, b=0.1 / 1.3, c=0.2 / 1.3, stable=1, re=-1),
    ),
    "dimer": ("init a = 3, b = 0\na' = 2*(b - a^2)\nb' = a*a - b", dict(a=1, b=1, stable=1, re=-5)),
    "slow leak is no total": ("init a = 1, b = 0\na' = b - a\nb' = a - b - 1e-10*b", dict(a=0, b=0, stable=1)),
    "leak past a threshold": (
        "init a = 1, b = 9\na' = b - a\nb' = a - b - 1e3*max(a - 4, 0)",
        dict(a=approx(2, abs=2.001), stable=0),
    ),
    "small total beside a large one": (
        "init s = 1, e = 1e-12, c = 0, p = 0\nlet on = s*e - c, off = c - p*e\n"
        "s' = -on, e' = off - on, c' = on - off, p' = off",
        dict(e=1e-12 / 1.5, c=0.5e-12 / 1.5, s=0.5),
    ),
    "slow beside fast": (
        "init a = 1, b = 0, c = 0\na' = 1e9*(b - a)\nb' = 1e9*(a - b) - 1e-3*b + 2e-3*c\nc' = 1e-3*b - 2e-3*c",
        dict(a=0.4, b=0.4, c=0.2, stable=1),
    ),
    "constant state": ("init k = 2, x = 0\nk' = 0\nx' = k - x", dict(k=2, x=2, stable=1, re=-1)),
    "robertson": (ROBERTSON, dict(a=0, b=0, c=1)),
    "map": ("param r = 2.5\ninit x = 0.7\nnext x = r*x*(1 - x)", dict(x=0.6, stable=1, re=-0.5)),
    "unstable map": ("init x = 0.7\nnext x = 4*x*(1 - x)", dict(x=0.75, stable=0, re=-2)),
    "constraint": ("init x = 1\nunknown z = 1\nx' = 2 - z\n0 = z^3 - x", dict(x=8, z=2, stable=1, re=-1 / 12)),
    "total through a constraint": (
        "init a = 4, b = 0\nunknown j = 0\na' = -j\nb' = 3*a - b\n0 = j - 3*a + b",
        dict(a=1, b=3, j=0, stable=1, re=-4),
    ),
    "event out of the way": ("init v = 0\nv' = 0.5 - v\nwhen v > 1: v = 0", dict(v=0.5, stable=1)),
    "forcing switched off": ("param A = 0\ninit x = 0\nx' = 1 - x + A*sin(t)", dict(x=1, stable=1)),
    "noise switched off": ("param s = 0\nnoise w\ninit x = 0\nx' = 1 - x + s*w", dict(x=1, stable=1)),
    "a state named re": ("init re = 0\nre' = 1 - re", dict(re_=1, re=-1)),
    "xppaut": ("par A=2\ninit x=1\nx'=a-x^3\naux y=x^3\n@ meth=euler,dt=.1\ndone\n", dict(y=2, stable=1)),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_form(steady, name):
    model, expected = CASES[name]
    [row] = steady(model)
    for column, value in expected.items():
        assert row[column] == (approx(value, rel=1e-12, abs=0) if isinstance(value, int | float) else value), column


def test_epidemic_ends_at_its_final_size(steady):
    table = steady(SIR)
    [row] = table
    assert math.log(row["S"] / 0.99) == approx(-3 * (1 - row["S"]), rel=1e-8)
    assert (row["I"], row["S"] + row["R"], row["stable"], row["re"]) == (0, approx(1, rel=1e-14), 0, 0)
    assert "continuum" in table.stderr


def test_double_root_in_rounding_is_not_called_stable(steady):
    for start in (0, 3):
        [row] = steady(f"init x = {start}\nx' = -x^2 + 2.2*x - 1.21")
        assert (row["x"], row["stable"], row["re"]) == (approx(1.1, rel=1e-6), 0, 0)


def test_skip_gives_where_the_run_goes(steady):
    model = "init x = 0.1\nx' = x - x^3"
    assert [steady(model, *flags)[0]["x"] for flags in ([], ["--skip", 20])] == [0, approx(1, rel=1e-15)]


def test_sbml_conserves_amounts(steady, exchange):
    [row] = steady(exchange)
    assert row == approx({"[A]": 4 / 6.5, "[B]": 12 / 6.5, "stable": 1, "re": -6.5, "im": 0}, rel=1e-14)


@pytest.mark.parametrize(
    "rate",
    [
        "1",
        "1 + x^2",
        "1e-30 + x^2",
        "exp(-x)",
        "exp(-x^2)",
        "1/(1 + x^2)",
        "1 - tanh(x)",
        "1 - x/(1 + x)",
        "2 + sin(x + pi/2)",
        "1/(1 - x)",
        "if(x < 1, 1, -1)",
        "2 - x\nwhen x > 1: x = 0",
        "-1 - x\nnonnegative x",
    ],
)
def test_no_equilibrium(steady, rate):
    table = steady(f"init x = 0\nx' = {rate}", code=1)
    assert table == [] and "no equilibrium was found" in table.stderr


@pytest.mark.parametrize(
    ("model", "flags", "cause"),
    [
        ("x' = sin(t) - x", [], "'x' on line 3 depends on t"),
        ("x' = -x(t - 1)", [], "delays"),
        ("x' = w - x\nnoise w", [], "noise"),
        ("x' = -x\nevery 1: x = 1", [], "line 4 fires at set times"),
        ("x' = -x\nwhen t > 1: x = 1", [], "line 4 depends on t"),
        ("x' = a - x\nwhen x < 0.5: a = 2", [], "sets 'a'"),
        ("x' = a*t - x", ["--vary", "a=0:1"], "depends on t"),
        ("x' = -x", ["--vary", "a=1"], "NAME=LO:HI"),
        ("x' = -x", ["--vary", "a=1:1"], "empty"),
        ("x' = -x", ["--vary", "a=0:1:log"], "logarithmic"),
        ("x' = -x", ["--vary", "q=0:1"], "'q'"),
        ("x' = -x", ["--vary", "x=0:1"], "conserves no total"),
        ("x' = -x", ["--vary", "a=0:1:1e9"], "at most"),
        ("x' = -x", ["--skip", "-1"], "0 or more"),
        ("x' = -x", ["--plot", "unwritten.svg"], "--vary"),
    ],
)
def test_refusals(steady, model, flags, cause):
    assert cause in steady(f"param a = 0\ninit x = 1\n{model}", *flags, code=2).stderr

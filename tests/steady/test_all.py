"""Every equilibrium and every branch, against closed forms and AUTO-07p."""

import math
from itertools import groupby, product

import pytest
from pytest import approx

MORRIS_LECAR = ("models/morris_lecar.ode", "--set", "phi=0.067,g_ca=4,v3=12,v4=17.4")
WING = math.sqrt(72)

# The model, its flags, and the states of each equilibrium in order.
EQUILIBRIA = {
    "lorenz": ("models/lorenz.ode", "", [(-WING, -WING, 27), (0, 0, 0), (WING, WING, 27)]),
    "box": ("models/lorenz.ode", "--box x=0:20", [(0, 0, 0), (WING, WING, 27)]),
    "periodic": ("models/pendulum.ode", "--box theta=-7:7", [(k * math.pi, 0) for k in range(-2, 3)]),
    "kinks": ("models/chua.ode", "", [(-1.5, 0, 1.5), (0, 0, 0), (1.5, 0, -1.5)]),
    "map": ("init x = 0.3\nnext x = 3.2*x*(1 - x)", "", [(0,), (0.6875,)]),
    "faces": ("init x = 1, y = 1\nx' = x*(3 - x - 2*y)\ny' = y*(2 - x - y)", "", [(0, 0), (0, 2), (1, 1), (3, 0)]),
    "double root": ("init x = 3\nx' = x^2*(1 - x)", "", [(0,), (1,)]),
    "far apart": ("init x = 0\nx' = (x - 1e-9)*(x - 2e-9)*(x - 1e6)", "", [(1e-9,), (2e-9,), (1e6,)]),
    "close pair": ("init x = 0\nx' = (x - 1)*(x - 1.00001)*(x + 4)", "", [(-4,), (1,), (1.00001,)]),
    "narrow basin": ("init x = 5\nx' = tanh(1e4*(x - 0.3)) - (x - 0.3)", "", [(-0.7,), (0.3,), (1.3,)]),
    "fading rate": ("init x = 3\nx' = x*exp(-x)*(1 - tanh(x))", "", [(0,)]),
    "nonnegative": ("init x = 3\nnonnegative x\nx' = x*(1 - x^2)", "", [(0,), (1,)]),
    "total": ("init x = 3, y = 0\nx' = x*y*(x - 1)\ny' = -x*y*(x - 1)", "", [(0, 3), (1, 2), (3, 0)]),
    "constraint": ("init x = 1\nunknown y = 1\nx' = y - x\n0 = y^3 + y - 5*x", "", [(-2, -2), (0, 0), (2, 2)]),
    "family": (
        "init u[i] = 0.1 for i in 1..4\nu[i]' = u[i] - u[i]^3 for i in 1..4",
        "--box u=-2:2",
        list(product((-1, 0, 1), repeat=4)),
    ),
}


@pytest.mark.parametrize("case", EQUILIBRIA)
def test_equilibria(steady, case):
    model, flags, expected = EQUILIBRIA[case]
    rows = steady(model, "--all", *flags.split())
    assert [tuple(row.values())[: len(expected[0])] for row in rows] == [
        approx(one, rel=1e-9, abs=0) for one in expected
    ]
    assert "infinitely" not in rows.stderr


def test_morris_lecar_has_three(steady):
    rows = steady(*MORRIS_LECAR, "--set", "I=0", "--all")
    assert rows.column("stable") == [1, 0, 0]
    for row in rows:
        v, opened = row["v"], (1 + math.tanh((row["v"] - 12) / 17.4)) / 2
        assert 2 * (1 + math.tanh((v + 1.2) / 18)) * (v - 120) + 8 * opened * (v + 84) == approx(-2 * (v + 60))


def test_a_search_that_cannot_list_them_says_so(steady):
    assert "infinitely many" in steady("models/pendulum.ode", "--all").stderr
    line = steady("models/sir.ode", "--all")
    assert len(line) == 1 and "not isolated" in line.stderr
    assert "in the box" in steady("models/lorenz.ode", "--all", "--box", "z=1:2", code=1).stderr


START = "param p = 0\ninit x = 0, y = 0\n"
# The model, the range, and for each branch, the kind and the parameter of its points.
BRANCHES = {
    "lorenz": (
        "models/lorenz.ode",
        "rho=0:30",
        [["branch", 1], ["hopf", 470 / 19, "branch", 1, "hopf", 470 / 19]],
    ),
    "toggle": (
        "param p = 1\ninit u = 1, v = 1\nu' = p/(1 + v^2) - u\nv' = p/(1 + u^2) - v",
        "p=0:4",
        [["branch", 2]] * 2,
    ),
    "tiny arms": (START + "x' = x*(p - 1 - 1e18*x^2)\ny' = -y", "p=0:5", [["branch", 1]] * 2),
    "huge arms": (START + "x' = x*(p - 1 - 1e-18*x^2)\ny' = -y", "p=0:5", [["branch", 1]] * 2),
    "square symmetry": (
        START + "x' = x*(p - 1 - x^2 - 2*y^2)\ny' = y*(p - 1 - y^2 - 2*x^2)",
        "p=0:5",
        [["branch", 1]] * 5,
    ),
    "small isola": (
        START + "x' = (x + 3)*((x - 1)^2 + (p - 2)^2 - 1e-4)\ny' = -y",
        "p=0:5",
        [[], ["fold", 1.99, "fold", 2.01]],
    ),
    "mushroom of arms": (
        START + "x' = x*((p - 1)*(2 - p) - x^2)\ny' = -y",
        "p=0:5",
        [["branch", 1, "branch", 2]] * 2,
    ),
    "cut by the range": ("param p = 0\ninit x = -1\nx' = p + x - x^3", "p=-0.1:0.1", [[], [], []]),
}


@pytest.mark.parametrize("case", BRANCHES)
def test_branches(steady, case):
    model, vary, expected = BRANCHES[case]
    rows = steady(model, "--all", "--vary", vary)
    name = vary.partition("=")[0]
    assert list(rows[0])[:2] == ["branch", name]
    branches = {number: type(rows)(part) for number, part in groupby(rows, lambda row: row["branch"])}
    assert list(branches) == list(range(1, len(expected) + 1))
    for branch, points in zip(branches.values(), expected, strict=True):
        # A closed branch may start anywhere.
        if branch[0][name] == branch[-1][name] and case != "lorenz":
            branch.sort(key=lambda row: row[name])
        assert branch.points(name) == approx(points, abs=1e-9)
    assert rows.stderr == ""


def test_morris_lecar_agrees_with_auto(steady):
    rows = steady(*MORRIS_LECAR, "--all", "--vary", "I=-30:120")
    assert rows.points("I") == approx(["fold", 39.963153, "fold", -9.9490393, "hopf", 97.646164], abs=1e-6)


def test_a_box_cuts_a_branch(steady):
    rows = steady("param p = 0\ninit x = 0\nx' = p - sin(x)", "--all", "--vary", "p=-2:2", "--box", "x=-7:7")
    assert sorted([rows[0]["x"], rows[-1]["x"]]) == [-7, 7]
    assert sorted(row["x"] for row in rows.special) == approx([k * math.pi / 2 for k in (-3, -1, 1, 3)])
    assert rows.stderr == ""


def test_a_crossing_that_cannot_be_followed_is_reported(steady):
    rows = steady("param p = 0\ninit x = 0\nx' = x*(p - 1)", "--all", "--vary", "p=0:5")
    assert "no other branch could be followed from the branch point at p = 1" in rows.stderr


def test_a_tail_to_infinity_gives_no_further_branch(steady):
    rows = steady("param r = 1\ninit x = 0.3\nnext x = r*x*(1 - x)", "--all", "--vary", "r=0:4")
    assert rows[-1]["branch"] == 2 and rows.points("r") == approx(["branch", 1, "branch", 1, "flip", 3])


def test_a_state_named_branch(steady):
    rows = steady("param p = 1\ninit branch = 0\nbranch' = p - branch", "--all", "--vary", "p=0:5")
    assert rows.column("branch_") == approx(rows.column("p"))


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--box x=0:1", "goes with --all"),
        ("--all --box xx=0:1", "did you mean 'x'"),
        ("--all --box rho=0:1", "is a parameter"),
        ("--all --box x=1:1", "bounds 1 .. 1"),
        ("--all --box x=1", "expected NAME=LO:HI"),
        ("--all --box x=0:1,x=1:2", "twice"),
    ],
)
def test_bad_boxes(steady, flags, complaint):
    assert complaint in steady("models/lorenz.ode", *flags.split(), code=2).stderr

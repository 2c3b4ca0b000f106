"""Normal forms under random smooth changes of coordinates, time and units. Their bifurcations are known exactly.

ODEC_NORMAL_FORMS=FIRST:LAST tries those seeds in place of the usual few.
"""

import math
import os
import random
from itertools import product

import pytest
from pytest import approx

SEEDS = range(*map(int, os.environ.get("ODEC_NORMAL_FORMS", "0:3").split(":")))
RADIUS = "(u0^2 + u1^2)"

# The rates of u0 and u1 at the parameters mu and nu. Most have their point where both are 0.
FORMS = {
    "fold": ["mu - u0^2"],
    "isola": ["0.09 - mu^2 - u0^2"],
    "pitchfork": ["u0*(mu - u0^2)"],
    "imperfect pitchfork": ["u0*(mu - u0^2) + 0.002"],
    "isola and branch": ["(0.09 - mu^2 - u0^2)*(u0 + 1)"],
    "transcritical": ["u0*(mu - u0)"],
    "hopf": [f"mu*u0 - u1 - u0*{RADIUS}", f"u0 + mu*u1 - u1*{RADIUS}"],
    "lattice": ["u0*(mu - u0^2)", "u1*(1 - u1^2)"],
    "cusp": ["mu + nu*u0 - u0^3"],
    "bogdanov-takens": ["u1", "mu - nu*u0 + u0^2 - u0*u1"],
    "bautin": [
        f"mu*u0 - u1 + (nu*u0 - u1/2 - u0*{RADIUS})*{RADIUS}",
        f"u0 + mu*u1 + (nu*u1 + u0/2 - u1*{RADIUS})*{RADIUS}",
    ],
}
# How many branches there are, and the kind and the mu of each point on them.
BRANCHES = {
    "fold": (1, [("fold", 0)]),
    "isola": (1, [("fold", -0.3), ("fold", 0.3)]),
    "imperfect pitchfork": (2, [("fold", 0.03)]),
    "isola and branch": (2, [("fold", -0.3), ("fold", 0.3)]),
    "pitchfork": (2, [("branch", 0), ("branch", 0)]),
    "transcritical": (2, [("branch", 0), ("branch", 0)]),
    "hopf": (1, [("hopf", 0)]),
}
# What vanishes on each curve.
CURVES = {
    "cusp": {"fold": lambda mu, nu: 27 * mu**2 - 4 * nu**3},
    "bogdanov-takens": {"fold": lambda mu, nu: 4 * mu - nu**2, "hopf": lambda mu, nu: mu},
    "bautin": {"hopf": lambda mu, nu: mu},
}
# Each with its derivative.
BENDS = [
    ("sin({})", "cos({})"),
    ("tanh({})", "(1 - tanh({})^2)"),
    ("{}", "1"),
    ("sqrt(1 + {}^2)", "{0}/sqrt(1 + {0}^2)"),
]


class Disguise:
    """The model's text, and the flags that vary its two parameters. Its outputs are mu, nu and u0."""

    def __init__(self, form, seed):
        self.random = random.Random(f"{form} {seed}")
        self.lines = []
        self.vary = [
            self.parameter("a", "alpha", self.between(0.1, 0.2)),
            self.parameter("b", "beta", self.between(0.4, 0.8)),
        ]
        self.lines += [
            f"let mu = alpha + ({self.between(-0.1, 0.1)})*sin(beta)",
            f"let nu = beta + ({self.between(-0.2, 0.2)})*mu",
        ]
        rates = list(FORMS[form])
        for _ in range(self.random.randrange(4)):
            # Some of these grow, which gives neutral saddles.
            rate = self.random.choice([-1, -1, 1]) * 10 ** self.between(-1, 2)
            rates.append(f"({rate})*u{len(rates)} + ({self.between(-1, 1)})*u0^2")
        self.write_states(rates)
        self.text = "\n".join([*self.lines, "output at_mu = mu", "output at_nu = nu", "output at_u0 = u0"])

    def between(self, low, high):
        return self.random.uniform(low, high)

    def units(self):
        unit = self.random.choice([-1, 1]) * 10 ** self.between(-6, 6)
        return unit, unit * self.random.choice([0, self.between(-2, 2), self.between(-100, 100)])

    def parameter(self, name, plain, own):
        unit, origin = self.units()
        self.lines += [f"param {name} = {origin + unit * own}", f"let {plain} = ({name} - ({origin}))/({unit})"]
        return f"--vary={name}={origin - unit * self.between(0.6, 2)}:{origin + unit * self.between(1, 2)}"

    def write_states(self, rates):
        """Each change moves one coordinate by a function of another, or stretches it, so its inverse is known."""
        size = len(rates)
        units = [self.units() for _ in rates]
        names = [f"y{i}" for i in range(size)]
        for i, (unit, origin) in enumerate(units):
            self.lines += [
                f"init x{i} = {origin + unit * self.between(-1, 1)}",
                f"let y{i} = (x{i} - ({origin}))/({unit})",
            ]
        changes = []
        for k in range(2 * size):
            i, j = k % size, self.random.randrange(size)
            weight = f"({self.between(-0.7, 0.7)})"
            bend, slope = (part.format(names[j]) for part in self.random.choice(BENDS))
            self.lines.append(f"let z{k} = {names[i]} + {weight}*{bend} + ({self.between(-0.3, 0.3)})*sin(mu + nu)")
            changes.append((i, j, f"{weight}*{slope}"))
            names[i] = f"z{k}"
        self.lines += [f"let u{i} = {name}" for i, name in enumerate(names)]
        for k, (i, j, slope) in reversed(list(enumerate(changes))):
            rate = f"({rates[i]})/(1 + {slope})" if i == j else f"{rates[i]} - {slope}*({rates[j]})"
            self.lines.append(f"let r{k} = {rate}")
            rates[i] = f"r{k}"
        self.lines.append(f"let pace = {10 ** self.between(-6, 6)}*(2 + sin(y0 + {self.between(0, 6)}))")
        self.lines += [f"x{i}' = ({unit})*pace*{rates[i]}" for i, (unit, _) in enumerate(units)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["fold", "isola", "pitchfork", "transcritical", "hopf", "lattice"])
def test_equilibria(steady, form, seed):
    rows = steady(Disguise(form, seed).text, "--all")
    mu = rows[0]["at_mu"]
    root = math.sqrt(abs(0.09 - mu**2 if form == "isola" else mu))
    arms = [-root, 0, root]
    expected = {"pitchfork": arms, "lattice": sorted(arms * 3), "transcritical": [0, mu], "hopf": [0]}
    assert sorted(rows.column("at_u0")) == approx(expected.get(form, [-root, root]), abs=1e-8)
    assert rows.stderr == ""


# With these seeds, the first root on an arm of the pitchfork is right beside its tip, or a step lands on the tip.
AT_THE_TIP = [("pitchfork", seed) for seed in (233, 258, 323, 360, 399)]


@pytest.mark.parametrize("form, seed", sorted({*product(BRANCHES, SEEDS), *AT_THE_TIP}))
def test_branches(steady, form, seed):
    model = Disguise(form, seed)
    rows = steady(model.text, "--all", model.vary[0])
    count, points = BRANCHES[form]
    found = sorted((row["at_mu"], row["point"]) for row in rows.special)
    assert [kind for _, kind in found] == [kind for kind, _ in points]
    assert [mu for mu, _ in found] == approx([mu for _, mu in points], abs=1e-7)
    assert (rows[-1]["branch"], rows.stderr) == (count, "")


# At the double zero of the last seed, a null vector turns round within one step.
@pytest.mark.parametrize("seed", sorted({*SEEDS, 207}))
@pytest.mark.parametrize("form", CURVES)
def test_curves(steady, form, seed):
    model = Disguise(form, seed)
    rows = steady(model.text, *model.vary)
    assert sorted((row["curve"], row["point"]) for row in rows.special) == [(curve, form) for curve in CURVES[form]]
    for row in rows.special:
        assert (row["at_mu"], row["at_nu"]) == approx((0, 0), abs=1e-7)
    assert max(abs(CURVES[form][row["curve"]](row["at_mu"], row["at_nu"])) for row in rows) < 1e-8
    assert rows.stderr == ""

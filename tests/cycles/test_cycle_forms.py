"""Normal forms with cycles, under random smooth changes of coordinates, time and units.

Such changes keep the bifurcations and the multipliers, which are known exactly. ODEC_NORMAL_FORMS=FIRST:LAST tries
every other one of those seeds in place of the usual few.
"""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import pytest
from pytest import approx
from steady.test_normal_forms import RADIUS, SEEDS, Disguise

TURN = 2 * math.pi
# On the unit circle of u0 and u1: the distance from it, and the cosine and sine of the angle.
OFF, COS, SIN = f"log({RADIUS})/2", f"u0/sqrt{RADIUS}", f"u1/sqrt{RADIUS}"
TUBE = f"(({OFF})^2 + u2^2)"


def planar(growth):
    """The radius grows at this relative rate, and the angle at 1."""
    return [f"({growth})*u0 - u1", f"u0 + ({growth})*u1"]


def twisted(rate):
    """A mode with this rate and one with -1 turn half way round in one period, as a Möbius strip does."""
    mean, half = f"(({rate}) - 1)/2 - {TUBE}", f"(({rate}) + 1)/2"
    off = f"({mean})*{OFF} + {half}*({COS}*{OFF} + {SIN}*u2) - u2/2"
    return [*planar(off), f"({mean})*u2 + {half}*({SIN}*{OFF} - {COS}*u2) + {OFF}/2"]


class Form(NamedTuple):
    rates: list[str]
    branches: list[list[tuple[str, float]]]  # The kind and the mu of each point.
    # The log of the leading multiplier, from mu, the squared radius and whether the branch has left the unit circle.
    exponent: Callable[[float, float, bool], float]


FORMS = {
    "hopf": Form(planar(f"mu - {RADIUS}"), [[("hopf", 0)]], lambda mu, _r, _: -2 * TURN * mu),
    "subcritical": Form(
        planar(f"(mu + {RADIUS})/(1 + {RADIUS}^2)"), [[("hopf", 0)]], lambda _m, r, _: 2 * TURN * r / (1 + r**2)
    ),
    "bubble": Form(
        planar(f"0.09 - mu^2 - {RADIUS}"), [[("hopf", -0.3), ("hopf", 0.3)]], lambda _m, r, _: -2 * TURN * r
    ),
    "bautin": Form(
        planar(f"mu + {RADIUS} - {RADIUS}^2"),
        [[("fold", -0.25), ("hopf", 0)]],
        lambda _m, r, _: 2 * TURN * r * (1 - 2 * r),
    ),
    "near_bautin": Form(
        planar(f"mu + 0.1*{RADIUS} - {RADIUS}^2"),
        [[("fold", -0.0025), ("hopf", 0)]],
        lambda _m, r, _: 2 * TURN * r * (0.1 - 2 * r),
    ),
    "flip": Form(
        twisted("mu"),
        [[("flip", 0)], [("flip", 0)]],
        lambda mu, _r, off: TURN * (-2 * min(2 * mu, 1 + mu) if off else max(mu, -1)),
    ),
    "two_flips": Form(
        twisted("0.04 - mu^2"),
        [[("flip", -0.2), ("flip", 0.2)]] * 2,
        lambda mu, _r, off: TURN * max(-1, (0.04 - mu**2) * (-4 if off else 1)),
    ),
    "torus": Form(
        [*planar(f"(mu - {TUBE})*{OFF} - 0.37*u2"), f"0.37*{OFF} + (mu - {TUBE})*u2"],
        [[("torus", 0)]],
        lambda mu, _r, _: TURN * mu,
    ),
    "pitchfork": Form(
        [*planar(f"-3*{OFF}"), "u2*(mu - u2^2)"],
        [[("branch", 0)]] * 3,
        lambda mu, _r, off: TURN * max(-3, mu * (-2 if off else 1)),
    ),
}


class CycleDisguise(Disguise):
    def __init__(self, form, seed):
        self.random = random.Random(f"cycles {form} {seed}")
        self.lines = ["let nu = 0"]
        self.vary = self.parameter("a", "mu", self.between(-0.5, -0.35))
        rates = list(FORMS[form].rates)
        self.fast = []
        for _ in range(self.random.randrange(3)):
            self.fast.append(-(10 ** self.between(0.8, 5)))
            rates.append(f"({self.fast[-1]})*(u{len(rates)} - ({self.between(-1, 1)})*u0^2)")
        self.write_states(rates)
        tube = TUBE if len(FORMS[form].rates) > 2 else "0"
        self.text = "\n".join([*self.lines, "output at_mu = mu", f"output radius = {RADIUS}", f"output tube = {tube}"])


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("form", FORMS)
def test_bifurcations_and_multipliers(cycle, form, seed):
    model = CycleDisguise(form, seed)
    rows = cycle(model.text, model.vary + ":20")
    # The forms in space are singular on their axis, of which the search for equilibria may speak.
    assert [line for line in rows.stderr.splitlines() if "among the equilibria" not in line] == []
    found = [
        sorted((row["point"], row["min(at_mu)"]) for row in rows.special if row["branch"] == number)
        for number in set(rows.column("branch"))
    ]
    assert found == [[(kind, approx(mu, abs=1e-6)) for kind, mu in points] for points in FORMS[form].branches]
    for row in rows:
        assert row["max(radius)"] == approx(row["min(radius)"], rel=1e-4, abs=1e-9) or row["max(tube)"] > 1e-8
        exponent = FORMS[form].exponent(
            row["min(at_mu)"], (row["min(radius)"] + row["max(radius)"]) / 2, row["max(tube)"] > 1e-8
        )
        exponent = max([exponent, *(TURN * rate for rate in model.fast)])
        assert math.log(row["multiplier"]) == approx(exponent, rel=1e-4, abs=1e-4)
        assert row["stable"] == (exponent < 0 and not row["point"])

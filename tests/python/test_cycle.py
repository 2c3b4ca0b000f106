"""Cycles from Python."""

import math

import numpy as np
import pytest
from pytest import approx

import odec

HOPF = "param mu = 1\ninit x = 0.1, y = 0\nx' = x*(mu - x^2 - y^2) - y\ny' = y*(mu - x^2 - y^2) + x\n"


def test_multipliers_keep_their_digits_across_270_decades():
    """Beside the circle lie modes with known rates. A rotation that follows x mixes them, and changes no multiplier."""
    text = f"""{HOPF}
init a = 1, b = 1, c = 1, d = 1
let rate_x = x*(mu - x^2 - y^2) - y
let p = a*cos(x) + c*sin(x)
let q = c*cos(x) - a*sin(x)
let rate_p = -0.01*p
let rate_q = -100*q + p
a' = rate_p*cos(x) - rate_q*sin(x) - c*rate_x
c' = rate_p*sin(x) + rate_q*cos(x) + a*rate_x
b' = -20*b - 0.25*d + q
d' = 0.25*b - 20*d
"""
    found = odec.compile(text).cycle()
    rates = np.array([-0.01, -2, -20 + 0.25j, -20 - 0.25j, -100])
    assert found.multipliers / np.exp(2 * math.pi * rates) == approx(np.ones(5), abs=1e-5)


def test_one_turn():
    found = odec.compile(HOPF).cycle(set={"mu": 4})
    assert found["period"] == approx([2 * math.pi], rel=1e-10)
    assert found.orbit.t[[0, -1]] == approx([0, 2 * math.pi])
    assert np.hypot(*found.orbit.y) == approx(2, rel=1e-8)
    assert found.equilibria is None


def test_a_branch_with_its_equilibria():
    found = odec.compile(HOPF).cycle({"mu": (-1, 1)}, count=10)
    assert found["max(x)"] ** 2 == approx(found["mu"], abs=1e-6)
    assert found["mu"][found.points == "hopf"] == approx([0], abs=1e-9)
    assert found.equilibria["mu"][found.equilibria.points == "hopf"] == approx([0], abs=1e-9)
    assert found.orbit is None


def test_a_forcing_takes_a_number_or_a_formula():
    model = odec.compile("param w = 2\ninit x = 0\nx' = cos(w*t) - x")
    for period in (math.pi, "2*pi/w"):
        assert model.cycle(period=period)["max(x)"] == approx([1 / math.sqrt(5)], rel=1e-8)
    with pytest.raises(odec.Error, match="period of that forcing"):
        model.cycle()


def test_no_cycle_is_a_failure_with_no_rows():
    found = odec.compile(HOPF).cycle(set={"mu": -1})
    assert (found.status, found["period"].size) == (-1, 0)
    assert "comes to rest" in found.message

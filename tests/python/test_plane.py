"""The curves of phase planes, against closed forms and published values."""

import numpy as np
import pytest
from pytest import approx

import odec


def curves(plane, kind):
    return [curve for curve in plane.curves if curve.kind == kind]


def points(plane, kind):
    return np.concatenate([[curve.x, curve.y] for curve in curves(plane, kind)], axis=1)


@pytest.mark.parametrize(("wide", "high"), [(1, 1), (1e-9, 1e7)])
def test_the_separatrices_of_a_double_well(wide, high):
    text = f"init x = 1.2*{wide}, y = 0\nlet u = x/{wide}\nx' = y/{high}*{wide}\ny' = (u - u^3)*{high}"
    # The model's own method is for its run alone.
    text += "\nsolver method = rk4, step = 0.25"
    plane = odec.compile(text).plane("x", "y")
    assert (list(plane.kinds), plane.warnings) == (["centre", "saddle", "centre"], [])
    assert plane["x"] / wide == approx([-1, 0, 1])
    for kind, sense in [("stable-manifold", -1), ("unstable-manifold", 1)]:
        x, y = points(plane, kind) / [[wide], [high]]
        assert y**2 == approx(x**2 - x**4 / 2, abs=1e-7)
        assert (x.min(), x.max()) == approx((-np.sqrt(2), np.sqrt(2)), rel=1e-3)
        assert [(curve.x[::sense][0], curve.y[::sense][0]) for curve in curves(plane, kind)] == [(0, 0)] * 2
    assert np.sqrt(2) < plane.box["x"][1] / wide < 2.5 and np.sqrt(0.5) < plane.box["y"][1] / high < 1.5
    assert sorted(curve.x.mean() / wide for curve in curves(plane, "y-nullcline")) == approx([-1, 0, 1], abs=1e-9)
    assert curves(plane, "stable-cycle") == curves(plane, "unstable-cycle") == []


def test_nested_cycles():
    text = "init x = 0.1, y = 0\nlet r = x^2 + y^2\nlet g = (r - 1)*(r - 4)*(r - 9)/50\nx' = -y - x*g\ny' = x - y*g"
    plane = odec.compile(text).plane("x", "y")
    found = sorted(
        (np.hypot(c.x, c.y).min(), np.hypot(c.x, c.y).max(), c.kind) for c in plane.curves if "cycle" in c.kind
    )
    assert [kind for *_, kind in found] == ["stable-cycle", "unstable-cycle", "stable-cycle"]
    assert np.array([radii for *radii, _ in found]) == approx(np.array([[1, 1], [2, 2], [3, 3]]), rel=1e-5)
    assert plane.box["x"][1] > 3


def test_van_der_pol_with_its_axes_swapped():
    plane = odec.compile("init x = 0.1, y = 0\nx' = y\ny' = (1 - x^2)*y - x").plane("y", "x", box={"y": (-4, 5)})
    assert points(plane, "stable-cycle")[1].max() == approx(2.00861986, rel=1e-3)
    assert plane.box["y"] == (-4, 5)
    y, x, dy, dx = plane.arrows.T
    assert (dx, dy) == (approx(y), approx((1 - x**2) * y - x))
    y, x = points(plane, "x-nullcline")
    assert (1 - x**2) * y == approx(x, abs=1e-9)


def test_an_excitable_rest_shows_the_whole_cubic():
    plane = odec.compile("init v = -1.2, w = -0.6\nv' = v - v^3/3 - w\nw' = 0.08*(v + 0.7 - 0.8*w)").plane("v", "w")
    assert 1 < plane.box["v"][1] < 3 and 2 / 3 < plane.box["w"][1] < 2


def test_the_brusselator_is_framed_without_its_poles():
    plane = odec.compile("init x = 1, y = 1\nx' = 1.5 - 3.5*x + x^2*y\ny' = 2.5*x - x^2*y").plane("x", "y")
    assert plane.box["y"][0] > -1 and plane.box["y"][1] < 5


def test_poles_and_jumps_are_no_nullclines():
    text = "init x = 3, y = 0\nx' = (2 - x)/(x - 1)\ny' = if(x > 0.5, 1, -1)*(1 - y)"
    plane = odec.compile(text).plane("x", "y", box={"x": (0, 4), "y": (0, 2)})
    assert points(plane, "x-nullcline")[0] == approx(2)
    assert points(plane, "y-nullcline")[1] == approx(1)


def test_a_reset_breaks_the_run():
    plane = odec.compile("init x = 0, y = 1\nx' = 1\ny' = -y\nwhen x > 1: x = 0, y = y + 1").plane("x", "y", (0, 2.5))
    assert [end for curve in curves(plane, "run") for end in curve.x[[0, -1]]] == approx([0, 1, 0, 1, 0, 0.5], abs=1e-9)

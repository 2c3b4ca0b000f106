"""A frozen state is a parameter, in every command."""

import csv
import math

import pytest
from pytest import approx

SLOW = "param k = 3\ninit z = 2*k, x = 1\nz' = -z\nx' = z - x\noutput sum = x + z\ntime 0 .. 1"


def last(odec, model, *flags):
    return odec("-", "--final", "--rtol", "1e-10", "--freeze", *flags, stdin=model).rows[0]


@pytest.mark.parametrize(("flags", "z"), [([], 6), (["--set", "k=1"], 2), (["--set", "z=5"], 5)])
def test_it_starts_at_its_initial_value(odec, flags, z):
    x = z + (1 - z) / math.e
    assert last(odec, SLOW, "z", *flags) == approx({"t": 1, "x": x, "sum": x + z})


def test_the_fast_subsystem_of_a_burster(steady):
    """At rest z = 3 - x³ - 2x², and the trace is 6x - 3x² - 1."""
    rows = steady("models/hindmarsh_rose.ode", "--freeze", "z", "--vary", "z=-12:4", "--all")
    points = [(1 + math.sqrt(2 / 3), "hopf"), (1 - math.sqrt(2 / 3), "hopf"), (0, "fold"), (-4 / 3, "fold")]
    assert rows.points("z") == approx([cell for x, kind in points for cell in (kind, 3 - x**3 - 2 * x**2)])


def test_other_commands(odec):
    swept = odec("sweep", "-", "--freeze", "z", "--vary", "z=1:3:3", "--final", stdin=SLOW).stdout
    assert [float(row["x"]) for row in csv.DictReader(swept.splitlines())] == approx(
        [z + (1 - z) / math.e for z in (1, 2, 3)]
    )
    assert list(odec("lyapunov", "-", "--freeze", "z", "--to", "50", stdin=SLOW).rows[0].values()) == approx(
        [-1], rel=1e-4
    )
    assert odec("-", "--freeze", "z", "--sensitivity", "z", "--final", stdin=SLOW).rows[0]["dx/dz"] == approx(
        1 - 1 / math.e
    )


def test_events_leave_it_alone(odec):
    model = "init z = 1, x = 0, n = 0\nz' = 1\nx' = z\nn' = 0\nwhen x > 1: x = 0, z = z + 1, n = n + 1\ntime 0 .. 3.5"
    assert last(odec, model, "z") == approx({"t": 3.5, "x": 0.5, "n": 3})


def test_beside_delays_and_random_numbers(odec):
    assert last(odec, "init z = 2, x = 1\nz' = 1\nx' = z*x(t - 1)\ntime 0 .. 2", "z")["x"] == approx(7)
    noisy = "noise w\ninit z = 2, x = 1\nz' = {}\nx' = -z*x + w\ntime 0 .. 1\nsolver step = 0.01"
    frozen = odec("-", "--final", "--seed", "7", "--freeze", "z", stdin=noisy.format(1))
    assert frozen.rows[0]["x"] == approx(odec("-", "--final", "--seed", "7", stdin=noisy.format(0)).rows[0]["x"])


def test_a_family(odec):
    model = "init x = 0\ninit u[i] = i for i in 1..3\nu[i]' = 1 for i in 1..3\nx' = u[1] + u[2]*u[3]\ntime 0 .. 1"
    assert last(odec, model, "u", "--set", "u[2]=4") == approx({"t": 1, "x": 13})


def test_a_species(steady, exchange):
    assert steady(exchange, "--freeze", "A", "--set", "A=2")[0]["[B]"] == approx(3 * 2 / 0.5)


@pytest.mark.parametrize(
    ("model", "names", "complaint"),
    [
        (SLOW, "k", "'k' is a parameter"),
        (SLOW, "zz", "did you mean 'z'"),
        (SLOW, "z,x", "at least one state"),
        ("init x = 1, y = 1\nx' = y(t - 1)\ny' = 1", "y", "a delay reads it"),
        ("init x = 1\nunknown y = 1\nx' = y\n0 = y^3 + y - x", "y", "constraints determine it"),
    ],
)
def test_refusals(odec, model, names, complaint):
    assert complaint in odec("-", "--freeze", names, stdin=model, code=2).stderr

"""SBML's rules for events, and what `convert` makes of them."""

from math import exp

import pytest
from pytest import approx


def with_events(sbml, *events):
    """x counts the time, and y and z are free to be set."""
    return sbml.model(*(sbml.parameter(name, 0) for name in "xyz"), sbml.rate("x", 1), *events)


def last(odec, path, *flags):
    return odec(path, "--final", *flags).rows[0]


@pytest.mark.parametrize(("holds", "y"), [(True, 1), (False, 3)])
def test_values_are_those_of_the_firing_or_of_the_execution(odec, sbml, holds, y):
    assert last(odec, with_events(sbml, sbml.event("x > 1", {"y": "x"}, delay=2, holds=holds)))["y"] == approx(y)


@pytest.mark.parametrize(("holds", "z"), [(True, 0), (False, 5)])
def test_so_too_within_an_instant(odec, sbml, holds, z):
    events = sbml.event("time >= 1", {"y": 5}), sbml.event("time >= 1", {"z": "y"}, holds=holds)
    assert last(odec, with_events(sbml, *events))["z"] == z


@pytest.mark.parametrize(("persists", "y"), [(True, 1), (False, 0)])
def test_an_event_that_does_not_persist_is_dropped(odec, sbml, persists, y):
    waiting = sbml.event("and_(x > 1, x < 2)", {"y": 1}, delay=3, persists=persists)
    assert last(odec, with_events(sbml, waiting))["y"] == y
    first = sbml.event("time >= 1", {"z": 1}, priority=2)
    second = sbml.event("and_(time >= 1, z < 1)", {"y": 1}, priority=1, persists=persists)
    assert last(odec, with_events(sbml, second, first))["y"] == y


@pytest.mark.parametrize("at_start", [True, False])
def test_firing_at_the_start(odec, sbml, at_start):
    result = odec(with_events(sbml, sbml.event("x < 5", {"y": 1}, at_start=at_start)), "--at", 0)
    assert (result.rows[0]["y"], result.stderr) == (at_start, "")


def digit(sbml, trigger, value, priority):
    return sbml.event(trigger, {"y": f"10 * y + {value}"}, priority=priority, holds=False)


def test_priorities_are_read_again_after_each_event(odec, sbml):
    events = digit(sbml, "time >= 1", 1, 5), digit(sbml, "time >= 1", 2, 7), digit(sbml, "time >= 1", 3, "3 * y")
    assert last(odec, with_events(sbml, *events, digit(sbml, "y > 20", 4, 9)))["y"] == 2341


def test_the_seed_decides_between_equal_priorities(odec, sbml):
    path = with_events(sbml, digit(sbml, "time >= 1", 1, 0), digit(sbml, "time >= 1", 2, 0))
    orders = [last(odec, path, "--seed", seed)["y"] for seed in (*range(12), 0)]
    assert set(orders) == {12, 21}
    assert orders[0] == orders[-1]


def test_a_held_concentration_fills_the_compartment_of_its_execution(odec, sbml):
    growing = sbml.compartment("cell", 1, constant=False), sbml.rate("cell", 1), sbml.species("A", initialAmount=0)
    assert last(odec, sbml.model(*growing, sbml.event("time >= 1", {"A": 5}, delay=2)), "--columns", "A") == {
        "A": approx(20)
    }


def test_a_jump_in_size_keeps_the_amounts(odec, sbml):
    species = sbml.species("A", initialAmount=6), sbml.species("B", initialAmount=6), sbml.rate("B", 0)
    path = sbml.model(sbml.compartment("cell", 1, constant=False), *species, sbml.event("time >= 1", {"cell": 3}))
    assert last(odec, path) == approx({"t": 10, "[A]": 2, "[B]": 2, "cell": 3})
    both = sbml.event("time >= 1", {"A": 9, "cell": 3, "B": 9})
    path = sbml.model(sbml.compartment("cell", 1, constant=False), *species, both)
    assert last(odec, path, "--columns", "A,B") == approx({"A": 9, "B": 9})


def test_an_endless_cascade_is_an_error(odec, sbml):
    events = sbml.event("time >= 1", {"y": 1}), sbml.event("y > 0", {"y": -1}), sbml.event("y < 0", {"y": 1})
    assert "without end" in odec(with_events(sbml, *events), code=1).stderr


def test_sensitivities_follow_an_event_or_warn(odec, sbml):
    dose = sbml.parameter("a", 2, constant=True), sbml.rate("y", "-y")
    path = with_events(sbml, *dose, sbml.event("time >= a", {"y": "y + 1"}, at_start=True))
    assert last(odec, path, "--to", 3, "--sensitivity", "a")["dy/da"] == approx(exp(-1))
    assert "one direction only" in odec(path, "--set", "a=0", "--sensitivity", "a").stderr


def test_a_converted_model_has_the_same_trajectory(odec, sbml):
    path = sbml.model(
        sbml.function("HILL", ["s"], "s**2 / (1 + s**2)"),
        sbml.compartment("cell", 2, constant=False),
        sbml.species("A", initialConcentration=3),
        *(sbml.parameter(name, 1) for name in "yzw"),
        sbml.rate("cell", 0.1),
        sbml.rule("w", "delay(A, 1) + rem(time, 3)"),
        sbml.reaction("r", {"A": 2}, {}, "k * HILL(A) * y", {"k": 0.3}),
        sbml.event("time >= 2", {"y": "A"}, delay=1.5),
        sbml.event("time < 1", {"z": 7}, at_start=True),
    )
    text = odec("convert", path).stdout
    assert "func HILL(s) = s^2/(1 + s^2)" in text
    flags = "--every", 1, "--columns", "A,cell,y,z,w"
    assert odec("-", *flags, stdin=text).rows == [approx(row) for row in odec(path, *flags).rows]


def test_an_algebraic_rule_is_converted(odec, sbml):
    text = odec("convert", with_events(sbml, sbml.algebraic("y**3 + y - x"))).stdout
    assert odec("-", "--final", stdin=text).rows[0]["y"] == approx(2)


@pytest.mark.parametrize(
    ("manner", "words"),
    [
        ({"priority": 1}, "has a priority"),
        ({"persists": False}, "is dropped if its trigger fails"),
        ({"holds": False}, "reads values at the end of its delay"),
        ({"at_start": True}, "fires at the start and has a delay"),
    ],
)
def test_convert_names_what_the_language_cannot_say(odec, sbml, manner, words):
    result = odec("convert", with_events(sbml, sbml.event("x < 1", {"y": "x"}, delay=1, **manner)), code=2)
    assert words in result.stderr
    assert not result.stdout

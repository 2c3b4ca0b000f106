"""A control loop, with handles, fed inputs and checkpoints."""

import math

import pytest

import odec

LAG = "param u = 0\ninit x = 0\nx' = u - x\n"


def drive(run, frames):
    u = run.handle("u")
    for frame in frames:
        run.feed(u, math.sin(run.t))
        assert run.advance_to(frame / 100)
    return run["x"]


def test_a_fed_run_is_right_and_is_restored_in_every_bit():
    model = odec.compile(LAG)
    run, other = (model.integrator(method="ab4", step=0.01) for _ in range(2))
    run.prepare()
    drive(run, range(1, 101))
    saved = run.save()
    end = drive(run, range(101, 201))
    assert end == pytest.approx((math.sin(2) - math.cos(2) + math.exp(-2)) / 2, abs=1e-4)
    assert run.starting_steps == 3
    for again in run, other:
        again.restore(saved)
        assert drive(again, range(101, 201)) == end


def test_handles_stand_for_names():
    run = odec.compile(LAG).integrator()
    x = run.handle("x")
    run[x] = 2
    assert run[x] == run["x"] == 2
    with pytest.raises(odec.Error, match="only a parameter"):
        run.feed("x", 1)
    with pytest.raises(odec.Error, match="not one of this model"):
        odec.compile(LAG).integrator()[x]

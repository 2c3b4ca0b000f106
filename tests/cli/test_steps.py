"""Seeing the steps of a run, and bounding them."""

import csv

import pytest

PULSE = "init x = 0\nx' = exp(-((t - 5)/0.01)^2)\ntime 0 .. 10\n"
SLOW = "param k = 0.001\ninit x = 1\nx' = -k*x\ntime 0 .. 10\n"


def logged(odec, tmp_path, model, *flags):
    path = tmp_path / "steps.csv"
    result = odec("-", "--stats", "--log-steps", path, *flags, stdin=model)
    return result, list(csv.DictReader(path.read_text().splitlines()))


def test_the_log_has_a_row_for_each_attempt_and_changes_nothing(odec, tmp_path):
    result, steps = logged(odec, tmp_path, PULSE)
    assert result.stdout == odec("-", stdin=PULSE).stdout
    assert list(steps[0]) == ["t", "h", "engine", "verdict", "reason"]
    verdicts = [step["verdict"] for step in steps]
    assert verdicts.count("accepted") == result.stats["steps"]
    assert verdicts.count("rejected") == result.stats["rejected"]
    assert "resolution" in {step["reason"] for step in steps}


def test_the_log_replaces_neither_the_model_nor_the_rows(odec, tmp_path):
    model = tmp_path / "slow.ode"
    model.write_text(SLOW)
    odec(model, "--log-steps", model, code=2)
    assert model.read_text() == SLOW
    assert "a file of its own" in odec(model, "--log-steps", "-", code=2).stderr
    odec(model, "--log-steps", tmp_path / "a.csv", "-o", f"{tmp_path}/./a.csv", code=2)


@pytest.mark.parametrize(
    ("line", "flags", "bound"),
    [
        ("", ["--max-step", 0.25], 0.25),
        ("solver max-step = 0.5\n", [], 0.5),
        ("solver max-step = 0.5\n", ["--max-step", 2], 2),
    ],
)
def test_the_flag_or_else_the_model_bounds_the_step(odec, tmp_path, line, flags, bound):
    _, steps = logged(odec, tmp_path, SLOW + line, *flags)
    assert max(float(step["h"]) for step in steps) == bound


def test_the_bound_holds_in_the_lanes_of_a_sweep(odec):
    flags = ["--vary", "k=0.001:0.002:16", "--final", "--method", "taylor", "--max-step", 0.01, "--stats"]
    assert odec("sweep", "-", *flags, stdin=SLOW).stats["steps"] >= 16 * 1000


@pytest.mark.parametrize("flags", [["--max-step", 0], ["--max-step", -1], ["--max-step", 0.1, "--step", 0.2]])
def test_a_bound_that_cannot_hold_is_refused(odec, flags):
    assert "--max-step" in odec("-", *flags, stdin=SLOW, code=2).stderr


def test_a_model_that_is_stiff_at_once_meets_no_series(odec, tmp_path):
    for model in "pollution", "van_der_pol":
        odec(f"bench/models/{model}.ode", "--log-steps", tmp_path / "steps.csv")
        assert (tmp_path / "steps.csv").read_text().splitlines()[1].split(",")[2] == "rodas5p"

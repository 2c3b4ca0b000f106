"""A fit gives the right answer, or says what stands in the way."""

import re
from math import exp

import numpy as np
import pytest
from pytest import approx

DECAY = "param k = 1\ninit x = 1\nx' = -k*x\n"
T = np.arange(1.0, 9.0)


def decay(times, rate=0.25):
    return {"t": times, "x": np.exp(-rate * (times - times[0] + 1))}


def test_years_are_far_from_the_start(fit):
    assert "give --from 1901" in fit(DECAY, decay(T + 1900), "--estimate", "k", code=None).stderr
    assert fit(DECAY, decay(T + 1900), "--estimate", "k", "--from", 1900).values["k"] == approx(0.25)
    for times, flags in (T + 1900, ["--from", 0]), (T + 10, []), (T[:1] + 1900, []):
        assert "--from" not in fit(DECAY, decay(times), "--evaluate", *flags).stderr


@pytest.mark.parametrize("seed", range(11))
def test_a_plateau_hides_no_rate(fit, seed):
    """The start is up to 10¹⁴ times too fast. Differences, as with a constraint, need to know the rate's sign."""
    random = np.random.default_rng(seed)
    rate, start = 10 ** random.uniform(-14, -5), 10 ** random.uniform(-2, 0)
    estimate = ["k=0:1", "k=0:", "k:log", "k"][seed % 4]
    model = ["x' = -k*x", "x' = -k*x^2", "unknown z = 0\nx' = z\n0 = z + k*x"][seed % 3]
    measured = 1 / (1 + T / 4) if seed % 3 == 1 else np.exp(-T / 4)
    done = fit(f"param k = {start}\ninit x = 1\n{model}\n", {"t": T / 4 / rate, "x": measured}, "--estimate", estimate)
    assert done.values["k"] == approx(rate, rel=1e-5, abs=0)


def test_starts_reach_far_below_a_bound_of_zero(fit):
    """Every larger rate blows up before the first measurement."""
    data = {"t": T * 1e11, "x": 1 / (1 - T / 10)}
    done = fit("param k = 0.5\ninit x = 1\nx' = k*x^2\n", data, "--estimate", "k=0:1", "--starts", 8)
    assert done.values["k"] == approx(1e-12, rel=1e-5, abs=0)


def test_an_epidemic_in_a_large_population(fit):
    """Early on, I grows at the rate beta*N - 0.5."""
    model = "param beta = 0.001\ninit S = 1e9, I = 1\nS' = -beta*S*I\nI' = beta*S*I - 0.5*I\n"
    done = fit(model, {"t": T, "I": np.exp(0.75 * T)}, "--estimate", "beta=0:0.1")
    assert done.values["beta"] == approx(1.25e-9, rel=1e-5, abs=0)


def test_a_plateau_with_nothing_beyond_is_no_convergence(fit):
    done = fit(DECAY, {"t": T, "x": [-0.02, 0.01] * 4}, "--estimate", "k", code=1)
    assert "plateau" in done.stderr and "determine 'k'" in done.stderr


@pytest.mark.parametrize("estimate", ["k", "k=0:1"])
def test_a_best_value_of_zero_is_no_plateau(fit, estimate):
    done = fit(DECAY, {"t": [1, 1, 2, 2], "x": [0.9, 1.1, 1.1, 0.9]}, "--estimate", estimate)
    assert done.values["k"] == approx(0, abs=1e-4) and done.errors["k"] == approx((0.04 / 3 / 10) ** 0.5, rel=1e-3)
    assert "determine" not in done.stderr


def test_what_the_data_hardly_determine_is_named(fit):
    done = fit(DECAY, decay(T), "--estimate", "k", "--sd", 10)
    assert done.values["k"] == approx(0.25, rel=1e-2) and "hardly determine 'k'" in done.stderr


@pytest.mark.parametrize(
    "draw, flags, warns",
    [
        ("param c = normal(1, 0.1)", [], True),
        ("param c = 1\nevery 1: x = x*uniform(0.9, 1.1)", [], True),
        ("param c = normal(1, 0.1)", ["--set", "c=1"], False),
    ],
)
def test_a_random_draw(fit, draw, flags, warns):
    done = fit(f"param k = 1\n{draw}\ninit x = 1\nx' = -c*k*x\n", decay(T), "--estimate", "k", *flags)
    assert ("random draw" in done.stderr) == warns


def test_equally_good_starts_at_different_points(fit):
    """The two rates of a chain may change places."""
    model = "param a = 1.5, b = 0.3\ninit u = 1, x = 0\nu' = -a*u\nx' = u - b*x\n"
    data = {"t": T, "x": [(exp(-t / 5) - exp(-t)) / 0.8 for t in T]}
    done = fit(model, data, "--estimate", "a,b", "--starts", 12, "--sd", 0.01)
    assert done.values == approx({"a": 1, "b": 0.2}, rel=1e-4)
    assert "different points" in done.stderr and "a = 0.2 and b = 1" in done.stderr
    assert "warning" not in fit(DECAY, decay(T), "--estimate", "k,x", "--starts", 12).stderr


@pytest.mark.parametrize("command", ["--evaluate", "--estimate=k"])
def test_the_likelihood_says_what_it_assumes(fit, command):
    assert "assumes a standard deviation of 1" in fit(DECAY, decay(T), command).stderr
    assert "assumes" not in fit(DECAY, decay(T), command, "--sd", 1).stderr
    assert "assumes" not in fit(DECAY, decay(T) | {"x_sd": T}, command).stderr


def test_a_timeout_ends_all_the_starts_and_keeps_the_best(fit):
    slow = DECAY + "init y = 0\ny' = cos(20*t)\n"
    done = fit(slow, decay(T), "--estimate", "k", "--starts", 10**6, "--threads", 1, "--timeout", 2, code=1)
    assert "reached --timeout 2" in done.stderr and done.values["k"] == approx(0.25)


def test_a_timeout_before_any_result(fit):
    done = fit(DECAY + "init y = 0\ny' = cos(1e9*t)\n", decay(T), "--estimate", "k", "--timeout", 0.1, code=1)
    assert "--timeout 0.1" in done.stderr and done.stdout == ""


@pytest.mark.parametrize("scale", [[], ["--log", "x"]])
def test_each_point_stands_above_its_residual(fit, tmp_path, scale):
    fit(DECAY, decay(T + 5), "--estimate", "k", "--plot", "fit.svg", *scale)
    marks = re.findall(r"xlink:href='#gpPt5' transform='translate\(([\d.]+),", (tmp_path / "fit.svg").read_text())
    assert len(marks) == 2 * len(T) and marks[: len(T)] == marks[len(T) :]

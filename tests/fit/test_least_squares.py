"""Estimates and their errors, against linear regression, closed forms and certified values."""

from math import cos, exp, inf, log, pi, sin, sqrt

import numpy as np
import pytest
from pytest import approx

LINE = "param b = 1\ninit x = 0\nx' = b\n"
T = np.array([0, 1, 2, 2, 4, 5.5, 7])
X = np.array([1.2, 2.9, 5.3, 4.8, 9.4, 11.7, 15.3])
SD = np.array([0.1, 0.2, 0.3, 0.3, 0.2, 0.5, 0.4])
DECAY = "param k = 1\ninit x = 1\nx' = -k*x\n"

# From NIST's Statistical Reference Datasets for nonlinear regression: times, values, certified estimates and errors.
SATURATION = "param b1 = 1, b2 = 1\ninit y = 0\ny' = b2*(b1 - y)\n"
MISRA1A = (
    [77.6, 114.9, 141.1, 190.8, 239.9, 289, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760],
    [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.4, 75.47, 81.78],
    [238.94212918, 5.5015643181e-4],
    [2.7070075241, 7.2668688436e-6],
)
BOXBOD = (
    [1, 2, 3, 5, 7, 10],
    [109, 149, 149, 191, 213, 224],
    [213.80940889, 0.54723748542],
    [12.354515176, 0.10455993237],
)


def regression(weights, is_relative):
    design = np.column_stack([T, np.ones_like(T)])
    covariance = np.linalg.inv(design.T @ (weights[:, None] * design))
    values = covariance @ design.T @ (weights * X)
    variance = weights @ (design @ values - X) ** 2 / (len(T) - 2) if is_relative else 1
    return list(values), list(np.sqrt(variance * np.diag(covariance)))


def curve(function, times=range(1, 11), name="x"):
    return {"t": list(times), name: [function(t) for t in times]}


@pytest.mark.parametrize(
    "columns, flags, weights, is_relative",
    [
        ({}, [], T * 0 + 1, True),
        ({"weight": SD**-2}, [], SD**-2, True),
        ({"x_sd": SD}, [], SD**-2, False),
        ({}, ["--sd", 0.5], T * 0 + 4, False),
        ({"weight": SD}, ["--sd", "x=0.5"], 4 * SD, False),
    ],
)
def test_a_line_is_linear_regression(fit, columns, flags, weights, is_relative):
    done = fit(LINE, {"t": T, "x": X} | columns, "--estimate", "b,x", *flags)
    values, errors = regression(weights, is_relative)
    assert list(done.values) == ["b", "x(0)"]
    assert list(done.values.values()) == approx(values, rel=1e-5)
    assert list(done.errors.values()) == approx(errors, rel=1e-6)
    assert "converged" in done.stderr and "warning" not in done.stderr


@pytest.mark.parametrize(
    "problem, start", [(MISRA1A, "500,1e-4"), (MISRA1A, "250,5e-4"), (BOXBOD, "1,1"), (BOXBOD, "100,0.75")]
)
@pytest.mark.parametrize("scale", ["", ":log"])
def test_certified_values(fit, problem, start, scale):
    times, measured, values, errors = problem
    given = "b1={},b2={}".format(*start.split(","))
    done = fit(SATURATION, {"t": times, "y": measured}, "--estimate", f"b1{scale},b2{scale}", "--set", given)
    assert list(done.values.values()) == approx(values, rel=1e-5)
    assert list(done.errors.values()) == approx(errors, rel=1e-4)


def test_logarithms_of_the_data(fit):
    slope, intercept = np.polyfit(T, np.log(X), 1)
    done = fit(DECAY, {"t": T, "x": X}, "--estimate", "k,x", "--log-data")
    assert done.values == approx({"k": -slope, "x(0)": exp(intercept)}, rel=1e-5)


def test_evaluate(fit):
    (row,) = fit(LINE, {"t": T, "x": X, "x_sd": SD}, "--evaluate", "--set", "b=2,x=1").rows
    chi2 = sum(((1 + 2 * T - X) / SD) ** 2)
    assert row == approx({"chi2": chi2, "log_likelihood": -chi2 / 2 - sum(np.log(SD * sqrt(2 * pi)))})


def test_a_bound_holds(fit):
    done = fit(LINE, {"t": T, "x": X}, "--estimate", "b=:1.5,x")
    assert done.values == approx({"b": 1.5, "x(0)": np.mean(X - 1.5 * T)}, rel=1e-5)
    assert "'b' lies at its bound" in done.stderr


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_units_do_not_matter(fit, size):
    done = fit(DECAY, curve(lambda t: 3 * size * exp(-t / 4)), "--estimate", "k,x", "--set", f"x={size}")
    assert done.values == approx({"k": 0.25, "x(0)": 3 * size}, rel=1e-6, abs=0)


@pytest.mark.parametrize("slope", [1e-9, -1e9])
def test_a_start_at_zero_says_nothing_of_the_size(fit, slope):
    done = fit(LINE, curve(lambda t: slope * t), "--estimate", "b", "--set", "b=0")
    assert done.values["b"] == approx(slope, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "model, truth",
    [
        ("init x = 0\nx' = -x\nat 2*a: x = x + 1", lambda t: exp(2.6 - t) * (t > 2.6)),
        ("init x = 0\nx' = heav(t - 2.1*a)", lambda t: max(0, t - 2.73)),
        ("init y = 1\ny' = -y\noutput x = a*y + t", lambda t: 1.3 * exp(-t) + t),
        ("param k = a^2\ninit x = a\nx' = -k*x", lambda t: 1.3 * exp(-1.69 * t)),
        ("init x = 1\nx' = -a*x/5\ntime -a .. 1", lambda t: exp(-0.26 * (t + 1.3))),
        ("init x = 1\nnext x = x/a", lambda t: 1.3**-t),
        ("init x = 1\nunknown z = 0\nx' = z\n0 = z + a*x", lambda t: exp(-1.3 * t)),
        ("init x = 1\nx' = -a*x(t - 20)", lambda t: 1 - 1.3 * t),
        ("init y = 0\ny' = 1\noutput x = y(t - a/2)", lambda t: t - 0.65),
        ("param b = 1\ninit x = 0\nx' = b\nat 2.5: b = a*b", lambda t: t + 0.3 * max(0, t - 2.5)),
        ("init x = 0\nx' = -1e6*(x - a*sin(t)) + a*cos(t)", lambda t: 1.3 * sin(t)),
    ],
)
def test_every_kind_of_model(fit, model, truth):
    assert fit(f"param a = 1.1\n{model}\n", curve(truth), "--estimate", "a").values["a"] == approx(1.3, rel=1e-6)


def test_the_initial_value_of_a_delayed_state(fit):
    model, data = "init x = 1\nx' = -x(t - 20)/20\n", curve(lambda t: 3 * (1 - t / 20))
    assert fit(model, data, "--estimate", "x").values == approx({"x(0)": 3}, rel=1e-6)
    assert fit(model, data, "--evaluate", "--set", "x=3").rows[0]["chi2"] == approx(0, abs=1e-12)


def test_xppaut(fit):
    done = fit(
        "par K=1\ninit X=1\ndX/dt=-K*X\naux Z=2*X\ndone\n", curve(lambda t: 2 * exp(-t / 4), name="Z"), "--estimate=K"
    )
    assert done.values == approx({"k": 0.25})


def test_a_steady_state(fit):
    assert fit(SATURATION, "t,y\ninf,7\n2,3.5\n", "--estimate", "b1,b2").values == approx({"b1": 7, "b2": log(2) / 2})


def test_a_trial_that_blows_up_is_rejected(fit):
    """x = 1/(1 - at) ends at t = 1/a, and the first full step would pass that."""
    done = fit("param a = 0.01\ninit x = 1\nx' = a*x^2\n", curve(lambda t: 1 / (1 - 0.099 * t)), "--estimate", "a")
    assert done.values["a"] == approx(0.099, rel=1e-6)


def test_experiments(fit):
    rows = [(k, t, (5 if k == 1 else 7) * exp(-k * t / 4)) for t in (1, 2, 3) for k in (1, 2)]
    data = "k,t,x\n" + "".join(f"{k},{t},{x}\n" for k, t, x in rows)
    done = fit("param k = 0, c = 1\ninit x = 1\nx' = -c*k*x\n", data, "--estimate", "c", "--estimate-each", "x")
    assert done.values == approx({"c": 0.25, "x(0)@k=1": 5, "x(0)@k=2": 7}, rel=1e-6)


def test_several_files(fit, tmp_path):
    (tmp_path / "more.csv").write_text(f"t,x,x(0)\n2,{3 * exp(-1)},3\n")
    done = fit(DECAY, f"t,x\n4,{5 * exp(-2)}\n", "more.csv", "--estimate", "k,x")
    assert done.values == approx({"k": 0.5, "x(0)": 5}, rel=1e-6)


@pytest.mark.parametrize("delayed", ["", " + 0*k*x(t - 1)"])
def test_what_cannot_be_told_apart_is_named(fit, delayed):
    model = f"param a = 1, b = 1, k = 1, idle = 1\ninit x = 1\nx' = a*b - (k - 1)*t{delayed}\n"
    done = fit(model, {"t": T, "x": X}, "--estimate", "a,b,k,idle")
    (slope, bend), (rss,), *_ = np.linalg.lstsq(np.column_stack([T, -(T**2) / 2]), X - 1)
    assert [done.values["a"] * done.values["b"], done.values["k"]] == approx([slope, 1 + bend], rel=1e-5)
    error = sqrt(rss / 5 * np.linalg.inv([[T @ T, -T @ T**2 / 2], [-T @ T**2 / 2, T**2 @ T**2 / 4]])[1, 1])
    assert done.errors == approx({"a": inf, "b": inf, "k": error, "idle": inf}, rel=1e-4)
    assert "cannot tell 'a' and 'b' apart" in done.stderr and "do not determine 'idle'" in done.stderr


def test_starts_find_what_one_does_not(fit):
    model, data = (
        "param w = 0.6\ninit x = 1, x' = 0\nx'' = -w^2*x\n",
        curve(lambda t: cos(2.5 * t), np.arange(1, 10, 0.4)),
    )
    assert fit(model, data, "--estimate", "w=0.5:3").values["w"] < 1.5
    one, two = (fit(model, data, "--estimate", "w=0.5:3", "--starts", 24, "--seed", 7, "--threads", n) for n in (1, 3))
    assert one.values["w"] == approx(2.5, rel=1e-6)
    assert (one.stdout, one.stderr) == (two.stdout, two.stderr)


@pytest.mark.parametrize(
    "model, flags, cause",
    [
        ("x' = -k*x", ["--max-iterations", 1], "still improving"),
        ("x' = heav(t - 50 - k^2)", [], "no estimate has any effect"),
        ("x' = 1/k - sqrt(k - 0.9)/100", [], "the way to a better fit"),
    ],
)
def test_no_convergence_is_exit_1(fit, model, flags, cause):
    done = fit(f"param k = 1\ninit x = 1\n{model}\n", {"t": T, "x": X}, "--estimate", "k", *flags, code=1)
    assert "has not converged" in done.stderr and cause in done.stderr and "k" in done.values


@pytest.mark.parametrize("model, cause", [("x' = k*x^2", "t = 1"), ("x' = k\nwhen x > 3: stop", "stops at t = 2")])
def test_a_start_that_fails(fit, model, cause):
    done = fit(f"param k = 1\ninit x = 1\n{model}\n", {"t": T, "x": X}, "--estimate", "k", code=1)
    assert cause in done.stderr and done.stdout == ""


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("", "--estimate"),
        ("--estimate kk", "did you mean 'k'"),
        ("--estimate x,x(0)", "twice"),
        ("--estimate k=2", "NAME=LO:HI"),
        ("--estimate k=2:1", "hold no value"),
        ("--estimate k=-1:1:log", "must be positive"),
        ("--estimate k --from 1", "before the start"),
        ("--estimate k --to 1", "no --to"),
        ("--estimate k --sd 0", "positive standard deviation"),
        ("--estimate k --sd y=1", "no state or output 'y'"),
        ("--estimate k --starts 1e7", "starts must be"),
        ("--estimate k -o data.csv", "data.csv"),
    ],
)
def test_bad_requests(fit, flags, cause):
    assert cause in fit(DECAY, {"t": T, "x": X}, *flags.split(), code=2).stderr


def test_noise_is_refused(fit):
    model = "param k = 1\nnoise w\ninit x = 0\nx' = k*w\nsolver step = 0.1\n"
    assert "noise" in fit(model, {"t": T, "x": X}, "--estimate", "k", code=2).stderr


def test_the_picture_shows_labels_as_text(fit, tmp_path):
    fit(DECAY, "experiment,t,x\n`a`_1,1,0.5\n`a`_1,2,0.2\nb,1,0.4\n", "--estimate", "k", "--plot", "fit.svg")
    picture = (tmp_path / "fit.svg").read_text()
    assert "`a`_1" in picture and "residual" in picture

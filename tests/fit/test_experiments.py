"""Many experiments with values of their own, against dense linear regression."""

from math import inf

import numpy as np
import pytest
from pytest import approx

TIMES = [0.5, 1, 2, 3, 5]
# x = x(0) + b t + c t²/2. The delay changes nothing, but it takes the sensitivities away.
PARABOLA = "param b = 1, c = 1, on = 0\ninit x = 1\nx' = b + c*t{}\n"


def table(values):
    rows = [(f"e{e:02}", t, x) for e, row in enumerate(values) for t, x in zip(TIMES, row, strict=True)]
    return "experiment,t,x\n" + "".join(f"{label},{t},{x}\n" for label, t, x in rows)


@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize("delay", ["", " + on*x(t - 9)"])
@pytest.mark.parametrize("own", [["x"], ["b", "x"], ["b", "c", "x"]])
def test_values_and_errors(fit, count, delay, own):
    t = np.array(TIMES)[:, None]
    terms = {"b": t, "c": t**2 / 2, "x": t**0}
    shared = [name for name in terms if name not in own]
    design = np.hstack(
        [np.tile(terms[name], (count, 1)) for name in shared] + [np.kron(np.eye(count), terms[name]) for name in own]
    )
    random = np.random.default_rng(count)
    measured = design @ random.uniform(2, 5, design.shape[1]) + random.normal(0, 0.1, len(design))
    values, (rss,), *_ = np.linalg.lstsq(design, measured)
    errors = np.sqrt(rss / (len(design) - len(values)) * np.diag(np.linalg.inv(design.T @ design)))
    flags = ["--estimate", ",".join(shared)] * bool(shared) + ["--estimate-each", ",".join(own)]
    done = fit(PARABOLA.format(delay), table(measured.reshape(count, -1)), *flags)
    assert list(done.values.values()) == approx(list(values), rel=1e-4)
    assert list(done.errors.values()) == approx(list(errors), rel=1e-4)
    assert "warning" not in done.stderr


def test_a_shared_factor_cannot_be_told_from_the_others(fit):
    model = "param gain = 1, k = 1\ninit y = 1\ny' = -k*y\noutput x = gain*y\n"
    data = table([(2 + e) * np.exp(-np.array(TIMES) / 4) for e in range(30)])
    done = fit(model, data, "--estimate", "gain,k", "--estimate-each", "y", "--sd", 0.1)
    assert done.values["k"] == approx(0.25, rel=1e-5) and done.errors["k"] < 0.01
    assert done.values["gain"] * done.values["y(0)@e07"] == approx(9, rel=1e-5)
    assert done.errors["gain"] == done.errors["y(0)@e07"] == inf
    assert "cannot tell 'gain', 'y(0)@e00'" in done.stderr and "23 more apart" in done.stderr


def test_each_leaves_its_own_plateau_and_keeps_to_its_bounds(fit):
    rates = np.linspace(0.1, 2, 20)
    data = table([np.exp(-k * np.array(TIMES)) for k in rates])
    done = fit("param k = 500\ninit x = 1\nx' = -k*x\n", data, "--estimate-each", "k=0.25:")
    assert list(done.values.values()) == approx(list(np.maximum(rates, 0.25)), rel=1e-3)


@pytest.mark.parametrize("column, labels", [("experiment", ['"a, b"', "c=2"]), ("on", [0, 1])])
def test_set_takes_the_printed_names(fit, column, labels):
    data = f"{column},t,x\n" + "".join(f"{label},{t},{i + t * t}\n" for i, label in enumerate(labels) for t in TIMES)
    model = PARABOLA.format("")
    flags = ["--estimate", "b,c", "--estimate-each", "x"]
    values = fit(model, data, *flags).values
    settings = ",".join(f"{name}={value}" for name, value in values.items())
    for others in flags, []:
        assert fit(model, data, "--evaluate", "--set", settings, *others).rows[0]["chi2"] == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--estimate-each x --set x(0)@e0=1", "no experiment 'e0'; did you mean 'e00'"),
        ("--estimate x --set x(0)@e00=1", "estimated for all"),
        ("--estimate x --set x(0)@e00", "NAME=VALUE"),
        ("--estimate x --set b(0)=1", "no parameter, constant or state 'b(0)'"),
    ],
)
def test_set_refuses_other_names(fit, flags, cause):
    assert cause in fit(PARABOLA.format(""), table([TIMES, TIMES]), *flags.split(), code=2).stderr


def test_a_run_takes_an_initial_value_by_that_name(odec):
    assert odec("-", "--set", "x(0)=3", "--final", stdin="init x = 1\nx' = 0\n").rows[0]["x"] == 3

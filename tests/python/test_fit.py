"""Fits through the Python API."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import odec

DECAY = "param k = 1\ninit x = 1\nx' = -k*x"
T = np.arange(1.0, 6.0)
DATA = {"t": T, "x": 3 * np.exp(-T / 2)}


@pytest.mark.parametrize(
    "data", [DATA, pd.DataFrame(DATA), [{"t": T[:2], "x": [DATA["x"][0], None]}, {"t": T[2:], "x": DATA["x"][2:]}]]
)
@pytest.mark.parametrize("estimate", [["k", "x"], {"k": (0, None), "x": None}, [odec.Estimate("k", log=True), "x(0)"]])
def test_forms_of_data_and_estimates(data, estimate):
    result = odec.Fit(odec.compile(DECAY), data, estimate).solve()
    assert result.converged and result.values == approx({"k": 0.5, "x(0)": 3}, rel=1e-6)


def test_the_gradient_from_several_threads():
    fit = odec.Fit(odec.compile(DECAY), DATA, "k", sd=0.5)
    rates = np.linspace(0.1, 2, 16)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda k: fit.evaluate([k], gradient=True).gradient[0], rates))
    assert found == approx([4 * (np.exp(-k * T) - DATA["x"]) @ (T * np.exp(-k * T)) for k in rates], rel=1e-5)


def test_a_comparison():
    (each,) = odec.Fit(odec.compile(DECAY), DATA, "k", sd=2).compare({"k": 0.5})
    assert each.name == "x" and each.residuals == approx(np.exp(-T / 2))
    assert each.curve == approx(np.exp(-each.curve_t / 2))


def test_a_function_of_the_host():
    model = odec.compile("param k = 1\ninit x = 3\nx' = -fall(k*x)", functions={"fall": lambda x: x})
    assert odec.Fit(model, DATA, "k").solve(starts=2).values == approx({"k": 0.5}, rel=1e-5)


def test_a_failure_is_no_exception():
    fit = odec.Fit(odec.compile("param k = 1\ninit x = 1\nx' = k*x^2"), DATA, "k")
    assert "fails" in fit.evaluate().failure and math.isnan(fit.evaluate().chi2)
    assert not fit.solve().converged and fit.solve().values == {}


def test_progress_can_cancel():
    result = odec.Fit(odec.compile(DECAY), DATA, ["k", "x"]).solve(starts=10**6, progress=lambda done, best: False)
    assert not result.converged and "cancelled" in result.message


def test_faults_name_the_table():
    with pytest.raises(odec.Error, match=r"^table 1:3: 'a' under 'x'"):
        odec.Fit(odec.compile(DECAY), {"t": [1, 2], "x": [1, "a"]}, "k")


@pytest.mark.parametrize(
    "gap",
    [
        np.ma.masked_equal([DATA["x"][0], -999, *DATA["x"][2:]], -999),
        [DATA["x"][0], np.ma.masked, *DATA["x"][2:]],
        pd.array([DATA["x"][0], None, *DATA["x"][2:]], dtype="Float64"),
    ],
)
def test_masked_values_are_missing(gap):
    assert odec.Fit(odec.compile(DECAY), {"t": T, "x": gap}, ["k", "x"]).solve().values["k"] == approx(0.5)


HOURS = np.arange(1, 6).astype("m8[h]").astype("m8[ns]")


@pytest.mark.parametrize("times", [HOURS, list(HOURS), pd.Series(HOURS), np.datetime64("2024-03-01", "ns") + HOURS])
def test_a_clock_s_ticks_are_no_times(times):
    model = odec.compile(DECAY)
    with pytest.raises(odec.Error, match="the column 't' holds d"):
        odec.Fit(model, {"t": times, "x": DATA["x"]}, "k")
    with pytest.raises(odec.Error, match="t_eval holds d"):
        model.solve(t_eval=times)
    with pytest.raises(odec.Error, match="t_span holds d"):
        model.solve(times[:2])


def test_a_mask_elsewhere_is_refused():
    model, masked = odec.compile(DECAY), np.ma.masked_equal([2.0], 2)
    for call in lambda: model.solve(y0=masked), lambda: model.solve(t_eval=masked), lambda: model.sweep({"k": masked}):
        with pytest.raises(odec.Error, match="masked"):
            call()


def test_a_result_has_the_warnings_of_the_data_and_sets_a_run():
    model = odec.compile(DECAY)
    result = odec.Fit(model, {"day": T, "x": DATA["x"]}, ["k", "x"]).solve()
    assert "'day' is taken for the time" in result.warnings[0]
    assert model.solve(set=result.values, t_eval=T)["x"] == approx(DATA["x"], rel=1e-5)


def test_a_timeout_ends_the_search():
    result = odec.Fit(odec.compile(DECAY), DATA, ["k", "x"], timeout=0.05).solve(starts=10**6, threads=1)
    assert not result.converged and "timeout=0.05" in result.message


def test_a_result_has_its_covariance_intervals_bands_and_starts():
    model = odec.compile("param b = 1\ninit x = 1\nx' = b")
    fit = odec.Fit(model, {"t": [0, 1, 2], "x": [1, 2, 4]}, {"b": (0, 9), "x": None}, sd=1)
    assert fit.bounds == {"b": (0, 9), "x(0)": (-math.inf, math.inf)} and "b=0:9" in repr(fit)
    result = fit.solve(starts=3, profile=True, band=True, level=0.682689492)
    assert result.covariance == approx(np.array([[1 / 2, -1 / 2], [-1 / 2, 5 / 6]]))
    assert result.intervals["b"] == approx((1.5 - 0.5**0.5, 1.5 + 0.5**0.5), rel=1e-4)
    profile, (band,) = result.profiles["b"], result.bands
    assert profile.statistics == approx(2 * (profile.values - 1.5) ** 2, abs=1e-3)
    assert band.high - band.curve == approx(np.sqrt(1 / 3 + (band.t - 1) ** 2 / 2), rel=1e-5)
    assert [start.values["b"] for start in result.starts] == approx([1.5] * 3, rel=1e-4)
    assert result.aic == approx(4 - 2 * result.log_likelihood) and not fit.solve().intervals
    assert pickle.loads(pickle.dumps(result)).intervals == result.intervals


def test_a_pickle_holds_the_data(tmp_path):
    (tmp_path / "a.csv").write_text("day,AMT,DV\n0,4,.\n1,.,<2\n2,.,0.7\n")
    tables = [tmp_path / "a.csv", pd.DataFrame({"t": [0, 1], "AMT": [3, None], "DV": [None, 1.5]})]
    fit = odec.Fit(
        odec.compile(DECAY), tables, "k", sd={"x": "0.1 + x/10"}, map={"DV": "x"}, dose={"AMT": "x"}, rtol=1e-3
    )
    saved = pickle.dumps(fit)
    (tmp_path / "a.csv").unlink()
    copy = pickle.loads(pickle.dumps(pickle.loads(saved)))
    assert copy.solve().values == fit.solve().values and copy.warnings == fit.warnings != ()


def test_an_unknown_likelihood():
    with pytest.raises(odec.Error, match="one of normal, laplace"):
        odec.Fit(odec.compile(DECAY), DATA, "k", likelihood="cauchy")

"""Each error model against its density, written out here, and against estimates that have closed forms."""

import math
import random
import re
from statistics import NormalDist, fmean, median

import pytest
from pytest import approx

LEVEL = "param m = 5\ninit x = m\nx' = 0\n"
DECAY = "param k = 0.3\ninit x = 20, y = 0\nx' = -k*x\ny' = k*x\n"


def figure(done, name):
    return float(re.search(name + r" (-?[\d.]+(?:e[-+]\d+)?)", done.stderr)[1])


def poisson(y, mean):
    return math.exp(y * math.log(mean) - mean - math.lgamma(y + 1))


def negbin(y, mean, dispersion):
    chance = (1 + dispersion * mean) ** (-1 / dispersion)
    return chance * math.prod((1 + j * dispersion) * mean / (1 + dispersion * mean) / (j + 1) for j in range(y))


def laplace_below(z):
    return math.exp(z) / 2 if z < 0 else 1 - math.exp(-z) / 2


@pytest.mark.parametrize(
    "cell, flags, chance",
    [
        ("7", "--sd 2", NormalDist(5, 2).pdf(7)),
        ("7", "--sd x=1+0.1*x", NormalDist(5, 1.5).pdf(7)),
        ("7", "--sd if(x>=m,max(t,2,1),pi)", NormalDist(5, 2).pdf(7)),
        ("7", "--sd sqrt(a^2+(b*x)^2) --set a=3,b=0.8", NormalDist(5, 5).pdf(7)),
        ("7", "--sd estimate", NormalDist(5, 2).pdf(7)),
        ("7", "--sd estimate --set sd(x)=3", NormalDist(5, 3).pdf(7)),
        ("7", "--sd 2 --likelihood laplace", math.exp(-1) / 4),
        ("7", "--likelihood poisson", poisson(7, 5)),
        ("0", "--likelihood poisson --set m=0", 1),
        ("7", "--likelihood negbin --set dispersion=2", negbin(7, 5, 2)),
        ("70", "--likelihood negbin --set dispersion=0.01,m=60", negbin(70, 60, 0.01)),
        ("7", "--likelihood negbin --set dispersion=1e-13", poisson(7, 5)),
        ("<4", "--sd 2", NormalDist(5, 2).cdf(4)),
        ("≥ 4", "--sd 2", 1 - NormalDist(5, 2).cdf(4)),
        ("<4", "--sd 0.5 --log-data", NormalDist(math.log(5), 0.5).cdf(math.log(4))),
        ("<4", "--sd 0.5 --log-data --set m=0", 1),
        ("<-27", "--sd 1", math.erfc(32 / math.sqrt(2)) / 2),
        ("<4", "--sd 2 --likelihood laplace", laplace_below(-0.5)),
        (">4", "--sd 2 --likelihood laplace", laplace_below(0.5)),
        ("<3", "--likelihood poisson", sum(poisson(y, 5) for y in range(3))),
        ("<=3", "--likelihood poisson", sum(poisson(y, 5) for y in range(4))),
        (">3", "--likelihood poisson", 1 - sum(poisson(y, 5) for y in range(4))),
        (">=40", "--likelihood poisson", sum(poisson(y, 5) for y in range(40, 99))),
        ("<3", "--likelihood negbin --set dispersion=2", sum(negbin(y, 5, 2) for y in range(3))),
    ],
)
def test_the_likelihood_of_one_cell(fit, cell, flags, chance):
    done = fit(LEVEL, {"t": [1], "x": [cell]}, "--evaluate", *flags.split())
    assert done.rows[0]["log_likelihood"] == approx(math.log(chance), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_each_column_has_a_scatter_of_its_own(fit, seed):
    draw = random.Random(seed)
    n = 30
    x, y = [draw.gauss(5, 0.01) for _ in range(n)], [draw.gauss(-200, 30) for _ in range(n)]
    done = fit("init x = 1, y = 1\nx' = 0\ny' = 0", {"t": range(n), "x": x, "y": y}, "--estimate=x,y", "--sd=estimate")
    sd = {name: math.sqrt(fmean((v - fmean(column)) ** 2 for v in column)) for name, column in [("x", x), ("y", y)]}
    assert done.values == approx({"x(0)": fmean(x), "y(0)": fmean(y), "sd(x)": sd["x"], "sd(y)": sd["y"]}, rel=1e-5)
    errors = [sd["x"] / n**0.5, sd["y"] / n**0.5, sd["x"] / (2 * n) ** 0.5, sd["y"] / (2 * n) ** 0.5]
    assert list(done.errors.values()) == approx(errors, rel=1e-4)
    deviance = sum(n * (math.log(2 * math.pi * each**2) + 1) for each in sd.values())
    assert figure(done, "AIC") == approx(deviance + 8, rel=1e-6)
    assert figure(done, "BIC") == approx(deviance + 4 * math.log(2 * n), rel=1e-6)


def test_the_criteria_count_a_scatter_that_is_not_given(fit):
    data = {"t": range(5), "x": [4, 6, 9, 2, 4]}
    plain, explicit = (fit(LEVEL, data, "--estimate=m", *flags) for flags in ([], ["--sd=estimate"]))
    assert figure(plain, "AIC") == figure(explicit, "AIC") == approx(5 * (math.log(2 * math.pi * 28 / 5) + 1) + 4)
    assert list(plain.values) == ["m"]


def test_a_scatter_for_each_experiment_beside_a_known_one(fit):
    data = "experiment,t,x,y\nA,1,4,0\nA,2,6,0\nB,1,2,0\nB,2,8,0\n"
    done = fit(LEVEL + "y' = 0", data, "--estimate-each=sd(x)", "--sd=x=estimate,y=1")
    assert done.values == approx({"sd(x)@A": 1, "sd(x)@B": 3})


def test_proportional_errors(fit):
    x = [4, 6, 9, 2, 4]
    done = fit(LEVEL, {"t": range(5), "x": x}, "--estimate=m,b", "--sd=x=b*x")
    assert done.values == approx({"m": 5, "b": math.sqrt(28 / 5) / 5}, rel=1e-5)


def test_laplace_gives_the_median(fit):
    x = [4, 6, 90, 2, 4.5]
    done = fit(LEVEL, {"t": range(5), "x": x}, "--estimate=m", "--likelihood=laplace")
    assert done.values == approx({"m": median(x), "sd(x)": fmean(abs(v - median(x)) for v in x)}, rel=1e-3)


@pytest.mark.parametrize("start", [1e-6, 5, 1e9])
def test_poisson_gives_the_mean(fit, start):
    done = fit(
        LEVEL, {"t": range(4), "x": [0, 3, 11, 2]}, "--estimate=m:log", "--likelihood=poisson", f"--set=m={start}"
    )
    assert (done.values["m"], done.errors["m"]) == approx((4, 1), rel=1e-5)


@pytest.mark.parametrize("x", [[0, 3, 11, 2, 0, 25, 7], [310, 520, 180, 450, 390, 260]])
def test_the_dispersion_and_its_information(fit, x):
    done = fit(LEVEL, {"t": range(len(x)), "x": x}, "--estimate=m", "--likelihood=negbin")
    mean, a = done.values["m"], done.values["dispersion"]

    def score(y, h=1e-5):
        return math.log(negbin(y, mean, a + h) / negbin(y, mean, a - h)) / (2 * h)

    assert mean == approx(fmean(x), rel=1e-5)
    assert done.errors["m"] == approx(math.sqrt(mean * (1 + a * mean) / len(x)), rel=1e-5)
    information = len(x) * sum(negbin(y, mean, a) * score(y) ** 2 for y in range(1200))
    assert done.errors["dispersion"] == approx(information**-0.5, rel=5e-3)
    assert sum(map(score, x)) * done.errors["dispersion"] == approx(0, abs=1e-3)


@pytest.mark.parametrize("start", [3, 40, 1e4])
def test_counts_from_a_start_that_dies_out(fit, start):
    data = {"t": [0, 10, 20], "x": [400, 200, 100]}
    done = fit(DECAY, data, "--estimate=k,x", "--likelihood=poisson", f"--set=k={start}")
    assert done.values == approx({"k": math.log(2) / 10, "x(0)": 400}, rel=1e-5)


def test_counts_with_no_excess_scatter(fit):
    done = fit(LEVEL, {"t": range(4), "x": [4, 5, 4, 5]}, "--estimate=m", "--likelihood=negbin", "--profile")
    assert figure(done, "log-likelihood") == approx(2 * math.log(poisson(4, 4.5) * poisson(5, 4.5)), abs=1e-4)
    assert done.intervals["dispersion"][0] == -math.inf and "do not bound 'dispersion' from below" in done.stderr


def test_censored_values_by_symmetry(fit):
    done = fit(LEVEL, {"t": range(2), "x": ["<1", ">3"]}, "--estimate=m", "--sd=1")
    hazard = NormalDist().pdf(-1) / NormalDist().cdf(-1)
    assert (done.values["m"], done.errors["m"]) == approx((2, (2 * hazard * (hazard - 1)) ** -0.5), rel=1e-4)


def test_a_censored_value_asks_for_a_scatter(fit):
    done = fit(DECAY, {"t": [1, 2, 3, 4, 20], "x": [15, 11.2, 8, 6.2, "<0.5"]}, "--estimate=k")
    assert list(done.values) == ["k", "sd(x)"] and "that of each column is estimated" in done.stderr


def test_a_scatter_of_nothing_is_no_result(fit):
    done = fit(DECAY, {"t": [1], "x": [15]}, "--estimate=k", "--sd=estimate", code=None)
    assert "the likelihood has no maximum" in done.stderr


@pytest.mark.parametrize(
    "data, flags, cause",
    [
        ("t,x\n1,2.5", "--likelihood poisson", "'x' at t = 1 is 2.5, but a count is a whole number"),
        ("t,x\n1,-1", "--likelihood negbin", "a count is a whole number"),
        ("t,x\n1,<0", "--likelihood poisson", "censored count"),
        ("t,x\n1,<1e9", "--likelihood poisson", "censored count"),
        ("t,x,weight\n1,2,3", "--likelihood poisson", "no weight"),
        ("t,x,x_sd\n1,2,3", "--likelihood poisson", "no standard deviation"),
        ("t,x\n1,2", "--likelihood poisson --sd 1", "no standard deviation"),
        ("t,x\n1,2", "--likelihood poison", "did you mean 'poisson'"),
        ("t,x\n1,2", "--sd a+b*x", "'a' is no parameter or column"),
        ("t,x\n1,2", "--sd 1+", "in the standard deviation '1+'"),
        ("t,x\n1,2", "--sd sqr(x)", "no built-in function 'sqr'"),
        ("t,x\n1,2", "--sd x#2", "one formula"),
        ("t,x\n1,2", "--sd 1-2", "positive standard deviation"),
        ("t,x\n1,2", "--sd z=estimate", "no state or output 'z'"),
        ("t,x,y\n1,2,3", "--sd x=estimate", "for all or for none"),
    ],
)
def test_faults_are_named(fit, data, flags, cause):
    assert cause in fit(DECAY, data, "--estimate=k", *flags.split(), code=2).stderr


@pytest.mark.parametrize(
    "flags, cause",
    [("--sd y", "the noise of 'y' at t = 0 is 0"), ("--likelihood poisson", "'y' at t = 0 is 0, so no count can be 2")],
)
def test_an_impossible_measurement(fit, flags, cause):
    for work in "--estimate=k", "--evaluate":
        assert cause in fit(DECAY, "t,y\n0,2\n1,5", work, *flags.split(), code=1).stderr

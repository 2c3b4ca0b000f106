"""Profiles, bands and covariances against closed forms, and the table of the starts."""

import math
import random
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

LINE = "param a = 1, b = 1\ninit x = a\nx' = b\noutput y = 2*x - a\n"
Z = NormalDist().inv_cdf(0.975)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "flags, factor", [(["--sd=0.5"], Z), (["--sd=0.5", "--level=0.5"], 0.67448975), ([], 2.30600414)]
)
def test_a_line(fit, table, seed, flags, factor):
    """With no standard deviation, the factor is Student's for 8 degrees of freedom."""
    draw = np.random.default_rng(seed)
    t = np.sort(draw.uniform(0, 10, 10))
    x = draw.normal(0, 3) + draw.normal() * t + draw.normal(0, 0.5, 10)
    done = fit(LINE, {"t": t, "x": x}, "--estimate=a,b", "--profile", "--band=band.csv", "--covariance=c.csv", *flags)
    design = np.column_stack([np.ones(10), t])
    best, (squares,), *_ = np.linalg.lstsq(design, x)
    covariance = np.linalg.inv(design.T @ design) * (0.25 if flags else squares / 8)
    written = table("c.csv")
    assert written["name"] == ["a", "b"] and [written["a"], written["b"]] == approx(covariance, rel=1e-6)
    for name, value, error in zip("ab", best, np.sqrt(np.diag(covariance)), strict=True):
        assert done.intervals[name] == approx((value - factor * error, value + factor * error), abs=1e-3 * error)
    band = table("band.csv")
    assert list(band) == ["t", "x", "low(x)", "high(x)", "y", "low(y)", "high(y)"]
    assert band["t"] == approx(np.linspace(0, t[-1], 401))
    for name, speed in ("x", 1), ("y", 2):
        rows = np.column_stack([np.ones(401), speed * np.array(band["t"])])
        reach = factor * np.sqrt(np.sum(rows @ covariance * rows, axis=1))
        assert band[f"low({name})"] == approx(rows @ best - reach, abs=1e-4)
        assert band[f"high({name})"] == approx(rows @ best + reach, abs=1e-4)


@pytest.mark.parametrize("estimate", ["k", "k:log", "k=0:", "k=1e-9:1e9"])
def test_an_interval_does_not_depend_on_the_scale(fit, estimate):
    done = fit("param k = 1\ninit x = 1\nx' = -k*x", "t,x\n2,0.3", "--estimate", estimate, "--sd=0.1", "--profile")
    assert done.intervals["k"] == approx([-math.log(0.3 + side * Z * 0.1) / 2 for side in (1, -1)], rel=1e-4)


@pytest.mark.parametrize(
    "estimate, remark", [("k", "still under the threshold"), ("k=0:50", "as far as its bound, 50")]
)
def test_an_open_end(fit, estimate, remark):
    done = fit("param k = 1\ninit x = 1\nx' = -k*x", "t,x\n2,0.1", "--estimate", estimate, "--sd=0.1", "--profile")
    assert done.intervals["k"] == approx((-math.log(0.1 + Z * 0.1) / 2, math.inf), rel=1e-4)
    assert "the data do not bound 'k' from above" in done.stderr and remark in done.stderr


def test_a_model_that_fails_inside_the_interval(fit):
    done = fit("param k = 1\nx' = sqrt(k)", "t,x\n1,0.5", "--estimate=k", "--sd=1", "--profile")
    assert done.intervals["k"] == approx((-math.inf, (0.5 + Z) ** 2), rel=1e-4)
    assert "beyond which the" in done.stderr


def test_a_profile_that_jumps(fit):
    done = fit("param k = 1\nx' = if(k < 1.5, k, 100)", "t,x\n1,1", "--estimate=k", "--sd=1", "--profile")
    assert done.intervals["k"] == approx((1 - Z, 1.5), rel=1e-3)


@pytest.mark.parametrize("wanted", ["a:log,b:log,c", "a=0:,b=0:,c"])
def test_what_the_data_cannot_tell_apart(fit, table, wanted):
    model = "param a = 1, b = 2, c = 0\ninit x = c\nx' = a*b\ny' = a\n"
    flags = "--sd=1", "--profile", "--band=band.csv", "--covariance=c.csv"
    done = fit(model, "t,x\n0,1\n1,9", "--estimate", wanted, *flags)
    assert done.intervals["a"] == done.intervals["b"] == (-math.inf, math.inf)
    assert done.intervals["c"] == approx((1 - Z, 1 + Z), abs=1e-3)
    band = table("band.csv")
    assert (band["low(x)"][-1], band["low(y)"][-1], band["high(y)"][-1]) == approx(
        (9 - Z, -math.inf, math.inf), rel=1e-4
    )
    assert table("c.csv")["a"] == approx([math.inf, math.nan, math.nan], nan_ok=True)


def test_a_singular_optimum_has_an_interval(fit):
    """At a = b the slopes by the two are the same. The ends are from a search of the closed form on a grid."""
    t = np.arange(1.0, 9)
    v = 10 * t * np.exp(-t / 2) * (1 - 0.002 * t**2)
    model = "param a = 0.6, b = 0.4\ninit u = 10, v = 0\nu' = -a*u\nv' = u - b*v"
    done = fit(model, {"t": t, "v": v}, "--estimate=a,b", "--sd=0.2", "--profile")
    a, b = np.arange(0.3, 0.8, 5e-4)[:, None, None], np.arange(0.3001, 0.8, 5e-4)[None, :, None]
    chi2 = np.sum(((10 * (np.exp(-b * t) - np.exp(-a * t)) / (a - b) - v) / 0.2) ** 2, axis=2).min(axis=1)
    inside = a.ravel()[chi2 <= chi2.min() + Z**2]
    assert done.errors["a"] > 10 and done.intervals["a"] == approx((inside[0], inside[-1]), abs=1e-3)


WELLS = "param k = -1\nx' = k^2\ny' = k\n"


def test_a_profile_finds_a_better_optimum(fit):
    done = fit(WELLS, "t,x,y\n1,1,1", "--estimate=k", "--sd=x=1,y=2", "--profile")
    assert done.values["k"] == approx(1, abs=1e-4) and "the profile of 'k' found a better optimum" in done.stderr
    assert fit(WELLS, "t,x,y\n1,1,1", "--estimate=k", "--sd=x=1,y=2").values["k"] < 0


def test_an_interval_takes_in_the_other_starts(fit):
    done = fit(WELLS, "t,x\n1,1", "--estimate=k=-3:3", "--sd=0.1", "--profile", "--starts=8")
    assert done.intervals["k"] == approx([side * math.sqrt(1 + Z / 10) for side in (-1, 1)], rel=1e-4)
    assert "takes in another optimum above" in done.stderr


def test_an_estimated_scatter_from_few_measurements(fit):
    done = fit(LINE, "t,x\n0,1\n1,2\n2,4\n3,4", "--estimate=a,b", "--sd=estimate", "--profile")
    # With two degrees of freedom, Student's t stays within T with the chance T / sqrt(2 + T²).
    assert f"about {math.floor(1000 * math.sqrt(-math.expm1(-Z * Z / 4))) / 10} times in 100" in done.stderr


def test_no_measurement_to_spare(fit, table):
    done = fit(LINE, "t,x\n0,1\n1,3", "--estimate=a,b", "--profile", "--band=band.csv")
    assert done.intervals["a"] == (-math.inf, math.inf) and table("band.csv")["high(x)"][5] == math.inf


def test_no_profile_of_a_fit_that_has_not_converged(fit):
    done = fit(WELLS, "t,x\n1,1e6", "--estimate=k", "--profile", "--max-iterations=1", code=1)
    assert all(map(math.isnan, done.intervals["k"])) and "there are no profiles" in done.stderr


@pytest.mark.parametrize("delay", ["", "\noutput late = x(t - 1)"])
def test_bands_for_each_experiment(fit, table, delay):
    """Twenty experiments make blocks of their own, and a delay takes differences for tangents."""
    model = "param b = 1\ninit x = 0\nx' = b\noutput bad = log(t - 1)" + delay
    data = {"experiment": [f"={i:02}" for i in range(20)], "t": [2] * 20, "x": range(20)}
    fit(model, data, "--estimate-each=b", "--sd=0.5", "--band=band.csv", "--plot=bands.svg")
    band = table("band.csv")
    assert band["experiment"][::401] == [f"'={i:02}" for i in range(20)]
    assert band["high(x)"][400::401] == approx([i + Z / 2 for i in range(20)], rel=1e-5)
    assert math.isnan(band["low(bad)"][0]) and band["low(bad)"][400] == approx(0, abs=1e-6)
    if delay:
        assert band["high(late)"][400::401] == approx([(i + Z / 2) / 2 for i in range(20)], rel=1e-5)


def test_the_band_of_a_count_stays_positive(fit, table):
    fit("init x = 3\nx' = 0", "t,x\n1,1", "--estimate=x", "--likelihood=poisson", "--band=band.csv")
    assert (table("band.csv")["low(x)"][0], table("band.csv")["high(x)"][0]) == approx(
        (math.exp(-Z), math.exp(Z)), rel=1e-4
    )


def test_the_starts_and_any_number_of_threads(fit, table, tmp_path):
    """Each well of the cosine is a narrow curved valley, along which a search crawls."""
    model = "param a = 0.1, b = 0\nx' = 300*(b - sin(3*a))\ny' = 1 - cos(a)\nz' = a/3\n"
    data = "t,x,y,z\n1,0,-2,0"
    flags = "--estimate=a=-30:30,b=-2:2", "--sd=x=0.01,y=0.3,z=0.1", "--starts=30", "--profile", "--plot=p.svg"
    runs = [fit(model, data, *flags, f"--threads={n}", f"--all-starts=s{n}.csv", code=None) for n in (1, 5)]
    assert runs[0].stdout == runs[1].stdout and table("s1.csv") == table("s5.csv")
    starts = table("s1.csv")
    assert starts["start"] == list(range(1, 31)) and 0 < sum(starts["abandoned"]) < 29
    for i in range(30):
        a, b = starts["a"][i], starts["b"][i]
        errors = [(300 * (b - math.sin(3 * a)), 0.01), (3 - math.cos(a), 0.3), (a / 3, 0.1)]
        truth = sum(-((error / sd) ** 2) / 2 - math.log(math.sqrt(2 * math.pi) * sd) for error, sd in errors)
        assert starts["log_likelihood"][i] == approx(truth, rel=1e-6)
        assert not (starts["abandoned"][i] and (starts["converged"][i] or truth > max(starts["log_likelihood"]) - 3))
    picture = (tmp_path / "p.svg").read_text()
    assert "profile of a" in picture and "abandoned" in picture


def test_a_time_limit_ends_the_profiles(fit):
    draw = random.Random(0)
    data = {"experiment": range(1500), "t": [2] * 1500, "x": [draw.random() for _ in range(1500)]}
    done = fit(LINE, data, "--estimate-each=b", "--sd=1", "--profile", "--timeout=1", "--threads=1", code=1)
    assert "--timeout 1" in done.stderr and (not done.intervals or math.isnan(done.intervals["b@999"][1]))


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--profile --level 95", "between 0 and 1"),
        ("--level 0.9", "needs --profile or --band"),
        ("--profile --evaluate", "finds no optimum"),
        ("--band f.csv --covariance ./f.csv", "the same file"),
        ("--band -", "the same file"),
        ("--all-starts data.csv", "would be overwritten"),
    ],
)
def test_faults_are_named(fit, tmp_path, flags, cause):
    assert cause in fit(LINE, "t,x\n0,1\n1,2\n2,4", "--estimate=a,b", *flags.split(), code=2).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data.csv", "model.ode"]

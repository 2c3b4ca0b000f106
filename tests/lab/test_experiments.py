"""Own formulas, `odec order` and `odec compare`, against closed forms."""

import csv
import json
import math

import pytest
from pytest import approx

DECAY = "init x = 1\nx' = -x\ntime 0 .. 1\n"


def table(done):
    rows = csv.DictReader(done.stdout.splitlines())
    return [{name: cell if name in ("method", "status") else float(cell) for name, cell in row.items()} for row in rows]


def test_an_own_formula_runs(odec):
    done = odec("-", "--rho=1,-1", "--sigma=1/2,1/2", "--step", 0.1, "--final", stdin=DECAY)
    assert done.rows[0]["x"] == approx((0.95 / 1.05) ** 10, rel=1e-12)
    assert done.stderr == ""


def test_an_own_formula_equals_the_named_one(odec):
    flags = ["models/rossler.ode", "--step", 0.01, "--final"]
    own = odec(*flags, "--rho=3,-4,1", "--sigma=2,0,0").rows[0]
    assert own == approx(odec(*flags, "--method", "bdf2").rows[0], rel=1e-8)


@pytest.mark.parametrize(
    "rho, sigma, warning",
    [
        ("1,4,-5", "4,2", "not zero-stable, so smaller steps make its errors grow: rho has a root of modulus 5"),
        ("1,-2,1", "1,-1", "multiple root"),
        ("1,-1", "2", "not consistent"),
        ("1,-1.3333,0.3333", "0.6667,0,0", None),
        ("1,-1.333,0.333", "0.666,0,0", "write them as fractions"),
    ],
)
def test_a_formula_that_cannot_converge_runs_with_a_warning(odec, rho, sigma, warning):
    done = odec("-", f"--rho={rho}", f"--sigma={sigma}", "--step", 0.25, stdin=DECAY)
    assert len(done.rows) == 5
    assert warning in done.stderr if warning else done.stderr == ""


def test_a_formula_needs_a_step_and_no_method(odec):
    flags = ["-", "--rho=1,-1", "--sigma=1"]
    assert "step" in odec(*flags, stdin=DECAY, code=2).stderr
    assert "either --method" in odec(*flags, "--method", "rk4", "--step", 1, stdin=DECAY, code=2).stderr


@pytest.mark.parametrize(
    "method", ["lil4:pec", "lil3:pece", "am4:pec", "am3:pece", "bdf3:pece", "ab3", "am4", "esimm4"]
)
def test_the_engines_lose_stability_where_the_analysis_says(odec, method):
    limit = json.loads(odec("analyze", method, "--json").stdout)["real_stability_interval"][0]
    name, _, corrector = method.partition(":")
    flags = ["-", "--method", name, *(["--corrector", corrector] if corrector else []), "--step", 1, "--to", 3000]

    def end(z):
        model = "param z = 0\ninit x = 1\nx' = z*x\n"
        done = odec(*flags, "--set", f"z={z}", "--final", stdin=model, code=None)
        return abs(done.rows[-1]["x"]) if done.returncode == 0 else math.inf

    assert end(0.97 * limit) < 1e-3
    assert end(1.03 * limit) > 1e3


def test_order_measures_the_true_error(odec):
    rows = table(odec("order", "-", "--methods", "ab1", "--steps", "0.1,0.04", stdin=DECAY))

    def error(h):
        return max(abs((1 - h) ** n - math.exp(-n * h)) for n in range(round(1 / h) + 1))

    assert [row["error"] for row in rows] == approx([error(0.1), error(0.04)], rel=1e-9)
    assert [row["ratio"] for row in rows] == approx([error(0.1) / error(0.05), error(0.04) / error(0.02)], rel=1e-3)


def test_order_finds_each_methods_order(odec, tmp_path):
    orders = {"lil3:pec": 3, "esimm4": 4, "tdhlm1": 4, "formula": 2}
    flags = ["--methods", "lil3:pec,esimm4,tdhlm1", "--rho=1,-1", "--sigma=1/2,1/2", "--plot", tmp_path / "a.svg"]
    done = odec("order", "models/rossler.ode", *flags)
    finest = {row["method"]: row["order"] for row in table(done) if row["status"] == "ok"}
    assert finest == approx(orders, abs=0.15)
    assert "chaotic" not in done.stderr
    assert ">E(h)/E(h/2)<" in (tmp_path / "a.svg").read_text()


def test_errors_at_the_level_of_the_reference_are_marked(odec):
    rows = table(odec("order", "-", "--methods", "dop853", "--steps", "0.01", stdin=DECAY))
    assert rows[0]["status"] == "noise"


@pytest.mark.parametrize("command", ["order", "compare"])
def test_chaos_is_reported(odec, command):
    flags = [command, "models/lorenz.ode", "--methods", "rk4", "--steps", 0.005]
    done = odec(*flags, "--to", 60)
    assert "chaotic" in done.stderr
    assert table(done)[0]["status"] == "lost"
    assert "warning" not in odec(*flags, "--to", 3).stderr


def test_plain_growth_is_no_chaos(odec):
    done = odec("order", "-", "--methods", "rk4", "--steps", 0.01, stdin="init x = 1\nx' = x\ntime 0 .. 50\n")
    assert "warning" not in done.stderr


@pytest.mark.parametrize(
    "extra",
    [
        "time 2 .. 0",
        "time 0 .. 2\nwhen t >= 1: x = 2\nwhen t >= 2: x = 5",
        "time 0 .. 9\nwhen x < 0.2: stop",
        "time 0 .. 2\nsolver method = ab1, step = 0.5",
    ],
)
def test_order_on_other_kinds_of_model(odec, extra):
    done = odec("order", "-", "--methods", "rk4", "--steps", 0.02, stdin=f"init x = 1\nx' = -x\n{extra}\n")
    assert table(done)[0]["order"] == approx(4, abs=0.1)


def test_compare_on_a_stiff_model(odec, tmp_path):
    flags = ["--methods", "bdf,auto", "--tolerances", "1e-4,1e-8", "--plot", tmp_path / "a.svg"]
    rows = table(odec("compare", "models/robertson.ode", *flags))
    assert [(row["method"], row["rtol"]) for row in rows] == [(m, r) for m in ("bdf", "auto") for r in (1e-4, 1e-8)]
    for coarse, fine in rows[:2], rows[2:]:
        assert fine["error"] < min(1e-6, coarse["error"] / 100)
        assert fine["steps"] > coarse["steps"]
        assert fine["seconds"] > 0
    assert ">seconds<" in (tmp_path / "a.svg").read_text()


def test_a_failed_run_is_a_row(odec):
    model = "init x = 1\nx' = -1000*x\n"
    done = odec("compare", "-", "--methods", "rk4", "--steps", "0.01,0.0001", stdin=model)
    assert [row["status"] for row in table(done)] == ["failed", "ok"]
    assert table(done)[1]["steps"] == 100_000
    assert (
        "no run reached the end" in odec("order", "-", "--methods", "rk4", "--steps", 0.01, stdin=model, code=1).stderr
    )


def test_a_model_without_a_solution_has_no_reference(odec):
    assert "no reference" in odec("order", "-", "--methods", "rk4", stdin="init x = 1\nx' = x^2\n", code=1).stderr


@pytest.mark.parametrize(
    "flags, complaint",
    [([], "--methods"), (["--methods", "rk5"], "unknown method"), (["--methods", "rk4", "--steps", "0"], "positive")],
)
def test_bad_requests(odec, flags, complaint):
    assert complaint in odec("compare", "-", *flags, stdin=DECAY, code=2).stderr

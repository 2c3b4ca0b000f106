"""What --precision double-double does to each command, and what it refuses."""

import csv
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from mpmath import mpf

import odec as library

DECAY = "param k = 1\ninit x = 1\nx' = -k*x\ntime 0 .. 1\n"
PRECISELY = ("--precision", "double-double")


def test_rows_print_all_their_digits_and_no_more(odec):
    model = "x' = 0\ninit x = -1/3\noutput a = 1e-7/3\noutput b = 1e20\noutput c = 1200\noutput d = 0.001\n"
    rows = odec("-", *PRECISELY, "--at", "0.3,2*pi", stdin=model).stdout.splitlines()
    assert rows[1] == f"0.3,-0.{'3' * 32},3.{'3' * 31}e-08,1e+20,1200,0.001"
    assert rows[2].startswith("6.283185307179586476925286766559,")


def test_the_times_of_flags_and_statements_are_exact(precisely):
    def times(statement, *flags):
        return [row["t"] for row in precisely(f"param w = 3\ninit x = 1\nx' = -x\n{statement}\n", *flags)]

    thirds = pytest.approx([mpf(k) / 3 for k in (1, 2, 3)], abs=1e-31)
    assert times("time 1/3 .. 1\nsolver every = 1/3") == thirds
    assert times("time 1/w .. 1\nsolver step = 1/3") == thirds
    assert times("", "--from", "1/3", "--to", 1, "--step", "1/3") == thirds
    assert times("", "--to", 1, "--every", "1/w", "--skip", 0.2) == thirds
    assert times("", "--from", 1, "--to", "1/3", "--at", "1/3,1,2/3")[::-1] == thirds
    assert len(times("")) == 1001


def test_numbers_that_differ_only_past_a_double(precisely):
    [row] = precisely(DECAY, "--set", "x=1.00000000000000000001,k=1+1e-22", "--to", 1, "--final")
    assert abs(row["x"] - mpf("1.00000000000000000001") * mpmath.exp(-1 - mpf("1e-22"))) < 1e-30


def test_rows_that_doubles_cannot_tell_apart(odec, precisely):
    tiny = mpf("1e-20")
    rows = precisely(DECAY, "--from", 1, "--to", 2, "--at", "1,1+1e-20,1.5,1.5+1e-20,2-1e-20,2")
    assert len(rows) == 6
    for row, lapse in zip(rows, (0, tiny, 0.5, 0.5 + tiny, 1 - tiny, 1), strict=True):
        assert abs(row["t"] - 1 - lapse) + abs(row["x"] - mpmath.exp(-lapse)) < 1e-30
    euler = (DECAY, "--method", "ab1", "--step", 0.25)
    [row] = precisely(*euler, "--at", "0.5+1e-20")
    assert abs(row["x"] - 0.75**2 * (1 - tiny)) < 1e-30
    assert [row["x"] - 0.75**2 < -tiny / 2 for row in precisely(*euler, "--to", "0.5+1e-20")] == [False] * 3 + [True]
    assert "11 digits" in odec("-", *PRECISELY, "--from", 1, "--to", "1+1e-20", stdin=DECAY, code=2).stderr


def test_xppaut_and_frozen_states(precisely):
    [row] = precisely("par k=0.1\nx(0)=0.3\nx'=-k*x*pi/3\n@ total=1\ndone\n", "--final")
    assert abs(row["x"] - mpf("0.3") * mpmath.exp(-mpmath.pi / 30)) < 1e-30
    [row] = precisely("init x = 1, z = 1/3\nx' = -z*x\nz' = x\n", "--freeze", "z", "--to", 1, "--final")
    assert abs(row["x"] - mpmath.exp(-mpf(1) / 3)) < 1e-30


def test_native_code_gives_the_interpreters_digits(odec, root, monkeypatch):
    for model, *flags in (["n_body.ode", "--to", 0.1], ["pendulum.ode", "--method", "lil3", "--step", 0.1, "--to", 1]):
        command = [root / "models" / model, *PRECISELY, *flags, "--final"]
        monkeypatch.setenv("ODEC_COMPILE", "at-once")
        native = odec(*command).stdout
        monkeypatch.setenv("ODEC_COMPILE", "lazy")
        assert odec(*command).stdout == native


def test_a_sweep(precisely):
    flags = ["--vary", "k=1/3:1:3", "--vary", "x=0.1:10:3:log", "--every", 0.5, "--skip", 0.4]
    rows = precisely(DECAY, *flags, command="sweep")
    assert [row["run"] for row in rows] == [run for run in range(1, 10) for _ in range(2)]
    assert abs(rows[6]["k"] - mpf(2) / 3) < 1e-31 and abs(rows[2]["x(0)"] - 1) < 1e-30
    assert max(abs(row["x"] - row["x(0)"] * mpmath.exp(-row["k"] * row["t"])) for row in rows) < 1e-29
    assert precisely(DECAY, *flags, "--threads", 1, command="sweep") == rows


def test_a_sweep_goes_on_past_a_run_that_fails(precisely):
    rows = precisely("init x = 1\nx' = x^2\ntime 0 .. 1\n", "--vary", "x=0.1:2:2", command="sweep")
    assert [row["status"] for row in rows] == ["ok", "failed"]
    assert abs(rows[0]["x"] - mpf(1) / 9) < 1e-30 and rows[1]["t"] == pytest.approx(0.5)


def test_verify_counts_the_digits(odec, root):
    done = odec("-", *PRECISELY, "--final", "--verify", "--stats", stdin=DECAY + "solver method = rk4, step = 1e-5\n")
    # The error of RK4 is h⁴/120 of the solution in each unit of time.
    assert done.stats["error_estimate"] == pytest.approx(1e-20 / 120 / mpmath.e, rel=0.01)
    assert "about 22 digits hold" in done.stderr
    done = odec(root / "models" / "lorenz.ode", *PRECISELY, "--to", 120, "--final", "--verify", "--stats")
    assert 75 < done.stats["trusted_until"] < 100


def test_order_and_compare(odec):
    flags = ["-", *PRECISELY, "--set", "k=1/3"]
    done = odec("order", *flags, "--methods", "tdhlm6,cd8", "--steps", "1/70", stdin=DECAY)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [(round(float(row["order"])), row["status"]) for row in rows] == [(9, "ok"), (8, "ok")]
    assert all(float(row["error"]) < 1e-23 for row in rows)
    done = odec("compare", *flags, "--methods", "auto,rk4", "--tolerances", "1e-24", "--steps", "1/3", stdin=DECAY)
    series, rk4 = csv.DictReader(done.stdout.splitlines())
    assert float(series["error"]) < 1e-24 and float(rk4["error"]) == pytest.approx(3.3e-7, rel=0.1)
    assert "double-double" in odec("order", "-", "--methods", "rk4", "--steps", 0.1, stdin=DECAY).stderr


@pytest.mark.parametrize(
    ("statement", "flags", "named"),
    [
        ("when x < 0.5: x = 1", [], "events"),
        ("y' = -y(t - 1)", [], "delays"),
        ("noise w\ny' = w", ["--step", 0.1], "noise"),
        ("y' = abs(x - 0.5)", [], "a condition that can change"),
        ("nonnegative x", [], "'nonnegative'"),
        ("y' = besselj(0, x)", [], "Bessel"),
        ("output u = besselj(0, 2)", [], "the function besselj"),
        ("", ["--sensitivity", "k"], "--sensitivity"),
        ("", ["--peaks", "x"], "--peaks"),
        ("", ["--method", "dop853", "--step", 0.1], "dop853"),
        ("", ["--method", "lil4"], "only at a fixed step"),
    ],
)
def test_what_is_not_served_is_named(odec, statement, flags, named):
    done = odec("-", *PRECISELY, *flags, stdin=f"{DECAY}{statement}\n", code=2)
    assert done.stdout == "" and "double-double" in done.stderr and named in done.stderr


def test_single_precision_is_for_export_and_devices(odec):
    for command in (["run"], ["order", "--methods", "rk4"], ["sweep", "--vary", "k=1:2:2"]):
        assert "device" in odec(*command, "-", "--precision", "single", stdin=DECAY, code=2).stderr


@pytest.mark.parametrize(
    ("model", "flags", "cause"),
    [
        ("init x = 1\nx' = x^2", [], "blows up"),
        ("init x = -1\nx' = log(x)", [], "domain error"),
        ("init x = 1\nx' = -1\ny' = sqrt(x)", [], "domain error"),
        ("init x = 1\nx' = -x\noutput u = asin(2 + x)", [], "`u` is undefined"),
        ("init x = 1\nx' = -100*x", ["--method", "rk4", "--step", 0.1], "too long for rk4"),
        ("init x = 1\nx' = -1e12*(x - cos(t))", [], "stiff"),
        ("x' = 1/(1 + exp(-1000*(t - 5)))", [], "steep gate"),
        ("param n = 2\nx' = -x^n\ny' = 1", [], "no Taylor series"),
        ("x' = cos(t)", ["--max-steps", 2], "--max-steps 2"),
        ("x' = cos(1e6*t)", ["--timeout", 0.2], "--timeout"),
    ],
)
def test_a_failure_has_its_cause(odec, model, flags, cause):
    assert cause in odec("-", *PRECISELY, *flags, "--final", stdin=model + "\n", code=1).stderr


def test_python():
    model = library.PreciseModel(library.compile("const c = 1\n" + DECAY.replace("-k", "-c*k")), {"c": "pi"})
    model = pickle.loads(pickle.dumps(model))
    solution = model.solve((0, "1/3"), [Decimal("0.1")], set={"k": Fraction(1, 7)}, t_eval=[0.3, "1/3"])
    assert solution.success and solution.t.tolist() == [0.3, 1 / 3] and solution.digits("t")[0] == Decimal("0.3")
    assert abs(mpf(str(solution.digits("x")[1])) - mpmath.exp(-mpmath.pi / 21) / 10) < 1e-31
    assert len(model.solve(method="cd4", step="1/3").t) == 4 and len(model.solve(every=0.5).t) == 3
    with pytest.raises(library.Error, match="not a finite number"):
        model.solve(set={"k": "k"})
    with pytest.raises(library.Error, match="a host's functions"):
        library.PreciseModel(library.compile("init x = 1\nx' = f(x)", functions={"f": lambda x: x}))

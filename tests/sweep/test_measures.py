"""`sweep --measure`, against closed forms."""

import math
import os
import random

import numpy as np
import pytest

import odec

# Set ODEC_SEEDS=FIRST:END for a longer campaign.
SEEDS = range(*map(int, os.environ.get("ODEC_SEEDS", "0:12").split(":")))
WAVE = "param w = 1\ninit x = 0, v = w\nx' = v\nv' = -w^2*x\ntime 0 .. 20*pi\n"
NEURON = "param I = 2\ninit v = 0\nv' = I - v\nwhen v >= 1: v = 0\ntime 0 .. 200\n"
LOGISTIC = "param r = 3\ninit x = 0.3\nnext x = r*x*(1 - x)\ntime 0 .. 3000\n"


def generate(seed):
    """Harmonics in random units, which a relaxing state follows. It gives the model, x(t) and the period."""
    dice = random.Random(seed)
    unit, w = 10 ** dice.uniform(-4, 4), 10 ** dice.uniform(-2, 2)
    harmonics = dice.sample(range(1, 7), dice.randint(1, 3))
    terms = [(unit * dice.uniform(0.3, 1), k * w, dice.uniform(0, 6)) for k in harmonics]
    offset = unit * dice.uniform(-2, 2)
    wave = " + ".join(f"{a}*sin({f}*t + {p})" for a, f, p in terms)
    slope = " + ".join(f"{a * f}*cos({f}*t + {p})" for a, f, p in terms)
    rate = w * dice.choice([3, 30, 1e5])
    text = f"init x = {9 * unit}\nx' = {rate}*({offset} + {wave} - x) + {slope}\n"
    return (
        text,
        lambda t: offset + sum(a * np.sin(f * t + p) for a, f, p in terms),
        2 * math.pi / w / math.gcd(*harmonics),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_waves(seed):
    text, x, period = generate(seed)
    skip, end = 20.3 * period, 27.9 * period
    path = x(np.linspace(skip, end, 400_001))
    swing, level = np.ptp(path), float(path[1234])
    wanted = ["max(x)", "min(x)", "mean(x)", "period(x)", f"rate(x={level})"]
    found = odec.compile(text).sweep(t_span=(0, end), skip=skip, measure=wanted, atol=1e-10 * swing).table[0]
    mean = (path[:-1] + path[1:]).mean() / 2
    assert found[:3] == pytest.approx([path.max(), path.min(), mean], rel=0, abs=1e-6 * swing)
    assert found[3] == pytest.approx(period, rel=1e-4)
    assert found[4] * (end - skip) == pytest.approx(np.sum((path[:-1] < level) & (path[1:] >= level)))


@pytest.mark.parametrize(
    "flags", ["", "--method lil4", "--method rk4 --step 0.002", "--method cd --step 1e-4 --cd-order v,x"]
)
def test_a_wave_by_each_kind_of_method(sweep, flags):
    measures = "max(x), min(v),mean(x),period(x),rate(x=w/4)"
    for row in sweep(WAVE, "--vary", "w=1:3:3", "--skip", "9*pi", "--measure", measures, *flags.split()):
        w = row["w"]
        mean = (math.cos(9 * math.pi * w) - 1) / w / (11 * math.pi)
        count = 10 * w - math.ceil(4.5 * w)
        expected = {"max(x)": 1, "min(v)": -w, "mean(x)": mean, "period(x)": 2 * math.pi / w}
        expected |= {"rate(x=w/4)": count / (11 * math.pi), "w": w, "status": "ok"}
        assert row == pytest.approx(expected, abs=2e-5)


def test_a_reset_gives_the_curve_of_rate_against_current(sweep):
    rows = sweep(NEURON, "--vary", "I=0.5:3.5:4", "--skip", 50, "--measure", "rate(v=1),period(v),max(v),min(v)")
    assert rows[0]["rate(v=1)"] == 0 and math.isnan(rows[0]["period(v)"]) and rows[0]["max(v)"] == pytest.approx(0.5)
    for row in rows[1:]:
        period = math.log(row["I"] / (row["I"] - 1))
        assert row["rate(v=1)"] == pytest.approx((200 // period - 50 // period) / 150)
        assert [row["period(v)"], row["max(v)"], row["min(v)"]] == pytest.approx([period, 1, 0], abs=1e-7)


def test_rossler_doubles_its_period_and_then_has_none(odec, table, tmp_path):
    """The doublings are at c = 2.832, 3.837 and 4.124."""
    flags = ["--from-csv", "-", "--to", 2000, "--skip", 1000, "--measure", "period(x)"]
    rows = table(odec("sweep", "models/rossler.ode", *flags, stdin="c\n2.5\n3.5\n4\n4.15\n5.7\n").stdout)
    turns = [row["period(x)"] / 5.77 for row in rows]
    assert turns == pytest.approx([1, 2, 4, 8, math.nan], rel=0.01, nan_ok=True)


@pytest.mark.parametrize(
    "model",
    [
        "init x = 1\nx' = v\nv' = -x - 0.001*a*v\ninit v = 0",
        "init x = 1\nx' = v\nv' = -x - a*v\ninit v = 0",
        "init x = 1\nx' = cos(t) + a*sqrt(2)*cos(sqrt(2)*t)",
        "init x = 1\nx' = a*cos(t)*(t < 250)",
        "init x = 1\nx' = 1000*a*(0.3 - x)",
    ],
    ids=["slowly damped", "at rest", "quasiperiodic", "ceased", "stiff"],
)
def test_no_period_is_invented(sweep, model):
    [row] = sweep(f"param a = 1\n{model}\ntime 0 .. 300", "--vary", "a=1:1:1", "--measure", "period(x)")
    assert math.isnan(row["period(x)"]) and row["status"] == "ok"


def test_a_map(sweep):
    rows = sweep(LOGISTIC, "--vary", "r=2.9:3.8:4", "--skip", 2000, "--measure", "period(x),mean(x),max(x),rate(x=0.6)")
    assert [row["period(x)"] for row in rows] == pytest.approx([1, 2, 4, math.nan], nan_ok=True)
    r = 3.2
    high = (r + 1 + math.sqrt((r - 3) * (r + 1))) / (2 * r)
    assert [rows[1]["mean(x)"], rows[1]["max(x)"], rows[1]["rate(x=0.6)"]] == pytest.approx(
        [(r + 1) / (2 * r), high, 0.5]
    )


def test_an_output_that_jumps(sweep):
    model = "param p = 1\ninit x = 0\nx' = 1\noutput saw = mod(x, p)\ntime 0 .. 20.5\n"
    [row] = sweep(
        model, "--vary", "p=2:2:1", "--skip", 0.5, "--measure", "max(saw),min(saw),mean(saw),period(saw),max(x)"
    )
    assert list(row.values())[1:6] == pytest.approx([2, 0, 1, 2, 20.5], abs=1e-7)


def test_constraints_delays_and_a_backward_run(sweep):
    cubic = "param a = 1\ninit x = 0\nunknown y = 0\nx' = cos(t)\n0 = y^3 + y - a*(x^3 + x)\ntime 0 .. 9*pi\n"
    [row] = sweep(cubic, "--vary", "a=1:1:1", "--measure", "mean(y),mean(x),max(y),period(y)")
    assert list(row.values())[1:5] == pytest.approx([2 / (9 * math.pi)] * 2 + [1, 2 * math.pi], abs=1e-5)
    delayed = "param a = 1\ninit x = 1\nx' = -a*x(t - 1)\ntime 0 .. 2\n"
    [row] = sweep(delayed, "--vary", "a=1:1:1", "--measure", "mean(x),min(x)")
    assert [row["mean(x)"], row["min(x)"]] == pytest.approx([1 / 12, -0.5])
    [row] = sweep(WAVE, "--vary", "w=1:1:1", "--to=-9*pi", "--measure", "mean(x),period(x),rate(x=0.5)")
    assert list(row.values())[1:4] == pytest.approx([-2 / (9 * math.pi), 2 * math.pi, 4 / (9 * math.pi)])


def test_noise_is_measured_on_its_steps(odec, sweep):
    model = "param m = 2\nnoise w\ninit x = 2\nx' = m - x + w\ntime 0 .. 20\nsolver step = 0.01\n"
    path = np.array([row["x"] for row in odec("-", stdin=model).rows][500:])
    [row] = sweep(model, "--vary", "m=2:2:1", "--skip", 5, "--measure", "max(x),mean(x),rate(x=2)")
    assert row["max(x)"] == pytest.approx(path.max()) and row["mean(x)"] == pytest.approx(path.mean(), abs=0.005)
    assert row["rate(x=2)"] * 15 == pytest.approx(np.sum((path[:-1] < 2) & (path[1:] >= 2)))


def test_a_run_that_stops_or_fails(sweep):
    model = "param a = 1\ninit x = 0\nx' = 1\nwhen x > a: stop\ntime 0 .. 9\n"
    early, late = sweep(model, "--vary", "a=1:4:2", "--skip", 2, "--measure", "mean(x)")
    assert math.isnan(early["mean(x)"]) and late == pytest.approx({"a": 4, "mean(x)": 3, "status": "stopped"})
    rows = sweep("param a = 1\ninit x = 1\nx' = a*x^2\ntime 0 .. 2", "--vary", "a=0:1:2", "--measure", "max(x)")
    assert [row["status"] for row in rows] == ["ok", "failed"] and math.isnan(rows[1]["max(x)"])


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--measure median(x)", "not 'median(x)'"),
        ("--measure max", "not 'max'"),
        ("--measure max(x),", "not ''"),
        ("--measure max(x=1)", "not 'max(x=1)'"),
        ("--measure max(xx)", "did you mean 'x'"),
        ("--measure rate(x=v)", "no parameter 'v'"),
        ("--measure rate(x=1/0)", "finite"),
        ("--measure max(x) --measure max(x)", "named twice"),
        ("--measure max(x) --every 1", "do not go with"),
        ("--measure max(x) --peaks x", "only one of"),
        ("--measure max(x) --sensitivity w", "no sensitivities"),
    ],
)
def test_refusals(odec, flags, cause):
    assert cause in odec("sweep", "-", "--vary", "w=1:2:2", *flags.split(), stdin=WAVE, code=2).stderr


def test_a_slow_transient_is_no_doubled_period(sweep):
    """Just short of r = 3 the logistic map alternates for thousands of steps, but settles on a fixed point."""
    rows = sweep(LOGISTIC, "--vary", "r=2.99:2.99999:50", "--skip", 2000, "--measure", "period(x)")
    assert {row["period(x)"] for row in rows if not math.isnan(row["period(x)"])} == {1}

"""odec sweep --repeat: streams, summaries and bands."""

import subprocess
from math import exp, inf, isnan, sqrt
from statistics import NormalDist, fmean, quantiles, stdev
from xml.etree import ElementTree

import pytest
from pytest import approx

# x is normal, with mean exp(-t) and variance s²(1 - exp(-2t))/2.
RELAXING = (
    "param s = 1, idle = 0\nnoise w\ninit x = 1\nx' = -x + s*w\nsolver method = ito-taylor, step = 0.05\ntime 0 .. 1\n"
)
# x = ut, for u even between 0 and 1.
RAMP = "param u = uniform(0, 1)\ninit x = 0\nx' = u\ntime 0 .. 2\n"
KICKED = "param idle = 0\ninit x = 0, y = 0\nx' = 0\ny' = cos(t)\nevery 1: x = x + normal(0, 1)\ntime 0 .. 20\n"
WALK = "param idle = 0\ninit x = 0\nnext x = x + normal(0, 1)\ntime 0 .. 50\n"


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize("model", [RELAXING, KICKED, WALK])
def test_each_run_is_the_single_run_with_its_stream(odec, sweep, model):
    rows = sweep(model, "--vary", "idle=0:1:2", "--repeat", 9, "--seed", 3)
    assert [(row["idle"], row["repeat"]) for row in rows] == [(idle, k) for idle in (0, 1) for k in range(1, 10)]
    assert len(set(column(rows, "x"))) == 18
    for stream in (0, 5, 17):
        assert odec("-", "--final", "--seed", 3, "--stream", stream, stdin=model).rows[0]["x"] == rows[stream]["x"]


def test_without_repeats_the_runs_are_independent_too(sweep):
    rows = sweep(RELAXING, "--vary", "idle=1:6:6")
    assert list(rows[0]) == ["idle", "t", "x", "status"]
    assert column(rows, "x") == column(sweep(RELAXING, "--repeat", 6), "x")


def test_a_given_stream_is_common_to_all_points(sweep):
    alone = column(sweep(RELAXING, "--repeat", 6), "x")
    assert column(sweep(RELAXING, "--vary", "idle=0:1:2", "--stream", 4), "x") == 2 * alone[4:5]
    assert column(sweep(RELAXING, "--vary", "idle=0:1:2", "--stream", 4, "--repeat", 2), "x") == 2 * alone[4:]


def test_the_seed_can_be_varied(odec, sweep):
    rows = sweep(RELAXING, "--vary", "(seed)=1:2:2")
    assert column(rows, "x") == [odec("-", "--final", "--seed", k, stdin=RELAXING).rows[0]["x"] for k in (1, 2)]


def test_marking_crossings_leaves_the_draws_alone(odec, sweep):
    path = odec("-", "--every", 1, stdin=KICKED).rows
    rows = sweep(KICKED, "--repeat", 1, "--crossings", "y=0.5")
    assert len(rows) == 4
    assert column(rows, "x") == [path[int(row["t"])]["x"] for row in rows]


@pytest.mark.parametrize("flags", ["", "--every 0.5", "--quantiles 0.1,0.9", "--every 0.5 --quantiles 0.5"])
def test_threads_ranks_and_interruptions_change_no_byte(odec, tmp_path, flags):
    model, path = tmp_path / "model.ode", tmp_path / "cut.csv"
    model.write_text(RELAXING)
    command = ["sweep", str(model), "--vary", "s=1:2:7", "--repeat", "37", *flags.split()]
    whole = odec(*command, "--threads", 1).stdout
    assert odec(*command, "--threads", 2).stdout == whole
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", "3"]
    assert subprocess.run([*launcher, odec.path, *command], capture_output=True, text=True, timeout=120).stdout == whole
    path.write_text(whole[: len(whole) * 2 // 3])
    assert "other numbers" in odec(*command, "--seed", 1, "-o", path, "--resume", code=2).stderr
    odec(*command, "-o", path, "--resume")
    assert path.read_text() == whole


def test_a_summary_is_that_of_the_rows(sweep):
    flags = ["--vary", "s=1:2:2", "--repeat", 23, "--at", "0.5,1"]
    rows, summary = sweep(RELAXING, *flags), sweep(RELAXING, *flags, "--quantiles", "1,0.25,0")
    assert ",".join(summary[0]) == "point,s,t,mean(x),sd(x),q0(x),q0.25(x),q1(x),runs,status"
    assert [(row["point"], row["t"]) for row in summary] == [(1, 0.5), (1, 1), (2, 0.5), (2, 1)]
    for found in summary:
        x = [row["x"] for row in rows if (row["s"], row["t"]) == (found["s"], found["t"])]
        expected = [fmean(x), stdev(x), min(x), quantiles(x, method="inclusive")[0], max(x), 23]
        assert list(found.values())[3:-1] == approx(expected, rel=1e-12)


def test_the_distribution_of_a_relaxing_state(sweep):
    """The bounds are about four standard errors."""
    for row in sweep(RELAXING, "--repeat", 40000, "--at", "0.25,1", "--quantiles", "0.05,0.5"):
        law = NormalDist(exp(-row["t"]), sqrt((1 - exp(-2 * row["t"])) / 2))
        assert (row["mean(x)"], row["sd(x)"]) == approx((law.mean, law.stdev), abs=0.014)
        assert (row["q0.05(x)"], row["q0.5(x)"]) == approx((law.inv_cdf(0.05), law.median), abs=0.028)


def test_a_backward_summary_keeps_its_order(sweep):
    assert column(sweep(RAMP, "--repeat", 3, "--to", -2, "--every", 1, "--mean"), "t") == [0, -1, -2]


def test_runs_that_stop_count_until_they_do(sweep):
    model = RAMP + "when x > 0.5: stop\n"
    speeds = [x / 2 for x in column(sweep(RAMP, "--repeat", 200), "x")]
    rows = sweep(model, "--repeat", 200, "--every", 1, "--mean")
    assert [(row["t"], row["runs"]) for row in rows] == [(t, sum(u * t < 0.5 for u in speeds)) for t in (0, 1, 2)]
    (last,) = sweep(model, "--repeat", 200, "--mean")
    assert (last["mean(t)"], last["status"]) == (approx(fmean(min(2, 0.5 / u) for u in speeds)), "stopped")


def test_failed_runs_are_marked_and_left_out(table, odec):
    """x = 1/(1 - aut) ends before t = 2 if au > 1/2."""
    model = "param a = 0, u = uniform(0, 1)\ninit x = 1\nx' = a*u*x^2\ntime 0 .. 2\n"
    done = odec("sweep", "-", "--vary", "a=1e-6:1e6:3:log", "--repeat", 20, "--mean", stdin=model)
    calm, mixed, wild = table(done.stdout)
    assert (calm["status"], calm["runs"], mixed["status"], wild["status"]) == ("ok", 20, "partial", "failed")
    assert 3 < mixed["runs"] < 17 and isnan(wild["mean(x)"])
    assert "stream = " in done.stderr


def test_a_summary_of_infinite_exponents(sweep):
    (row,) = sweep("init x = 0\nnext x = uniform(0, 1)\n", "--repeat", 3, "--lyapunov", "--quantiles", 0.3)
    assert (row["mean(lambda1)"], row["q0.3(lambda1)"]) == (-inf, -inf)


def test_repeats_of_a_model_that_draws_nothing(table, odec):
    done = odec("sweep", "-", "--repeat", 2, stdin="init x = 0\nx' = 1\n")
    assert len(table(done.stdout)) == 2 and "all the same" in done.stderr


@pytest.mark.parametrize(
    "flags, shown",
    [
        ("--every 0.1 --mean", {"t", "x", "mean", "mean ± sd"}),
        ("--every 0.1 --quantiles 0.05,0.25,0.5,0.75,0.95", {"5% to 95%", "25% to 75%", "50%", "mean"}),
        ("--vary s=1:2:5 --quantiles 0.1,0.9", {"s", "x", "10% to 90%"}),
        ("--vary s=1:2:2 --every 0.1 --mean", {"t", "s = 1", "s = 2", "mean ± sd"}),
        ("--vary s=1:2:3 --vary idle=0:1:3 --mean", {"s", "idle", "mean(x)"}),
        ("--every 0.1", {"t", "x"}),
        ("--vary s=1:2:3", {"s", "x"}),
    ],
)
def test_pictures(sweep, tmp_path, flags, shown):
    sweep(RELAXING, "--repeat", 20, *flags.split(), "--plot", tmp_path / "a.svg")
    picture = ElementTree.parse(tmp_path / "a.svg")
    assert shown <= {"".join(node.itertext()).strip() for node in picture.iterfind(".//{*}text")}


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--repeat 0", "--repeat"),
        ("--repeat 1e9 --vary u=0:1:1e9", "may have"),
        ("--vary u=0:1:2 --mean", "go with --repeat"),
        ("--repeat 2 --quantiles 95", "from 0 to 1"),
        ("--repeat 2 --mean --peaks x", "same times"),
        ("--repeat 2 --mean --every step", "same times"),
        ("--repeat 2 --mean --columns t", "nothing to take the mean of"),
        ("--repeat 1e9 --quantiles 0.5", "--mean alone"),
        ("--repeat 2 --vary (stream)=0:1:2", "cannot be varied"),
        ("--repeat 2 --stream 0.5", "whole number"),
        ("--repeat 2 --plot a.png", "several times"),
        ("--repeat 2 --mean --plot a.png", "several times"),
        ("--repeat 2 --sensitivity (seed)", "no parameter"),
    ],
)
def test_bad_requests(odec, flags, message):
    assert message in odec("sweep", "-", *flags.split(), stdin=RAMP, code=2).stderr

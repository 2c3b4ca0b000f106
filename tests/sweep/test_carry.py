"""`sweep --carry`."""

import math

import pytest

import odec as package

CUSP = "param a = 0, b = 1\ninit x = -1\nx' = a + b*x - x^3\ntime 0 .. 200\n"
GROWTH = "param a = 0, b = 1\ninit x = 1\nx' = a*b*x\ntime 0 .. 1\n"
GRID = ["--vary", "b=0.1:1:11", "--vary", "a=0:0.1:7", "--carry"]


@pytest.mark.parametrize("ends, sign", [("-1:1", 1), ("1:-1", -1)])
def test_each_direction_jumps_at_its_own_fold(sweep, ends, sign):
    fold = 2 / math.sqrt(27)
    for row in sweep(CUSP, "--vary", f"a={ends}:41", "--carry"):
        assert (sign * row["x"] > 0) == (sign * row["a"] > fold)


def test_duffing_has_two_responses_to_one_forcing(sweep):
    """The amplitudes solve ((1 - w² + 3/4 b A²)² + (d w)²) A² = F², but for the harmonics."""
    model = "param w = 1\ninit x = 0, v = 0\nx' = v\nv' = -0.1*v - x - 0.04*x^3 + cos(w*t)\ntime 0 .. 60*2*pi/w\n"
    up, down = (
        sweep(model, "--vary", f"w={r}", "--carry", "--skip", 150, "--measure", "max(x)")[-1]
        for r in ("1:1.4:21", "1.8:1.4:21")
    )
    assert up["max(x)"] > 5 * down["max(x)"]
    for size in up["max(x)"], down["max(x)"]:
        assert abs(1 - 1.96 + 0.03 * size**2 + 0.14j) * size == pytest.approx(1, rel=0.35 if size > 2 else 0.01)


@pytest.mark.parametrize("vary", [GRID, ["--vary", "a=0:0.01:300", "--carry"]])
def test_each_chain_starts_afresh(sweep, vary):
    total = 0
    for row in sweep(GROWTH, *vary):
        total = 0 if row["a"] == 0 else total + row["a"] * row.get("b", 1)
        assert row["x"] == pytest.approx(math.exp(total), rel=1e-6)


def test_threads_ranks_and_resuming_change_no_byte(odec, mpirun, tmp_path):
    model, path = tmp_path / "growth.ode", tmp_path / "rows.csv"
    model.write_text(GROWTH)
    whole = odec("sweep", model, *GRID, "--threads", 1).stdout
    assert odec("sweep", model, *GRID).stdout == whole
    for finish in (lambda *flags: odec("sweep", *flags), lambda *flags: mpirun(3, *flags)):
        path.write_text(whole[:777])
        assert finish(model, *GRID, "-o", path, "--resume").returncode == 0
        assert path.read_text() == whole
    assert "other numbers" in odec("sweep", model, *GRID[:-1], "-o", path, "--resume", code=2).stderr


def test_after_a_failure_the_chain_starts_afresh(sweep):
    rows = sweep("param a = 1\ninit x = 1\nx' = x^2/a\ntime 0 .. 1", "--vary", "a=2:4:3", "--carry", "--to", 1.5)
    assert [row["x"] for row in rows] == pytest.approx([4, math.nan, 1.6], nan_ok=True)


def test_python():
    found = package.compile(GROWTH).sweep({"b": [1, 2], "a": [1, 1, 1]}, carry=True)["x"]
    assert found == pytest.approx([math.exp(k) for k in (1, 2, 3, 2, 4, 6)], rel=1e-6)


@pytest.mark.parametrize(
    "model, flags, cause",
    [
        (GROWTH, "--vary x=1:2:3", "must name a parameter"),
        (GROWTH, "--repeat 3", "the last --vary"),
        (GROWTH, "--vary a=1:2:3 --sensitivity a", "sensitivities cannot be carried"),
        (GROWTH.replace("b*x", "x(t - b)"), "--vary a=1:2:3", "its past would be left behind"),
    ],
)
def test_refusals(odec, model, flags, cause):
    assert cause in odec("sweep", "-", "--carry", *flags.split(), stdin=model, code=2).stderr

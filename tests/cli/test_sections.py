"""`--skip`, `--peaks` and `--crossings` in a single run, and `--every` with parameters."""

import math
from xml.etree import ElementTree

import pytest

import odec as package

WAVE = "param w = 2\ninit x = 0, v = w\nx' = v\nv' = -w^2*x\ntime 0 .. 10\n"


@pytest.mark.parametrize(
    "flags, times",
    [
        ("--peaks x", [1, 5, 9]),
        ("--peaks x --skip 1", [5, 9]),
        ("--crossings v", [3, 7, 11]),
        ("--crossings v=0 --direction both --skip 6", [9, 11]),
        ("--every pi/w --skip 5", [8, 10, 12, 40 / math.pi]),
        ("--every 4*pi/w --set w=4 --to 3*pi", [0, 4, 8, 12]),
        ("--skip 3 --final", [40 / math.pi]),
    ],
)
def test_the_rows_fall_where_they_should(odec, flags, times):
    rows = odec("-", *flags.split(), stdin=WAVE).rows
    assert [row["t"] / (math.pi / 4) for row in rows] == pytest.approx(times)


def test_the_peaks_of_a_map(odec):
    rows = odec("-", "--peaks", "x", "--skip", 4, stdin="init x = 0\nnext x = mod(x + 1, 3)\ntime 0 .. 10").rows
    assert rows == [{"t": 5, "x": 2}, {"t": 8, "x": 2}]


def test_each_run_of_a_sweep_has_its_own_interval(odec):
    lines = odec("sweep", "-", "--vary", "w=1:2:2", "--every", "8/w", "--columns", "t", stdin=WAVE).stdout.split()
    assert [line.split(",")[2] for line in lines[1:]] == ["0", "8", "10", "0", "4", "8", "10"]
    model = package.compile(WAVE)
    assert model.sweep({"w": [1, 2]}, every="8/w")["t"].tolist() == [0, 8, 10, 0, 4, 8, 10]
    assert model.solve(every="8/w", sensitivities="w").t.tolist() == [0, 4, 8, 10]
    assert model.sweep(peaks="x")["x"] == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    "flags, dots", [("--crossings v", 3), ("--skip 1 --every 1", 10), ("--skip 1 --every 3", 3), ("--skip 1", 0)]
)
def test_a_section_is_drawn_as_dots(odec, tmp_path, flags, dots):
    odec("-", *flags.split(), "--phase", "t,x", "--plot", tmp_path / "a.svg", stdin=WAVE)
    assert len(ElementTree.parse(tmp_path / "a.svg").findall(".//{*}g[@id='gnuplot_plot_1']//{*}use")) == dots


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--peaks x --every 1", "do not go with"),
        ("--peaks x --every 1/w", "do not go with"),
        ("--skip 10", "leaves nothing"),
        ("--direction up", "goes with --crossings"),
        ("--every 1/ww", "did you mean 'w'"),
        ("--every x", "no parameter 'x'"),
        ("--every 1/w --final", "only one of"),
        ("--every 1-w", "--every"),
    ],
)
def test_refusals(odec, flags, cause):
    assert cause in odec("-", *flags.split(), stdin=WAVE, code=2).stderr


@pytest.mark.parametrize("method", ["auto", "bdf", "tdmm2"])
@pytest.mark.parametrize("rate", [1e4, 1e7, 1e11])
def test_the_peaks_of_a_stiff_state(odec, method, rate):
    """Its rate is mostly the error of x, magnified."""
    model = f"init x = 9\nx' = {rate}*(2 + sin(t) - x) + cos(t)\ntime 0 .. 20"
    rows = odec("-", "--peaks", "x", "--skip", 1, "--method", method, stdin=model).rows
    assert [row["x"] for row in rows] == pytest.approx([3, 3, 3], abs=2e-7)
    assert [row["t"] / (math.pi / 2) for row in rows] == pytest.approx([1, 5, 9], abs=1e-3)

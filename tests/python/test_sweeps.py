"""Sweeps, spectra and sensitivities from Python, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

import odec

DECAY = "param k = 1\ninit x = 1\nx' = -k*x\ntime 0 .. 1"
SPRING = "param w = 1\ninit x = 0, x' = w\nx'' = -w^2*x\ntime 0 .. 10"


def test_a_grid_and_a_list():
    model = odec.compile(DECAY)
    sweep = model.sweep({"k": [1, 2], "x": [1, 2, 3]}, threads=2)
    assert (list(sweep["k"]), list(sweep.varied["x"])) == ([1, 1, 1, 2, 2, 2], [1, 2, 3] * 2)
    assert sweep["x"] == pytest.approx(sweep.varied["x"] * np.exp(-sweep["k"]), rel=1e-7)
    sweep = model.sweep({"k": [1, 2], "x": [1, 3]}, grid=False, t_eval=[0, 1])
    assert list(sweep.run) == [0, 0, 1, 1]
    assert sweep["x"] == pytest.approx([1, 1 / math.e, 3, 3 / math.e**2], rel=1e-7)
    assert model.sweep({"k": []})["x"].size == 0


def test_a_failed_run_spoils_no_other():
    sweep = odec.compile("init x = 1\nx' = x^2\ntime 0 .. 1").sweep({"x": [0.5, 2, -1]})
    assert (list(sweep.success), list(sweep.messages)) == ([True, False, True], [1])
    assert sweep["x"][sweep.success[sweep.run]] == pytest.approx([1, -0.5], rel=1e-6)


def test_peaks_and_crossings():
    model = odec.compile(SPRING)
    assert model.sweep({"w": [1]}, peaks="x")["t"] == pytest.approx([0.5 * math.pi, 2.5 * math.pi])
    assert model.sweep({"w": [1]}, crossings=("x", 0.5), direction=-1, skip=3)["t"] == pytest.approx([17 * math.pi / 6])


def test_lyapunov():
    model = odec.compile("param k = 3\ninit x = 1, y = 1\nx' = -k*x\ny' = -y\ntime 0 .. 40")
    assert model.lyapunov(skip=20).exponents == pytest.approx([-1, -3], abs=1e-5)
    assert model.sweep({"k": [0.25, 2]}, lyapunov=1, skip=20)["lambda1"] == pytest.approx([-0.25, -1], abs=1e-4)


def test_sensitivities():
    solution = odec.compile(DECAY).solve(sensitivities=["k", "x"], set={"k": 2})
    exact = np.exp(-2 * solution.t)
    assert solution.y == pytest.approx(exact[np.newaxis], abs=1e-7)
    assert solution["dx/dk"] == pytest.approx(-solution.t * exact, abs=1e-7)
    assert solution["dx/dx(0)"] == pytest.approx(exact, abs=1e-7)


def test_python_functions_serve_worker_threads():
    model = odec.compile("param k = 1\ninit x = 1\nx' = g(k*x)\ntime 0 .. 1", functions={"g": lambda u: -u})
    rates = np.linspace(0, 1, 40)
    assert model.sweep({"k": rates}, threads=2)["x"] == pytest.approx(np.exp(-rates), rel=1e-6)


@pytest.mark.parametrize(
    ("vary", "options"),
    [
        ({}, {}),
        ({"q": [1]}, {}),
        ({"k": [[1]]}, {}),
        ({"k": [1], "x": [1, 2]}, {"grid": False}),
        ({"k": [1]}, {"threads": 0}),
        ({"k": [1]}, {"peaks": "x", "lyapunov": True}),
    ],
)
def test_bad_sweeps(vary, options):
    with pytest.raises(odec.Error):
        odec.compile(DECAY).sweep(vary, **options)


NOISY = "param idle = 0\nnoise w\ninit x = 0\nx' = w\nsolver method = euler, step = 0.1\ntime 0 .. 4"


def test_repeats_are_the_single_runs_of_their_streams():
    model = odec.compile(NOISY)
    alone = [model.solve(seed=7, stream=k)["x"][-1] for k in range(6)]
    assert len({*alone, model.solve()["x"][-1]}) == 7
    assert list(model.sweep(repeat=6, seed=7)["x"]) == alone
    sweep = model.sweep({"idle": [0, 1]}, repeat=3, seed=7)
    assert (list(sweep["idle"]), list(sweep["x"])) == ([0, 0, 0, 1, 1, 1], alone)
    assert list(model.sweep({"idle": [0, 1]}, repeat=3, seed=7, stream=2)["x"]) == 2 * alone[2:5]
    assert list(model.sweep({"idle": [0, 1]}, seed=7)["x"]) == alone[:2]
    assert model.sweep(repeat=20000)["x"].var() == pytest.approx(4, abs=0.16)


@pytest.mark.parametrize("asked", [{}, {"repeat": 0}, {"repeat": 2, "seed": -1}, {"repeat": 2, "stream": 0.5}])
def test_bad_repeats(asked):
    with pytest.raises(odec.Error):
        odec.compile(NOISY).sweep(**asked)


def test_a_map():
    model = odec.compile("param r = 4\ninit x = 0.3\nnext x = r*x*(1 - x)")
    assert model.lyapunov((0, 100_000)).exponents == pytest.approx([math.log(2)], abs=1e-4)
    assert model.sweep({"r": [2.5]}, (0, 100), skip=98)["x"] == pytest.approx([0.6] * 3)


def test_each_row_of_a_data_frame_is_a_run():
    model = odec.compile("param a = 0\ninit x = 0\nx' = a")
    frame = pd.DataFrame({"a": [1, 2, 3], "x": [10, 20, 30]}, index=[7, 5, 6])
    assert model.sweep(frame, (0, 1))["x"] == pytest.approx([11, 22, 33])
    assert len(model.sweep(frame, (0, 1), grid=True).success) == 9
    with pytest.raises(odec.Error, match="a name of its own"):
        model.sweep(frame.set_axis(["a", "a"], axis=1), (0, 1))

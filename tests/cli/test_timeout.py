"""`--timeout` ends the whole command, whatever it is doing. Each of these would otherwise take minutes or for ever."""

import subprocess

from pytest import approx

LORENZ_96 = """const N = 40
init x[i] = 8 + sin(i) for i in 0..N-1
x[i]' = (x[mod(i+1, N)] - x[mod(i-2, N)])*x[mod(i-1, N)] - x[i] + 8 for i in 0..N-1
"""


def test_among_the_rows_of_one_step(odec):
    done = odec("-", "--every", 1e-11, "--timeout", 0.2, stdin="x' = 1\ntime 0..100", code=1)
    assert "--timeout" in done.stderr
    for line in done.stdout.splitlines()[1:][-3:]:
        t, x = map(float, line.split(","))
        assert x == approx(t)


def test_among_the_events_of_one_step_of_a_map(odec):
    model = "next x = x\nevery 1e-13: x = x + 1\ntime 0..2"
    assert "--timeout" in odec("-", "--final", "--timeout", 0.2, stdin=model, code=1).stderr


def test_a_map_fires_every_time_that_falls_in_a_step(odec):
    rows = odec("-", stdin="next x = x\nevery 1/131072: x = x + 1\ntime 0..2").rows
    assert rows[2]["x"] - rows[1]["x"] == 131072


def test_while_waiting_for_the_model(odec):
    with subprocess.Popen([odec.path, "-", "--timeout", "0.1"], stdin=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        assert run.wait(timeout=60) == 1
        assert b"--timeout 0.1 while the model was being compiled" in run.stderr.read()


def test_while_verifying_with_the_rows_written(odec):
    # The one step of the run is quick, and the strict run has to follow a billion turns.
    flags = ["--method", "rk4", "--step", 1e4, "--final", "--verify", "--timeout", 1]
    done = odec("-", *flags, stdin="x' = cos(1e6*t)\ntime 0..1e4", code=1)
    assert "--timeout 1 while verifying" in done.stderr
    assert [row["t"] for row in done.rows] == [1e4]


def test_in_a_spectrum_with_the_file_left_alone(odec, tmp_path):
    path = tmp_path / "spectrum.csv"
    done = odec("lyapunov", "-", "--to", 1e9, "--skip", 1e8, "--timeout", 0.3, "-o", path, stdin=LORENZ_96, code=1)
    assert "--timeout 0.3" in done.stderr
    assert not path.exists()


def test_a_sweep_limits_each_run_and_goes_on(odec):
    model = "param end = 1\nx' = cos(t)\ntime 0..end"
    done = odec("sweep", "-", "--vary", "end=1e12:1:2", "--timeout", 1, stdin=model)
    assert [line.split(",")[-1] for line in done.stdout.splitlines()[1:]] == ["failed", "ok"]

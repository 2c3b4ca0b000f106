"""Large models, against the closed form of a chain of diffusing cells."""

import math
import resource
import signal
import subprocess

import pytest


def one_gigabyte():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))


def decayed(size, cell):
    """The slowest mode at t = 0.1, when neighbours exchange at the rate (size + 1)²."""
    angle = math.pi / (size + 1)
    return math.sin(angle * cell) * math.exp(-0.4 * ((size + 1) * math.sin(angle / 2)) ** 2)


def test_100_000_indexed_states_run_in_a_gigabyte(odec):
    text = """const N = 100000
        let u[0] = 0, u[N+1] = 0
        init u[i] = sin(pi*i/(N + 1)) for i in 1..N
        u[i]' = (N + 1)^2*(u[i-1] - 2*u[i] + u[i+1]) for i in 1..N
        time 0 .. 0.1"""
    done = odec("-", "--final", "--columns", "u[30000]", "--stats", stdin=text, preexec_fn=one_gigabyte)
    assert done.rows[0]["u[30000]"] == pytest.approx(decayed(100_000, 30_000), rel=1e-6)
    assert done.stats["steps"] < 400


def test_a_flat_file_of_5_000_equations(odec):
    size = 5000
    # In no order that shows the band.
    cells = sorted(range(1, size + 1), key=lambda i: i * 7919 % size)
    lines = [f"let c0 = 0, c{size + 1} = 0", "time 0 .. 0.1"]
    lines += [f"init c{i} = {math.sin(math.pi * i / (size + 1))!r}" for i in cells]
    lines += [f"c{i}' = {(size + 1) ** 2}*(c{i - 1} - 2*c{i} + c{i + 1})" for i in cells]
    done = odec("-", "--final", "--columns", "c1234", stdin="\n".join(lines), preexec_fn=one_gigabyte)
    assert done.rows[0]["c1234"] == pytest.approx(decayed(size, 1234), rel=1e-6)


def test_a_square_grid_is_too_wide_for_a_band(odec):
    text = """const N = 80
        func at(i, j) = if(i < 1 or i > N or j < 1 or j > N, 0, u[i][j])
        init u[i][j] = sin(pi*i/(N + 1))*sin(pi*j/(N + 1)) for i in 1..N, j in 1..N
        u[i][j]' = (N + 1)^2*(at(i-1, j) + at(i+1, j) + at(i, j-1) + at(i, j+1) - 4*u[i][j]) for i in 1..N, j in 1..N
        time 0 .. 0.1"""
    done = odec("-", "--final", "--columns", "u[20][33]", stdin=text)
    assert done.rows[0]["u[20][33]"] == pytest.approx(decayed(80, 20) * decayed(80, 33), rel=1e-6)


def test_a_shared_sum_of_20_000_stiff_states_runs_in_a_gigabyte(odec):
    text = """const N = 20000
        let m = sum(x[j] for j in 1..N)/N
        init x[i] = 2*i/(N + 1) for i in 1..N
        x[i]' = 1e5*(m - x[i]) - m for i in 1..N
        time 0 .. 1"""
    done = odec("-", "--final", "--columns", "x[7]", "--stats", stdin=text, preexec_fn=one_gigabyte)
    assert done.rows[0]["x[7]"] == pytest.approx(math.exp(-1), rel=1e-6)
    assert done.stats["steps"] < 400


def test_a_sheet_of_a_million_cells_compiles_in_400_megabytes(odec):
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (400_000_000, 400_000_000))

    text = """const N = 1000
        func at(i, j) = u[mod(i - 1, N) + 1][mod(j - 1, N) + 1]
        init u[i][j] = sin(i*j) for i in 1..N, j in 1..N
        u[i][j]' = at(i-1, j) + at(i+1, j) + at(i, j-1) + at(i, j+1) - 3*u[i][j] - u[i][j]^3 for i in 1..N, j in 1..N"""
    assert "5000000 of" in odec("check", "-", stdin=text, preexec_fn=limit).stdout


# The event has it written out, so reading it takes seconds, and solving it minutes.
CUBE = """const N = 60
    func at(i, j, k) = if(min(i, j, k) < 1 or max(i, j, k) > N, 0, u[i][j][k])
    init u[i][j][k] = 1 for i in 1..N, j in 1..N, k in 1..N
    u[i][j][k]' = at(i-1, j, k) + at(i, j+1, k) + at(i, j, k-1) - sin(u[i][j][k]) for i in 1..N, j in 1..N, k in 1..N
    when u[1][1][1] > 1e9: stop
    time 0 .. 1e6"""


def test_the_timeout_reaches_into_the_compiler(odec):
    done = odec("-", "--final", "--timeout", "0.01", stdin=CUBE, code=1)
    assert "timeout" in done.stderr
    assert "compil" in done.stderr


def test_ctrl_c_reaches_into_the_compiler(odec):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([odec.path, "-", "--final"], **pipes) as process:
        # More than a pipe holds, so that odec is reading by the time this returns.
        process.stdin.write("#" + " " * 1_000_000 + "\n" + CUBE)
        process.stdin.close()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) in (130, -signal.SIGINT)
        assert process.stdout.read() == ""


@pytest.mark.parametrize(
    ("text", "forecast"),
    [
        ("x[i]' = sum(x[j] > x[i] for j in 1..1e5) for i in 1..1e5", "repeats of this sum"),
        ("x[i]' = " + " + ".join(f"sin({k}*x[i])" for k in range(2, 200)) + " for i in 1..5e5", "expands to some"),
        ("x[i][j]' = 1 for i in 1..1e5, j in 1..1e5", "expands to 10000000000 elements"),
    ],
    ids=["terms", "operations", "elements"],
)
def test_a_model_past_a_limit_is_refused_on_a_forecast(odec, text, forecast):
    assert forecast in odec("-", stdin=text, code=2, preexec_fn=one_gigabyte).stderr

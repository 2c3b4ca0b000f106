"""`sweep --device`, on the real kernels. Each takes PoCL a second to compile, so one model serves several cases."""

import math
import os
import random
import re
import signal
import subprocess
import time

import numpy as np
import pytest

import odec as library

# The PoCL of conda-forge needs an older LLVM than odec takes from there.
pytestmark = pytest.mark.debian

DEVICE = ("--device", "opencl")
ROTATION = "param w = 1\ninit x = 1, y = 0\nx' = -w*y\ny' = w*x\noutput shifted = 2 + x\ntime 0 .. 10\n"
RK4 = ("--method", "rk4", "--step", 0.125)


@pytest.fixture
def on_device(odec, table):
    """The rows, and how many runs ended on the device."""

    def run(model, *flags):
        result = odec("sweep", "-", *flags, *DEVICE, "--stats", stdin=model)
        return table(result.stdout), result.stats["device_runs"]

    return run


def rk4_factor(z):
    return sum(z**k / math.factorial(k) for k in range(5))


@pytest.mark.parametrize("precision, error", [("double", 1e-13), ("single", 1e-5)])
def test_fixed_steps_follow_their_own_formula(on_device, precision, error):
    rows, ended = on_device(ROTATION, "--vary", "w=0:2:5001", *RK4, "--to", 10.1, "--precision", precision)
    assert ended == len(rows) == 5001
    for row in rows:
        exact = rk4_factor(0.125j * row["w"]) ** 80 * rk4_factor(0.1j * row["w"])
        assert (row["t"], abs(complex(row["x"], row["y"]) - exact) < error) == (10.1, True)
    assert all(float(np.float32(row["x"])) == row["x"] for row in rows[1:]) == (precision == "single")


def test_a_multistep_method_is_started_and_ended_by_the_cpu(on_device, sweep):
    flags = ("--vary", "w=1:2:5", "--method", "lil4", "--step", 0.01, "--every", "step")
    for end, expected in ((10, 5), (10.005, 0)):
        rows, ended = on_device(ROTATION, *flags, "--to", end)
        assert ended == expected
        assert rows == [pytest.approx(row, abs=1e-8) for row in sweep(ROTATION, *flags, "--to", end)]


@pytest.mark.parametrize("method", ["lil4", "bdf5", "esimm5", "tdhlm3"])
def test_a_multistep_method_under_error_control_takes_its_own_steps(odec, table, method):
    """x is a bell whose width makes the steps shrink and grow, and fail now and then."""
    model = "param w = 1\ninit x = 1/(1 + 25*w^2), y = 1\nx' = -2*w^2*(t - 5)*x^2\ny' = -sin(t)*y\ntime 0 .. 10\n"
    flags = ("sweep", "-", "--vary", "w=1:3:5", "--method", method, "--rtol", 1e-10, "--every", 0.37, "--stats")
    result = odec(*flags, *DEVICE, stdin=model)
    rows = table(result.stdout)
    assert (result.stats["device_runs"], len(rows)) == (5, 5 * 29)
    assert result.stats["steps"] == pytest.approx(odec(*flags, stdin=model).stats["steps"], rel=0.2)
    for row in rows:
        assert row["x"] == pytest.approx(1 / (1 + (row["w"] * (row["t"] - 5)) ** 2), rel=2e-5)
        assert row["y"] == pytest.approx(math.exp(math.cos(row["t"]) - 1), rel=2e-7)


def test_such_a_method_finds_crossings_and_leaves_restarts_and_stiffness_to_the_cpu(on_device):
    model = "param k = 1, level = 2\ninit x = 0, n = 0\nx' = -k*(x - sin(t)) + cos(t)\nn' = 0\n"
    model += "when x > level: n = n + 1\ntime 0 .. 20\n"
    flags = ("--vary", "k=1:1e7:2:log", "--vary", "level=0.9:2:2", "--crossings", "x=0.5", "--method", "lil4")
    rows, ended = on_device(model, *flags)
    assert ended == 1
    assert [row["t"] for row in rows] == pytest.approx([math.pi * (1 / 6 + 2 * n) for n in range(4)] * 4, abs=1e-5)
    assert [row["n"] for row in rows] == [0, 1, 2, 3, 0, 0, 0, 0] * 2


def test_newtons_method_is_taken_up_again_in_a_hard_step(on_device):
    rows, ended = on_device(
        "param k = 1\ninit x = 1\nx' = -k*x^2\n", "--vary", "k=1:3:3", "--method", "bdf1", "--step", 0.5, "--to", 5
    )
    assert ended == 3
    for row in rows:
        x = 1
        for _ in range(10):
            x = (math.sqrt(1 + 2 * row["k"] * x) - 1) / row["k"]
        assert row["x"] == pytest.approx(x, rel=1e-12)


def test_the_checks_of_a_step_hold(on_device):
    """x falls far below atol and comes back, and y meets a pulse that is far narrower than the steps before it."""
    model = "param k = 1\ninit x = 1, y = 1\nx' = k*(t - 5)*x\ny' = exp(-(1000*(t - k))^2)\ntime 0 .. 10\n"
    rows, ended = on_device(model, "--vary", "k=1:9:9", "--at", "5,10")
    assert (ended, len(rows)) == (9, 18)
    for row in rows:
        t, k = row["t"], row["k"]
        assert row["x"] == pytest.approx(math.exp(k * (t * t / 2 - 5 * t)), rel=1e-6, abs=0)
        assert row["y"] == pytest.approx(1 + math.sqrt(math.pi) / 2000 * (1 + math.erf(1000 * (t - k))), abs=1e-7)


def test_the_cpu_takes_the_first_steps_from_the_zero_of_a_root(on_device):
    rows, ended = on_device("param a = 1\ninit x = 0, y = 0\nx' = a\ny' = x^1.5\n", "--vary", "a=1:4:4", "--to", 100)
    assert (ended, [row["y"] for row in rows]) == (4, pytest.approx([4e4 * a**1.5 for a in range(1, 5)], rel=1e-7))


def test_auto_turns_stiff_and_finds_peaks_there(odec, table):
    model = "param k = 1\ninit x = 0\nx' = -k*(x - sin(t)) + cos(t)\ntime 0 .. 20\n"
    result = odec("sweep", "-", "--vary", "k=1:1e8:5:log", "--peaks", "x", *DEVICE, "--stats", stdin=model)
    rows = table(result.stdout)
    assert [row["t"] for row in rows] == pytest.approx([math.pi * (0.5 + 2 * n) for n in range(3)] * 5, abs=1e-4)
    assert [row["x"] for row in rows] == pytest.approx([1] * 15, abs=1e-7)
    assert (result.stats["device_runs"], result.stats["steps"] < 10_000) == (5, True)


def test_a_mode_that_long_steps_would_hide_is_left_to_the_cpu(on_device, sweep):
    model = "param a = 1\ninit x = 1 + 1e-11, y = 1\nlet u = x - 1\nlet v = y - 1\n"
    model += "x' = a*u - 300*v - u^3\ny' = 300*u + a*v - v^3\ntime 0 .. 50\n"
    flags = ("--vary", "a=-1:1:2", "--method", "rodas5p")
    (stable, unstable), ended = on_device(model, *flags)
    assert (ended, unstable) == (1, sweep(model, *flags)[1])
    assert stable["x"] == pytest.approx(1, abs=1e-9)
    assert math.hypot(unstable["x"] - 1, unstable["y"] - 1) == pytest.approx(math.sqrt(4 / 3), rel=0.01)


def test_a_ball_bounces_until_its_impacts_pile_up(odec, table):
    model = "param e = 1\ninit h = 0.5, v = 0\nh' = v\nv' = -1\nwhen h < 0: v = -e*v\ntime 0 .. 8\n"
    flags = ("sweep", "-", "--vary", "e=0.7:1:7")
    result = odec(*flags, *DEVICE, "--stats", stdin=model)
    assert (result.stats["device_runs"], odec(*flags, stdin=model).stderr in result.stderr) == (5, True)
    rows = table(result.stdout)
    assert [row["status"] for row in rows] == ["failed"] * 2 + ["ok"] * 5
    for row in rows[2:]:
        left, speed = 7, row["e"]
        while left > 2 * speed:
            left, speed = left - 2 * speed, speed * row["e"]
        assert (row["h"], row["v"]) == pytest.approx((speed * left - left**2 / 2, speed - left), abs=1e-10)


@pytest.mark.parametrize("method", [(), RK4])
def test_the_cpu_goes_on_from_the_state_of_a_run_that_slides(on_device, method):
    model = """param a = 1, dose = 0
        table u = linear(0: 0, 2: 1, 4: 1, 6: 0, 7: 0)
        init x = a, given = 0, area = 0
        x' = -sign(x)
        given' = 0
        area' = u(t)
        every 1 from 1: given = given + dose
        when t > 1.5: dose = 2
        when x < a - 9.3: stop
        time 0 .. 10"""
    rows, ended = on_device(model, "--vary", "a=3.3:12.3:4", "--every", 2, *method)
    assert ended == 1
    assert [row["t"] for row in rows if row["a"] == 3.3] == [0, 2, 4, 6, 8, 10]
    assert (rows[-1]["t"], rows[-1]["status"]) == (pytest.approx(9.3), "stopped")
    for row in rows:
        t = row["t"]
        exact = (max(row["a"] - t, 0), 2 * max(math.floor(t) - 1, 0), {0: 0, 2: 1, 4: 3}.get(t, 4))
        assert (row["x"], row["given"], row["area"]) == pytest.approx(exact, abs=1e-8)


def test_a_strict_condition_on_time_comes_just_after_its_instant(on_device):
    model = "param a = 1\ninit x = 1\nx' = 0\nwhen t > 1: x = 2*x\nwhen t >= a: x = x + 1\nwhen t > 3: stop\n"
    rows, _ = on_device(model, "--vary", "a=1:2:2", "--every", 1, "--to", 5)
    assert [(row["t"], row["x"]) for row in rows] == [*enumerate([1, 2, 4, 4]), *enumerate([1, 1, 3, 3])]


@pytest.mark.parametrize("more", ["", ",period(x)"])
def test_measures(on_device, more):
    measures = "max(shifted),min(y),mean(shifted),rate(x=0.5)" + more
    rows, ended = on_device(ROTATION, "--vary", "w=1:4:4", "--to", "22*pi", "--skip", "2*pi", "--measure", measures)
    assert ended == 4
    for row in rows:
        w = row.pop("w")
        exact = [3, -1, 2, w / (2 * math.pi), 2 * math.pi / w][: len(row) - 1]
        assert [*row.values()][:-1] == pytest.approx(exact, rel=1e-6)


def test_noise_is_that_of_the_same_streams_on_the_cpu(on_device, sweep):
    """So many draws reach the tail of the normal distribution too."""
    model = "noise w\ninit v = 0, count = 0\nv' = 0.8 - v + 0.3*w\ncount' = 0\nwhen v > 1: v = 0, count = count + 1\n"
    model += "when t > 30: count = 0\nat 50: v = -1\n"
    flags = ("--repeat", 40, "--step", 0.01, "--to", 100, "--skip", 1, "--measure", "max(v),mean(v),max(count)")
    rows, ended = on_device(model, *flags)
    assert ended == 40
    assert rows == [pytest.approx(row, abs=1e-10) for row in sweep(model, *flags)]


def test_a_map_reports_every_step_from_its_start_or_from_the_transient(on_device, sweep, root):
    logistic = (root / "models" / "logistic_map.ode").read_text()
    for wanted in (("--every", "step"), ("--skip", 30), ("--skip", 30, "--peaks", "x")):
        flags = ("--vary", "r=3.2:4:3", "--to", 3000, *wanted)
        assert on_device(logistic, *flags) == (sweep(logistic, *flags), 3)


def test_the_rounding_of_floats_doubles_no_period(on_device, root):
    logistic = (root / "models" / "logistic_map.ode").read_text()
    flags = ("--vary", "r=2.8:3.4:3", "--to", 2000, "--skip", 1000, "--measure", "period(x)", "--precision", "single")
    assert [row["period(x)"] for row in on_device(logistic, *flags)[0]] == [1, 2, 2]


def test_lyapunov_exponents_of_a_map_and_of_a_flow(on_device, root):
    logistic = (root / "models" / "logistic_map.ode").read_text()
    rows, ended = on_device(logistic, "--vary", "r=2.5:4:2", "--lyapunov", "--skip", 100, "--to", 100_000)
    assert (ended, [row["lambda1"] for row in rows]) == (2, pytest.approx([-math.log(2), math.log(2)], abs=1e-3))
    cycle = "param a = 1\ninit x = 2, y = 0\nlet g = a - x^2 - y^2\nx' = g*x - y\ny' = g*y + x\ntime 0 .. 200\n"
    rows, ended = on_device(cycle, "--vary", "a=0.5:2:4", "--lyapunov", "--skip", 50)
    assert ended == 4
    for row in rows:
        assert (row["lambda1"], row["lambda2"]) == pytest.approx((0, -2 * row["a"]), abs=1e-5)


def generate(seed):
    """Two states, with conditions in their rates and with events, whose like a device may or may not keep."""
    dice = random.Random(seed)

    def pick(*forms):
        form = dice.choice(forms)
        form = re.sub("S", lambda _: dice.choice("xy"), form)
        return re.sub("N", lambda _: dice.choice(["0.5", "1", f"{dice.uniform(0.2, 1.5):.3f}", "(0.7*a)"]), form)

    def term():
        timed = ("N*sin(3*N*t)", "N*(mod(t, 2*N) < N)", "floor(N*t)/9", "heav(t - 3*N)*S/4", "u(t - N)", "k*cos(S)")
        return pick(*timed, "floor(2*S)/5", "if(S > N, N, -N)/2", "max(S, N)/3", "abs(S - N)/3", "tanh(40*(S - N))/2")

    def event():
        timed = ("when mod(t, 2) > N", "when t >= 4*N", "when t > 4*N and S < 2", "every 2*N", "at 5*N, N")
        trigger = pick(*timed, "every 2 from N to 6", "when S < N", "when S > N", "when S == N", "when sin(3*S) > 0.5")
        return trigger + ": " + pick("x = x + N", "y = N*y - x/5", "x = y*N, y = x + t/9", "k = N + S/4", "stop")

    lines = [
        f"param a = 1, k = 0.5\ntable u = {dice.choice(['hold', 'linear'])}(-9: 0, 0.5: 0.4, 2.1: -0.3, 9: 0.1)",
        pick("init x = N, y = N", "init x = 0, y = N"),
        f"x' = {pick('-N*x', '-N*x - y')} + {term()} + {term()}\ny' = {pick('-N*y + x', '-500*N*(y - x)')} + {term()}",
        *(event() for _ in range(dice.randint(0, 3))),
    ]
    results = ("--every 0.5", "--measure max(x),min(y),mean(x),rate(x=0.37) --skip 1", "--crossings y=0.61")
    methods = ("", "", "--method dop853", "--method rodas5p", "--method rk4 --step 0.0005", "--method lil5")
    return "\n".join([*lines, "time 0 .. 8\n"]), f"{dice.choice(results)} {dice.choice(methods)}".split()


@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("ODEC_SEEDS", "0:1").split(":"))))
def test_generated_events_agree_with_the_cpu(odec, table, seed):
    model, flags = generate(seed)
    command = ("sweep", "-", "--vary", "a=0.8:1.3:8", "--rtol", 1e-10, *flags)
    ours, theirs = (table(odec(*command, *more, stdin=model, code=None).stdout) for more in (DEVICE, ()))
    assert len(ours) >= 8
    assert ours == [pytest.approx(row, abs=1e-5, nan_ok=True) for row in theirs], model


def test_threads_ranks_and_resuming_change_no_byte(odec, mpirun, tmp_path):
    model, path = tmp_path / "rotation.ode", tmp_path / "rows.csv"
    model.write_text(ROTATION)
    flags = (model, "--vary", "w=0:2:9001", *RK4, *DEVICE)
    whole = odec("sweep", *flags, "--threads", 1).stdout
    path.write_text(whole[:77777])
    odec("sweep", *flags, "-o", path, "--resume")
    assert path.read_text() == whole
    shared = mpirun(2, *flags, "-o", path, "--stats")
    assert (path.read_text(), '"device_runs": 9001' in shared.stderr) == (whole, True)


def test_limits_and_ctrl_c_reach_a_run_that_would_take_days(odec, tmp_path):
    model = tmp_path / "rotation.ode"
    model.write_text(ROTATION)
    flags = ("sweep", model, "--vary", "w=0:0.001:2", *RK4, "--to", 1e12, *DEVICE)
    assert "--timeout" in odec(*flags, "--timeout", 0.1, code=1).stderr
    assert "--max-steps" in odec(*flags, "--max-steps", 1000, code=1).stderr
    path = tmp_path / "rows.csv"
    with subprocess.Popen([odec.path, *map(str, flags), "-o", path], stderr=subprocess.PIPE, text=True) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert "interrupted after 0 of 2 runs" in process.communicate(timeout=60)[1]


def test_python_reaches_it():
    rotation = library.compile(ROTATION)
    result = rotation.sweep({"w": [1, 2]}, method="rk4", step=0.125, device="opencl")
    assert result.device_runs == 2
    assert result["x"] == pytest.approx([(rk4_factor(0.125j * w) ** 80).real for w in (1, 2)], abs=1e-13)
    with pytest.raises(library.Error, match="one of cpu, gpu, opencl"):
        rotation.sweep({"w": [1]}, device="tpu")


@pytest.mark.parametrize(
    "equations, flags, cause",
    [
        ("x' = -a*delay(x, 1)", "", "delays"),
        ("x' = -a*besselj(0, x)", "", "`besselj`"),
        ("x' = -a*x\nwhen x < 0.5: x = uniform(0, 1)", "", "random draws"),
        ("x' = -a*x\nwhen x < 0.5: x = 1", "--lyapunov", "through events"),
        ("param b = 2*a\nx' = -b*x\nwhen x < 0.5: a = 1", "", "follows 'a'"),
        ("x' = -a*x", "--method adams", "adams under error control"),
        ("x' = -a*x", "--method lil4 --lyapunov", "Lyapunov exponents by lil4"),
        ("x' = -a*x", "--method lil4 --step 0.1 --lyapunov", "Lyapunov exponents by lil4"),
        ("x' = -a*x", "--every step", "every step"),
        ("x' = -a*x", "--to -1", "backward"),
        ("x' = -a*x", "--carry", "carried"),
        ("noise w\nx' = a*w", "--step 0.1 --every 0.25", "between the steps"),
        ("x' = -a*x", "--precision single --rtol 1e-9", "--rtol must be at least"),
    ],
)
def test_what_is_not_served_is_refused(odec, equations, flags, cause):
    model = f"param a = 1\ninit x = 1\n{equations}\ntime 0 .. 1\n"
    assert cause in odec("sweep", "-", "--vary", "a=1:2:2", *flags.split(), *DEVICE, stdin=model, code=2).stderr


# One device of no particular kind, which answers no question about itself, and so has no doubles.
MOCK = """
int clGetPlatformIDs(unsigned room, void **list, unsigned *count) { if (count) *count = 1; return 0; }
int clGetDeviceIDs(void *platform, unsigned long type, unsigned room, void **list, unsigned *count) {
    if (count) *count = type != 4;
    return 0;
}
"""


def test_a_missing_or_unfit_device_is_an_error(odec, root, tmp_path):
    def error(device, **environment):
        flags = ("sweep", "-", "--vary", "w=1:2:2", "--device", device)
        return odec(*flags, stdin=ROTATION, env={**os.environ, **environment}, code=2).stderr

    assert "finds no device" in error("opencl", OCL_ICD_VENDORS=str(tmp_path))
    used = re.findall(r"ODEC_LOAD\((\w+)\)", (root / "analysis" / "device" / "opencl.cpp").read_text())
    source = MOCK + "".join(f"int {name}(void) {{ return -1; }}\n" for name in used if name not in MOCK)
    mock = tmp_path / "libOpenCL.so.1"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", mock], input=source, text=True, check=True)
    assert "finds no GPU" in error("gpu", LD_PRELOAD=str(mock))
    assert "no double precision" in error("opencl", LD_PRELOAD=str(mock))


def test_opencl_is_loaded_only_when_asked(odec):
    flags = ("sweep", "-", "--vary", "w=1:2:2")
    loaded = odec(*flags, stdin=ROTATION, env={**os.environ, "LD_DEBUG": "files"}).stderr
    assert ("libc.so" in loaded, "OpenCL" in loaded) == (True, False)
    assert "on a device" in odec(*flags, "--precision", "single", stdin=ROTATION, code=2).stderr

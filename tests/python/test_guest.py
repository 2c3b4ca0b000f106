"""odec in a process that is not its own."""

import gc
import os
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import odec

SPRING = "param k = 1.5\ninit x = 1, v = 0\nx' = v\nv' = -k*sin(x)\n"


def run_python(code, **environment):
    """Runs code in a new interpreter, which must say nothing but `ok`."""
    command = [sys.executable, "-c", f"SPRING = {SPRING!r}\n{code}\nprint('ok')"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | environment)
    assert (done.stdout, done.stderr, done.returncode) == ("ok\n", "", 0)


def test_the_gil_is_free_while_solving():
    """The thread sets `seen` only when it runs between two progress calls, and cannot take the GIL by force."""
    started, seen = threading.Event(), threading.Event()

    def watch():
        started.wait()
        seen.set()

    def progress(time, fraction):
        started.set()
        return not seen.is_set()

    model = odec.compile(SPRING)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=watch, daemon=True).start()
        assert model.solve((0, 1e10), progress=progress, timeout=30).status == -2
    finally:
        sys.setswitchinterval(interval)


def test_threads_share_a_model():
    model = odec.compile(SPRING)

    def solve(k):
        return model.solve(set={"k": k}, method=("lil4", "bdf", "auto")[k % 3]).table

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, range(12)))
    assert all(np.array_equal(table, solve(k)) for k, table in enumerate(together))


@pytest.mark.parametrize(
    "call",
    [
        "model.solve((0, 1e10))",
        "model.solve((0, 1e10), method='lil4', step=1e-3, final=True)",
        "model.integrator().advance_to(1e10)",
        "model.sweep({'k': [1, 2, 3]}, (0, 1e10))",
        "model.lyapunov((0, 1e10))",
        "odec.compile(SPRING.replace('sin', 'g'), functions={'g': lambda x: x}).solve((0, 1e10))",
    ],
)
def test_ctrl_c_raises_keyboard_interrupt(call):
    run_python(f"""
import odec, os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
model = odec.compile(SPRING)
try:
    threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT)).start()
    {call}
    print("not interrupted")
except KeyboardInterrupt:
    assert model.solve().success
""")


@pytest.mark.parametrize("modules", ["numba, odec", "odec, numba"])
def test_numba_and_its_llvm_share_the_process(modules):
    run_python(f"""
import math, {modules}
before = odec.compile(SPRING).equations()
before.f(0, [1, 0])
force = numba.njit(lambda x: -1.5 * math.sin(x))
after = odec.compile(SPRING + "output y = 1").equations()
assert math.isclose(force(0.5), before.f(0, [0.5, 0])[1]) and math.isclose(force(0.5), after.f(0, [0.5, 0])[1])
""")


@pytest.mark.debian
def test_a_decimal_comma_changes_nothing(tmp_path):
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    code = """
import locale, odec
def results():
    models = SPRING, "x'=-a*x\\npar a=.25\\ninit x=1.5\\n@ total=2.5\\ndone", "init x = 0.8\\nx' = x^2"
    return [(s.table.tolist(), s.message) for text in models for s in [odec.compile(text).solve(method="lil4")]]
locale.setlocale(locale.LC_ALL, "de_DE")
assert locale.str(0.5) == "0,5"
with_comma = results()
locale.setlocale(locale.LC_ALL, "C")
assert with_comma == results()
"""
    run_python(code, LOCPATH=str(tmp_path))


def test_the_module_exports_one_symbol():
    assert subprocess.check_output(["nm", "-Dj", "--defined-only", odec._core.__file__], text=True) == "PyInit__core\n"


@pytest.mark.parametrize("action, raised", [("sys.exit(3)", "SystemExit"), ("1/0", "ZeroDivisionError")])
def test_a_signal_handlers_exception_gets_through_a_host_function(action, raised):
    run_python(f"""
import odec, signal, sys
signal.signal(signal.SIGALRM, lambda *_: {action})
model = odec.compile(SPRING.replace('sin', 'g'), functions={{'g': lambda x: x + 0 * sum(range(1000))}})
assert model.solve().success
for _ in range(5):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        print(model.solve((0, 1e10), timeout=10).message)
    except {raised}:
        pass
""")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sweep_raises_a_host_functions_exception(threads):
    model = odec.compile("param k = 1\ninit x = 0\nx' = g(k + 0*t)", functions={"g": lambda k: 1 / (k - 40)})
    with pytest.raises(ZeroDivisionError):
        model.sweep({"k": range(50)}, threads=threads)
    assert model.sweep({"k": range(40)}, threads=threads).success.all()


@pytest.mark.parametrize(
    "work",
    [
        "odec.compile(SPRING).solve((0, 1e10), final=True)",
        "odec.compile(SPRING.replace('sin', 'g'), functions={'g': lambda x: x}).solve((0, 1e10), final=True)",
        "odec.compile(SPRING).sweep({'k': range(1, 99)}, (0, 1e10))",
        "[odec.compile(SPRING).solve() for _ in range(10**6)]",
    ],
)
def test_the_interpreter_exits_under_a_daemon_thread(work):
    run_python(f"""
import odec, threading, time
class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)
odec.slow_exit = SlowExit()
threading.Thread(target=eval, args=({work!r}, dict(odec=odec, SPRING=SPRING)), daemon=True).start()
time.sleep(0.4)
""")


def test_a_model_that_calls_its_owners_method_is_collected():
    class Owner:
        def force(self, x):
            return x

    owner = Owner()
    owner.model = odec.compile(SPRING.replace("sin", "g"), functions={"g": owner.force})
    run, alive = owner.model.integrator(), weakref.ref(owner)
    del owner
    gc.collect()
    assert run.advance_to(1)
    del run
    gc.collect()
    assert alive() is None


def test_a_child_forked_while_another_thread_compiles_can_compile():
    run_python("""
import odec, os, signal, threading, warnings
warnings.simplefilter("ignore")
long = SPRING + "".join(f"let a{i} = {i} + k\\n" for i in range(3000))
def churn():
    while True:
        odec.compile(long).solve()
threading.Thread(target=churn, daemon=True).start()
for _ in range(12):
    if (child := os.fork()) == 0:
        signal.alarm(30)
        os._exit(0 if odec.compile(SPRING).solve().success else 1)
    assert os.waitpid(child, 0)[1] == 0
""")


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core")
def test_a_child_forked_after_a_sweep_sweeps_on_several_threads():
    run_python("""
import odec, os, numpy, threading
seen = set()
def rate(x):
    seen.add(threading.get_native_id())
    return -x
model = odec.compile("param k = 1\\ninit x = 1\\nx' = k*rate(x)", functions={"rate": rate})
def threads_of_a_sweep():
    seen.clear()
    model.sweep({"k": numpy.linspace(1, 2, 200)}, (0, 1), threads=2)
    return len(seen)
threads_of_a_sweep()
if (child := os.fork()) == 0:
    os._exit(0 if any(threads_of_a_sweep() == 2 for _ in range(20)) else 1)
assert os.waitpid(child, 0)[1] == 0
""")


def test_running_out_of_memory_while_compiling_raises():
    """Each child gets a little more room than the last, so the shortage falls at another place, LLVM included."""
    run_python("""
import os, resource, odec
text = "".join(f"init x{i} = 1\\nx{i}' = sin(x{i}*x{(i + 1) % 40}) - x{i}\\n" for i in range(40))
model = odec.compile(text)
model.expect_many_runs()
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
endings = set()
for room in [*range(0, 12 << 20, 1 << 20), 1 << 32]:
    if (child := os.fork()) == 0:
        resource.setrlimit(resource.RLIMIT_AS, (size + room,) * 2)
        try:
            model.equations().f(0, [1] * 40)
        except (MemoryError, odec.Error):
            os._exit(7)
        os._exit(0)
    endings.add(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
assert endings == {0, 7}, endings
""")

"""The Python package, against closed forms."""

import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import odec

SPRING = "param k = 1\ninit x = 1, v = 0\nx' = v\nv' = -k*x\noutput energy = k*x^2 + v^2\ntime 0 .. 2\n"


@pytest.fixture(scope="module")
def spring():
    return odec.compile(SPRING)


def test_the_result_looks_like_solve_ivp(spring):
    solution = spring.solve()
    assert (solution.t.shape, solution.y.shape) == ((1001,), (2, 1001))
    assert (solution.success, solution.status) == (True, 0)
    assert solution.stats["steps"] > 0 and solution.nfev >= 0 and solution.njev >= 0
    assert solution.y == pytest.approx(np.array([np.cos(solution.t), -np.sin(solution.t)]), abs=1e-7)
    assert solution["energy"] == pytest.approx(1, abs=1e-7)
    assert solution.columns == spring.columns == ("t", "x", "v", "energy")
    assert np.array_equal(pickle.loads(pickle.dumps(solution)).y, solution.y)
    with pytest.raises(KeyError):
        solution["z"]


def test_span_start_parameters_and_rows(spring):
    solution = spring.solve((1, 3), [0, 2], set={"k": np.int64(4)}, t_eval=np.arange(1, 4), method="DOP853", rtol=None)
    assert list(solution.t) == [1, 2, 3]
    assert solution["x"] == pytest.approx(np.sin([0, 2, 4]), abs=1e-7)
    assert list(spring.solve(every=1).t) == [0, 1, 2]
    assert list(spring.solve(final=True).t) == [2]
    solution = spring.solve(method="lil4", step=0.01, corrector="pece", every="step")
    assert (solution.t.size, solution.stats["method"]) == (201, "lil4")
    assert spring.solve(method="cd", step=2, cd_order=["v", "x"])["x"][-1] == -1


def test_files_constants_and_families(root):
    model = odec.compile_file(root / "models" / "brusselator.ode", constants={"N": 3})
    assert model.states[:4] == ("u[1]", "u[2]", "u[3]", "v[1]")
    assert model.solve(t_eval=[0, 10])["v"][:, 0].tolist() == [3, 3, 3]
    assert odec.compile("dx/dt=-A*x\npar A=1\ninit x=1\ndone\n").parameters == ("a",)
    with pytest.raises(FileNotFoundError):
        odec.compile_file(root / "missing.ode")
    with pytest.raises(odec.Error, match="no constant 'k'"):
        odec.compile(SPRING, constants={"k": 2})


def test_diagnostics():
    with pytest.raises(odec.ModelError, match="^m.ode:2:6: error") as caught:
        odec.compile("init x = 1\nx' = y + z\n", name="m.ode")
    places = [(d.severity, d.file, d.line, d.column) for d in caught.value.diagnostics]
    assert places == [("error", "m.ode", 2, 6), ("error", "m.ode", 2, 10)]
    assert pickle.loads(pickle.dumps(caught.value)).diagnostics == caught.value.diagnostics
    with pytest.raises(odec.ModelError):
        odec.compile(b"x' = \xff\x00\xfe")
    with pytest.warns(odec.ModelWarning, match="state x has no initial"):
        assert odec.compile("x' = 1").warnings[0].severity == "warning"


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"method": "nope"}, odec.Error),
        ({"set": {"q": 1}}, odec.Error),
        ({"y0": [1, 2, 3]}, odec.Error),
        ({"t_span": [0, 1, 2]}, odec.Error),
        ({"step": math.nan}, odec.Error),
        ({"corrector": "twice"}, odec.Error),
        ({"max_steps": 0}, odec.Error),
        ({"every": 1, "final": True}, odec.Error),
        ({"tolerance": 1}, TypeError),
    ],
)
def test_bad_options(spring, options, error):
    with pytest.raises(error):
        spring.solve(**options)


def test_how_runs_end(spring):
    failed = odec.compile("init x = 1\nx' = x^2").solve()
    assert (failed.success, failed.status, failed.t[-1]) == (False, -1, pytest.approx(1, abs=0.011))
    assert "x" in failed.message
    stopped = odec.compile("init x = 0\nx' = 1\nwhen x > 2: stop").solve()
    assert (stopped.success, stopped.status, stopped.t[-1]) == (True, 1, pytest.approx(2))
    assert spring.solve((0, 1e12), progress=lambda time, fraction: False).status == -2
    with pytest.raises(ZeroDivisionError):
        spring.solve((0, 1e12), progress=lambda time, fraction: 1 / 0)


def test_integrator(spring):
    run = spring.integrator()
    assert run.advance_to(math.pi / 2)
    assert (run.t, run.y) == (math.pi / 2, pytest.approx([0, -1], abs=1e-7))
    run["k"] = 4
    assert run.advance_to(0.75 * math.pi)
    assert run["x"] == pytest.approx(-0.5)
    run.y = [3, 0]
    assert run["energy"] == 36
    with pytest.raises(ValueError, match="read-only"):
        run.y[0] = 1
    run.reset({"x": 2})
    while run.step():
        pass
    assert (run.t, run["x"], run.outcome.status) == (2, pytest.approx(2 * math.cos(2)), 0)


def test_an_integrator_refuses_a_second_user(spring):
    run = spring.integrator(progress=lambda time, fraction: run.step())
    with pytest.raises(odec.Error, match="in use"):
        run.advance_to(1e12)


def test_equations(spring):
    equations = spring.equations(set={"k": 4})
    assert (equations.parameters, list(equations.y0)) == ({"k": 4}, [1, 0])
    assert list(equations.f(0, [1, 2])) == [2, -4]
    assert equations.jacobian(0, [1, 2]).tolist() == [[0, 1], [-4, 0]]
    assert [list(part) for part in equations.derivatives(0, [1, 2])] == [[-4, -8], [-8, 16]]
    assert [list(part) for part in equations.sparse_jacobian(0, [1, 2])] == [[1, -4], [1, 0], [0, 1, 2]]
    with pytest.raises(odec.Error):
        equations.f(0, [1])


def test_functions():
    text = "init x = 1\nx' = -g(x, 2)\ntime 0 .. 1"
    for g in (lambda x, k: k * x, np.multiply, odec.Function(lambda x, k: k * x, [lambda x, k: k, lambda x, k: x])):
        assert odec.compile(text, functions={"g": g}).solve()["x"][-1] == pytest.approx(math.exp(-2), rel=1e-6)
    marked = odec.Function(lambda x, k: k * x, [lambda x, k: 7, lambda x, k: x])
    assert odec.compile(text, functions={"g": marked}).equations().jacobian(0, [1]) == [[-7]]

    broken = odec.compile(text, functions={"g": lambda x, k: {}["key"] if x < 0.5 else k * x})
    assert broken.solve((0, 0.01), method="rk4", step=0.01).success
    with pytest.raises(KeyError):
        broken.solve(y0=[0.25])
    with pytest.raises(KeyError):
        broken.equations().f(0, [0])


def test_methods():
    assert ("lil4", 4, False) in [method[:3] for method in odec.methods()]


def test_the_stub_names_what_the_module_has(root):
    def public(names):
        return {name for name in names if not name.startswith("_")}

    stub = {}
    exec((root / "apps" / "python" / "odec" / "_core.pyi").read_text(), stub)
    assert public(stub) - {"Mapping", "Sequence", "Any", "np", "NDArray"} == public(vars(odec._core))
    for name in ("Model", "Integrator", "Equations", "Sensitivities"):
        assert public(vars(stub[name])) == public(vars(getattr(odec._core, name)))


def test_examples(root, golden):
    def output(name):
        return subprocess.check_output(
            [sys.executable, root / "apps" / "examples" / "python" / name], text=True
        ).splitlines()

    first, *periods = output("solve.py")
    assert float(first.removeprefix("x(10) = ")) == pytest.approx(golden("rossler", 10)["x"], abs=1e-4)
    assert periods == ["c = 2.5: period 1", "c = 3.5: period 2", "c = 4: period 4"]
    # Where 2(30 - v) = 0.01 v².
    assert float(output("control.py")[0].removeprefix("v(20) = ")) == pytest.approx(16000**0.5 - 100, abs=1e-5)


def test_verify(spring):
    flags = {"method": "rk4", "step": 0.1}
    error = np.abs(spring.solve(**flags).y[:, -1] - [math.cos(2), -math.sin(2)]).max()
    found = spring.verify(**flags)
    assert (found.success, found.error_estimate, found.trusted_until) == (True, pytest.approx(error, rel=1e-3), 2)
    assert found.summary.startswith(f"about {int(found.digits)} digits hold")


def test_messages_name_keywords_not_flags(spring):
    with pytest.raises(odec.Error, match="give `step`"):
        spring.solve(method="rk4")
    assert "`max_steps=3`" in spring.solve(method="bdf", max_steps=3).message


def test_a_model_pickles_with_its_constants_and_functions():
    functions = {"g": odec.Function(math.sin, [math.cos])}
    model = odec.compile("const c = 1\ninit x = 0\nx' = c*g(t)", constants={"c": 2}, functions=functions)
    copy = pickle.loads(pickle.dumps(model))
    assert pickle.loads(pickle.dumps(copy.solve((0, math.pi))))["x"][-1] == pytest.approx(4)


def test_results_suit_a_notebook(spring):
    solution, sweep = spring.solve(every=1), spring.sweep({"x": [1, 2]})
    assert repr(spring) == "<odec.Model with states (x, v) and parameters (k)>"
    assert repr(solution).startswith("<odec.Solution with 3 rows of (x, v, energy) from t = 0 to 2.")
    assert "2 of 2 runs over (x)" in repr(sweep)
    assert solution.to_pandas().loc[2.0, "x"] == pytest.approx(math.cos(2))
    assert list(sweep.to_pandas().loc[1, ["x(0)", "x"]]) == pytest.approx([2, 2 * math.cos(2)])
    assert [line.get_label() for line in solution.plot().lines] == ["x", "v"]
    assert solution.plot("energy").lines[0].get_ydata() == pytest.approx([1, 1, 1])


def test_expecting_many_runs_compiles_at_once_and_changes_no_bit(tmp_path):
    script = f"""
import odec, pathlib
entries = lambda: len(list(pathlib.Path({str(tmp_path)!r}).rglob("llvmcache-*")))
model = odec.compile({SPRING!r}, cache=True)
first = model.solve(method="dop853")
assert entries() == 0
model.expect_many_runs()
assert (model.solve(method="dop853").table == first.table).all() and entries() > 0
"""
    environment = os.environ | {"ODEC_COMPILE": "lazy", "XDG_CACHE_HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


def test_threads_change_no_bit():
    model = odec.compile(
        "const N = 200\ninit x[i] = i/N for i in 1..N\nx[i]' = sum(sin(x[j] - x[i]) for j in 1..N)/N for i in 1..N"
    )
    alone = model.solve((0, 0.1), method="rk4", step=0.05)
    try:
        odec.set_threads(None)
        assert (model.solve((0, 0.1), method="rk4", step=0.05).table == alone.table).all()
    finally:
        odec.set_threads(1)
    with pytest.raises(odec.Error, match="at least 1"):
        odec.set_threads(0)


def test_steps_are_logged_and_bounded(spring):
    run = spring.integrator(max_step=0.125)
    steps = []
    run.log_steps(steps.append)
    run.advance_to(2)
    assert max(step.h for step in steps) == 0.125
    assert all(step.accepted for step in steps)
    assert [step.t + step.h for step in steps] == pytest.approx([step.t for step in steps[1:]] + [2])
    assert run["x"] == pytest.approx(math.cos(2))

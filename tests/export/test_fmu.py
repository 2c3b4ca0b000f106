"""`odec export -o m.fmu`, with FMPy as the host."""

import contextlib
import csv
import ctypes
import math
import os
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.simulation import instantiate_fmu

KINDS = ["ModelExchange", "CoSimulation"]
FOLDER = Path(__file__).parent.parent.parent / "models"
GOLDEN = FOLDER.parent / "tests" / "models" / "golden"
WITHOUT_CC = {"env": {**os.environ, "PATH": "/nonexistent"}}
PLANT = """
    param u = 0, k = 2, gain = k*u, rest = 2*k, trips = 0
    init x = 0, y = rest
    x' = min(gain, 3) - x
    y' = -x*y
    when u > 1.5: trips = trips + 1
    output sum = x + u, square = y^2
    time 0 .. 3
"""


def simulate(path, kind, **options):
    return fmpy.simulate_fmu(path, fmi_type=kind, record_events=False, **options)


@contextlib.contextmanager
def instance(path, kind):
    description = fmpy.read_model_description(path)
    # Instances share one loaded library, which must not be written again.
    folder = path + ".files"
    unit = instantiate_fmu(folder if os.path.exists(folder) else fmpy.extract(path, folder), description, kind)
    references = {variable.name: variable.valueReference for variable in description.modelVariables}
    unit.places = lambda names: [references[name] for name in names.split()]
    unit.get = lambda names: unit.getReal(unit.places(names))
    unit.set = lambda names, *values: unit.setReal(unit.places(names), values)
    yield unit
    unit.freeInstance()


def test_every_model_that_is_served_is_valid(odec, fmu, full, tmp_path):
    served = 0
    for model in sorted(FOLDER.glob("*.ode")):
        if odec("export", model, "-o", tmp_path / "m.fmu", code=None, **WITHOUT_CC).returncode == 2:
            continue
        served += 1
        path = fmu(model, **({} if full else WITHOUT_CC))
        if not full:
            assert "there is no cc" in fmu.warnings
            assert zipfile.ZipFile(path).namelist() == ["modelDescription.xml", f"sources/{model.stem}.c"]
            continue
        # The golden rows are the true solution. Chaos and close encounters magnify CVODE's errors.
        golden = list(csv.DictReader((GOLDEN / f"{model.stem}.csv").read_text().splitlines()))
        start, end = float(fmpy.read_model_description(path).defaultExperiment.startTime), float(golden[0]["t"])
        options = {"stop_time": end, "relative_tolerance": 1e-10, "output_interval": (end - start) / 2000}
        last = simulate(path, "ModelExchange", **options)[-1]
        for name in list(golden[0])[1:]:
            allowed = 1e-4 * max(abs(float(row[name])) for row in golden) + 1e-7
            assert last[name] == pytest.approx(float(golden[0][name]), abs=allowed), (model, name)
    assert served >= 29


@pytest.mark.parametrize(
    ("model", "flags", "end", "tolerance"),
    [("bouncing_ball", "--step 0.01", 3, 1e-6), ("robertson", "--method rodas5p --step 0.0005", 20, 1e-5)],
)
def test_both_kinds_repeat_odecs_run(odec, fmu, model, flags, end, tolerance):
    path = fmu(FOLDER / f"{model}.ode", *flags.split())
    rows = odec(FOLDER / f"{model}.ode", "--to", end, "--every", end / 20, "--rtol", 1e-11).rows
    for kind in KINDS:
        result = simulate(path, kind, stop_time=end, output_interval=end / 20, relative_tolerance=1e-10)
        for name in list(rows[0])[1:]:
            expected = np.array([row[name] for row in rows])
            assert result[name] == pytest.approx(expected, abs=tolerance * abs(expected).max()), (kind, name)


def test_generated_hybrid_models(fmu, hybrid):
    # A host looks for a change of sign only between its own steps.
    text, truth, _ = hybrid(without=["graze"])
    path = fmu(text, "--method", "rk4", "--step", 0.002)
    for kind, tolerance in zip(KINDS, (1e-5, 2e-8), strict=False):
        result = simulate(path, kind, output_interval=0.0371713, stop_time=3.99, relative_tolerance=1e-10)
        assert len(result) > 100
        for row in result:
            expected = truth(row["time"])
            assert {name: row[name] for name in expected} == pytest.approx(expected, abs=tolerance), (kind, text)


@pytest.fixture(scope="module")
def plant(odec, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("plant") / "plant.fmu")
    assert "restarts lil4" in odec("export", "-", "-o", path, "--input", "u", "--step", 0.001, stdin=PLANT).stderr
    assert fmpy.validation.validate_fmu(path) == []
    return path


def test_the_description(plant):
    description = fmpy.read_model_description(plant)
    causalities = {variable.name: variable.causality for variable in description.modelVariables}
    assert causalities == {
        **dict.fromkeys(["x", "y", "sum", "square"], "output"),
        **dict.fromkeys(["der(x)", "der(y)", "gain", "trips"], "local"),
        **{"u": "input", "k": "parameter", "rest": "calculatedParameter"},
    }
    unknowns = description.outputs + description.derivatives
    reads = {unknown.variable.name: " ".join(known.name for known in unknown.dependencies) for unknown in unknowns}
    assert reads == {"x": "x", "y": "y", "sum": "x u", "square": "y", "der(x)": "x u", "der(y)": "x y"}


@pytest.mark.parametrize("kind", KINDS)
def test_inputs(plant, kind):
    steps = np.array([(0, 0), (1, 0), (1, 0.5), (2, 0.5), (2, 2), (3, 2)], dtype=[("time", float), ("u", float)])
    options = {"input": steps, "start_values": {"k": 4}, "output": ["x", "y", "sum", "trips"], "output_interval": 0.25}
    result = simulate(plant, kind, **options)
    x = 3 + (2 * (1 - 1 / math.e) - 3) / math.e
    assert (result["y"][0], result["trips"][6]) == (8, 0)
    assert [result[name][-1] for name in ("x", "sum", "trips")] == pytest.approx([x, x + 2, 1], rel=1e-6)


def test_an_indicator_locates_a_condition_on_an_input(plant):
    ramp = np.array([(0, 0), (3, 3)], dtype=[("time", float), ("u", float)])
    options = {"input": ramp, "start_values": {"k": 0.1}, "output": ["trips"], "output_interval": 0.4}
    result = fmpy.simulate_fmu(plant, fmi_type="ModelExchange", **options)
    assert result["time"][result["trips"] == 1][0] == pytest.approx(1.5, abs=1e-9)


def test_directional_derivatives(plant):
    with instance(plant, "ModelExchange") as unit:

        def along(unknowns, knowns, *seeds):
            return unit.getDirectionalDerivative(unit.places(unknowns), unit.places(knowns), seeds)

        unit.set("x u", 0.5, 1)
        unit.enterInitializationMode()
        assert along("y rest der(x) der(y) square", "k", 1) == [2, 2, 1, -1, 16]
        unit.exitInitializationMode()
        unit.newDiscreteStates()
        assert along("der(x) der(y) sum square x", "x y u", 1, 10, 100) == [199, -9, 101, 80, 1]
        unit.set("u", 2)
        assert unit.get("gain trips") == [4, 0]
        unit.newDiscreteStates()
        assert along("der(x)", "u", 1) + unit.get("trips") == [0, 1]
        with pytest.raises(FMICallException):
            along("der(x)", "square", 1)


def test_states_and_instances(plant):
    def start(unit, u):
        unit.set("u", u)
        unit.enterInitializationMode()
        unit.exitInitializationMode()

    with instance(plant, "CoSimulation") as one, instance(plant, "CoSimulation") as other:
        start(one, 1)
        start(other, 0.5)
        for unit in (one, other):
            unit.doStep(0, 0.5004)
        saved = one.getFMUstate()
        for unit in (one, other):
            unit.doStep(0.5004, 0.4996)
        assert one.get("x") + other.get("x") == pytest.approx([2 - 2 / math.e, 1 - 1 / math.e], rel=1e-11)
        first = one.get("x y")
        copy = other.deSerializeFMUstate(one.serializeFMUstate(saved))
        for unit, state in ((one, saved), (other, copy)):
            unit.setFMUstate(state)
            unit.freeFMUstate(state)
            unit.doStep(0.5004, 0.4996)
            assert unit.get("x y") == first

        mistakes = [
            lambda: one.doStep(0, 1),
            lambda: one.doStep(1, -0.5),
            lambda: one.set("sum", 1),
            lambda: one.set("u", math.nan),
            lambda: one.getReal([99]),
            lambda: one.deSerializeFMUstate(b"junk"),
            one.enterInitializationMode,
        ]
        for mistake in mistakes:
            with pytest.raises(FMICallException):
                mistake()
        one.reset()
        start(one, 1)
        one.doStep(0, 1)
        assert one.get("x y") == first


def test_a_stop_a_failure_and_odd_names(fmu, capsys):
    text = "param push = 4, γ = 1\ninit θ' = 0, θ = 0, v[1] = 1\nθ'' = γ\nv[1]' = push - 3*sign(v[1])\n"
    path = fmu(text + "output γ\nwhen θ > 2: stop\n", "--step", 0.01)
    for kind in KINDS:
        last = fmpy.simulate_fmu(path, fmi_type=kind)[-1]
        assert [last[name] for name in ("time", "θ'", "v[1]")] == pytest.approx([2, 2, 3], rel=1e-5)
        with pytest.raises(FMICallException):
            simulate(path, kind, start_values={"push": 2})
        assert "slides along a switch" in capsys.readouterr().out


def test_roots_add_no_variables(fmu):
    path = fmu("init a = 1, b = 1\na' = -sqrt(a)\nb' = sqrt(a) - sqrt(b)", **WITHOUT_CC)
    names = [variable.name for variable in fmpy.read_model_description(path).modelVariables]
    assert names == ["a", "b", "der(a)", "der(b)"]


def test_the_source_agrees_with_the_standards_headers(plant, tmp_path, strict, clang):
    source = zipfile.ZipFile(plant).extract("sources/model.c", tmp_path)
    headers = ["-include", Path(fmpy.__file__).parent / "c-code" / "fmi2Functions.h"]
    subprocess.run([clang, *strict, *headers, "-fsyntax-only", source], check=True)
    prefixed = ["-DFMI2_FUNCTION_PREFIX=mine_", "-shared", "-fPIC", "-o", tmp_path / "m.so"]
    subprocess.run(["cc", *strict, *prefixed, source, "-lm"], check=True)
    library = ctypes.CDLL(str(tmp_path / "m.so"))
    assert all(hasattr(library, f"mine_fmi2{name}") for name in ("DoStep", "SetString", "GetStatus"))


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--input x", "'x' is none"),
        ("--input trips", "sets 'trips'"),
        ("--method rodas5p", "give --step"),
        ("--solver", "only with --step"),
        ("--precision single", "are doubles"),
    ],
)
def test_refusals(odec, tmp_path, flags, complaint):
    assert complaint in odec("export", "-", *flags.split(), "-o", tmp_path / "m.fmu", stdin=PLANT, code=2).stderr
    assert list(tmp_path.iterdir()) == []

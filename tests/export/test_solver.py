"""`odec export --solver`, against closed forms and against odec's own runs."""

import math
import re
import subprocess
from pathlib import Path

import pytest

MODELS = sorted((Path(__file__).parent.parent.parent / "models").glob("*.ode"))
REFUSED = {
    **dict.fromkeys(["akzo_nobel", "andrews_squeezer", "car_axis", "transistor_amplifier"], "a model with constraints"),
    **dict.fromkeys(["henon", "logistic_map"], "a map"),
    "mackey_glass": "a model with delays",
    "noisy_neuron": "a model with noise",
}
# The others run with lil4 at 0.01, over their whole spans.
RUNS = {
    "arenstorf": ("dop853", 0.0005),
    "brusselator": ("rk4", 0.005),
    "chua": ("lil4", 0.002, 20),
    "duffing": ("lil4", 0.01, 60),
    "n_body": ("ab4", 0.005),
    "oregonator": ("rodas5p", 0.002),
    "robertson": ("bdf2", 10),
    "hires": ("bdf4", 0.1),
    "lorenz": ("esimm4", 0.01, 10),
    "tdhlm_problem1": ("tdhlm2", 0.01),
    "tdhlm_problem2": ("tdmm2", 0.01),
}
SMOOTH = "init x = 1, y = 0\nx' = y\ny' = -sin(x) - 0.3*y^3 + cos(2*t)\noutput energy = y^2/2 - cos(x)\n"
SOME_METHODS = [
    *["euler", "heun", "rk4", "dop853", "rodas5p", "taylor", "lil1", "lil4", "bdf1", "am2", "ab3", "milne"],
    *["cd", "esimm5-full", "tdhlm3", "tdmm1"],
    "lil3 --corrector pec",
    "am4 --corrector pece",
    "esimm4 --base midpoint",
    "esimm3 --cd-order y,x",
]


def assert_agrees(exported, rows, tolerance):
    exported.start(rows[0]["t"])
    ours = [exported.at(row["t"]) for row in rows]
    for name in rows[0]:
        expected = [row[name] for row in rows]
        # An output may be a difference of far larger states.
        allowed = tolerance * max(map(abs, expected)) + 1e-13 * max(map(abs, rows[-1].values()))
        assert [row[name] for row in ours] == pytest.approx(expected, abs=allowed), name


@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_every_model_agrees_with_its_run_or_is_refused(odec, solver, model):
    if model.stem in REFUSED:
        refused = odec("export", model, "--solver", "--method", "rk4", "--step", 1, code=2)
        assert refused.stdout == "" and f"{REFUSED[model.stem]} cannot be exported" in refused.stderr
        return
    method, step, *end = RUNS.get(model.stem, ("lil4", 0.01))
    flags = ["--method", method, "--step", step]
    rows = odec(model, *flags, "--every", 100 * step, *(["--to", *end] if end else [])).rows
    # The two find a crossing on different dense outputs, each as good as a step.
    has_crossings = model.stem in ("chua", "izhikevich")
    assert_agrees(solver(model, *flags), rows[:-1] or rows, 1e-3 if has_crossings else 1e-7)


def test_each_method_runs_its_own_formula(odec, solver, full):
    """At this step the methods' errors are far larger than what is allowed here, so no other formula would pass."""
    every = [line.split()[0] for line in odec("methods").stdout.splitlines()[1:] if line.strip()]
    methods = SOME_METHODS + [name for name in every if full and name not in ("milstein", "ito-taylor")]
    own = ["--rho 1,0,-1 --sigma 1/3,4/3,1/3", "--rho 1,-1 --sigma 0.6,0.4", "--rho 1,-1,0 --sigma 3/2,-1/2"]
    for words in [f"--method {method}" for method in methods] + own[: 3 if full else 1]:
        step = 0.4 if "dop853" in words or "taylor" in words else 0.05
        flags = [*words.split(), "--step", step, *(["--rtol", 0.01] if "taylor" in words else [])]
        exported = solver(SMOOTH, *flags)
        assert_agrees(exported, odec("-", *flags, "--to", 4, stdin=SMOOTH).rows, 2e-11)
        assert exported.run.steps == round(4 / step) and exported.run.starting_steps <= 6, words


@pytest.mark.parametrize("method", ["rk4", "lil5"])
def test_generated_hybrid_models(solver, hybrid, method):
    text, truth, times = hybrid()
    exported = solver(text, "--method", method, "--step", 0.002).start()
    for t in times:
        row = exported.at(t)
        assert {name: row[name] for name in truth(t)} == pytest.approx(truth(t), abs=2e-8), (t, text)


def test_generated_hybrid_models_in_single_precision(solver, hybrid, seed):
    text, truth, times = hybrid(without=["graze"])
    method = ["rk4", "bdf3", "rodas5p", "am4", "esimm4"][seed % 5]
    exported = solver(text, "--method", method, "--step", 0.005, "--precision", "single").start()
    for t in times:
        row = exported.at(t)
        assert {name: row[name] for name in truth(t)} == pytest.approx(truth(t), abs=3e-3), (t, text)


def test_every_function_in_single_precision(solver):
    formulas = {
        "besselj(0, x) + bessely(0, x) + besseli(0, x)": 0.397984859446109 + 0.452027000181635 + 1.863964962073840,
        "lgamma(x) + factorial(x)": math.lgamma(1.7) + math.gamma(2.7),
        "mod(-x, 1.5) + heav(x) + sign(x) + min(x, 1) + max(x, 2) + x^x": 6.3 + 1.7**1.7,
        "(x - 1.7)/(exp(x - 1.7) - 1)": 1,
    }
    text = "init x = 1.7\nx' = 0\n" + "".join(f"init u{i} = 0\nu{i}' = {f}\n" for i, f in enumerate(formulas))
    exported = solver(text, "--method", "bdf1", "--step", 1, "--precision", "single", optimise=True).start()
    assert list(exported.at(1).values())[2:] == pytest.approx(list(formulas.values()), rel=1e-6)


def test_the_times_asked_for_change_none_of_the_methods_steps(solver):
    exported = solver(SMOOTH, "--step", 0.01)
    at_once = exported.start().at(3)
    exported.start()
    for k in range(8, 700):
        exported.at(k * 0.00427)
    assert exported.at(3) == at_once and exported.run.starting_steps == 3


def test_a_copy_of_the_run_is_a_checkpoint(solver, root):
    exported = solver(root / "models" / "bouncing_ball.ode", "--step", 0.01, optimise=True).start()
    exported.at(0.777)
    saved = exported.memory.raw
    first = exported.at(2.5)
    exported.memory.raw = saved
    assert exported.run.t == 0.777 and exported.at(2.5) == first
    assert exported.advance(1) == exported.advance(math.nan) == -1 and exported.advance(2.6) == 0

    # The impacts pile up at a known time, and the ball must not fall through.
    status = exported.advance(10)
    assert "ever more often" in exported.message(status) and exported.advance(11) == status
    assert exported.row() == pytest.approx({"t": 9 * math.sqrt(2 / 9.81), "h": 0, "h'": 0}, abs=1e-6)


def test_a_host_changes_values(solver):
    text = "param u = 0, k = 1, twice = 2*k, count = 0\ninit x = twice\nx' = u - x\n"
    exported = solver(text + "at 0: x = x + k\nwhen u > 3: count = count + 1\n", "--step", 0.001).start()
    assert exported["x"] == 3
    exported["k"] = 2
    assert exported.at(1)["x"] == pytest.approx(6 / math.e, rel=1e-11)
    exported["u"], exported["x"], exported["k"] = 4, 1, 5
    assert exported.at(2)["x"] == pytest.approx(4 - 3 / math.e, rel=1e-11)
    assert (exported["twice"], exported["count"], exported.run.starting_steps) == (10, 1, 6)
    exported["twice"] = 7
    exported.at(2.1)
    exported["k"] = 1
    exported.at(2.2)
    assert exported["twice"] == 7
    exported["x"] = math.nan
    assert "not finite" in exported.message(exported.advance(3))

    # A change of p restarts the method, and feeding does not.
    for change, starting_steps in ((exported.__setitem__, 1000), (exported.feed, 3)):
        exported.start()
        for frame in range(1000):
            change("u", math.sin(frame / 1000))
            exported.at((frame + 1) / 1000)
        assert exported["x"] == pytest.approx(3.5 / math.e + (math.sin(1) - math.cos(1)) / 2, abs=1e-3)
        assert exported.run.starting_steps == starting_steps


@pytest.mark.parametrize("method", ["rk4", "bdf2"])
def test_events_of_one_instant(odec, solver, method):
    text = """
        init a = 0, b = 0, c = 0, d = 0, e = 1000.1, f = 1000.1
        a' = 0; b' = 0; c' = 0; d' = 0; e' = 1; f' = 0
        when t >= 0.3: a = 1
        when t > 0.3: b = 1
        when t > 0: c = 1
        at 0.5: c = 10*c
        when t >= 0.5: c = c + 1
        when c > 10: d = d + 1
        when e - f > 0.25: e = 3*e - 2*f - 0.5 + 1e4/3, f = f + 1e4/3, d = d + 10
        when t > 0.85: stop
        output late = t > 0.4
    """
    flags = ["--method", method, "--step", 0.1]
    exported = solver(text, *flags).start()
    rows = odec("-", *flags, "--at", "0,0.1,0.3,0.4,0.5,0.6,2", stdin=text).rows
    assert [(row["a"], row["b"], row["c"], row["d"]) for row in rows[2:5]] == [
        (1, 0, 1, 10),
        (1, 1, 1, 10),
        (1, 1, 11, 11),
    ]
    assert_agrees(exported, rows[:-1], 1e-12)
    assert exported.advance(2) == exported.advance(3) == 1 and exported.row() == pytest.approx(rows[-1])


@pytest.mark.parametrize(
    ("text", "flags", "cause", "when"),
    [
        ("init v = 1\nv' = 2 - 3*sign(v)", "--method rk4", "slides", 1),
        ("init x = 1\nx' = x^2", "--method bdf2", "could not be solved", 1),
        ("init x = 1\nx' = log(1 - t)", "--method ab2", "not finite", 1),
        ("init x = 1\nx' = -300*x", "--method euler", "unstable", 0.38),
        ("init x = 0\nx' = 1\nwhen x > 1: x = 1", "--method heun", "without end", 1),
        ("param gap = -1\ninit x = 0\nx' = 1\nevery gap: x = 0", "--method euler", "period", 0),
    ],
)
def test_a_run_that_cannot_go_on_says_why(solver, text, flags, cause, when):
    exported = solver(text, *flags.split(), "--step", 0.01).start()
    assert cause in exported.message(exported.advance(3))
    assert exported.run.t == pytest.approx(when, abs=0.05)
    assert ("slides" in exported.warnings) == (cause == "slides")


@pytest.mark.parametrize("method", ["bdf3", "ab3"])
def test_a_spike_that_is_too_quick_for_t_to_tell(solver, method):
    """The values are from SciPy, in arc length."""
    text = """
        init V = -70.6, w = 0, n = 0
        V' = (-30*(V + 70.6) + 30*exp(V + 50.4) - w + 800)/281
        w' = (4*(V + 70.6) - w)/144
        n' = 0
        when V > 0: V = -60, w = w + 80.5, n = n + 1
    """
    row = solver(text, "--method", method, "--step", 0.005).start().at(300)
    assert (row["n"], row["w"]) == pytest.approx((6, 215.1075412), abs=0.1)


def test_a_corner_at_which_a_state_rests(solver):
    """A tank spills into an empty one with a hole. The values are from brute force."""
    text = "init a = 0, b = 0\nlet f = 0.5*max(a - 1, 0)^1.5\na' = 0.3 - f\nb' = f - 0.6*sqrt(max(b, 0))"
    row = solver(text, "--step", 0.02).start().at(20)
    assert (row["a"], row["b"]) == pytest.approx((1.711352, 0.2497009), abs=1e-5)


def test_long_steps_on_a_stiff_model(solver, root, golden):
    model = root / "models" / "robertson.ode"
    for method in ("tdmm2", "lil4"):
        row = solver(model, "--method", method, "--step", 10).start().at(1e5)
        assert row == pytest.approx(golden("robertson", 1e5), rel=1e-3)
    # Here the formula's only solutions have negative amounts in the thousands.
    exported = solver(model, "--method", "bdf3", "--step", 2.5e7).start()
    assert "could not be solved" in exported.message(exported.advance(1e9))


def test_time_may_be_a_unix_timestamp(solver):
    exported = solver("init x = 1\nx' = -x\nevery 0.3: x = x + 1", "--step", 0.001).start(1.7e9)
    assert exported.at(1.7e9 + 0.5)["x"] == pytest.approx(2 * math.exp(-0.5) + math.exp(-0.2), abs=1e-5)


@pytest.mark.parametrize("method", ["bdf1", "bdf3", "rodas5p", "taylor", "tdmm2"])
def test_a_start_on_a_branch_point(solver, method):
    root = math.sqrt(solver("init x = 0\nx' = 1 - sqrt(x)", "--method", method, "--step", 0.001).start().at(1)["x"])
    assert -2 * (root + math.log(1 - root)) == pytest.approx(1, abs=3e-3 if method == "bdf1" else 1e-4)


def test_the_manuals_example(odec, root, tmp_path):
    flags = ["--solver", "--method", "rk4", "--step", 0.001, "--prefix", "ball"]
    odec("export", "models/bouncing_ball.ode", *flags, "-o", tmp_path / "ball.h")
    subprocess.run(["cc", "-I.", root / "apps" / "examples" / "c" / "firmware.c", "-lm"], cwd=tmp_path, check=True)
    flight = 1 - math.sqrt(2 / 9.81)
    height = flight * (0.9 * math.sqrt(2 * 9.81) - 9.81 * flight / 2)
    assert subprocess.check_output([tmp_path / "a.out"], text=True) == f"h = {height:.6f}\n"


def test_the_file_stands_alone(odec, tmp_path, strict, clang):
    """Two models in one file, names that C or we might trip over, and a host that sees only the declarations."""
    text = (
        "table γ = cubic(0: 1, 1: 3, 2: 2)\nparam mode = 1\ninit ñ = 0\nñ' = min(γ(t), 2*mode)\nevery γ(mode): ñ = 0\n"
    )
    for prefix, precision in (("one", "double"), ("two", "single")):
        flags = ["--solver", "--step", 0.1, "--prefix", prefix, "--precision", precision]
        odec("export", "-", *flags, "-o", tmp_path / f"{prefix}.c", stdin=text)
    (tmp_path / "both.c").write_text('#include "one.c"\n#include "two.c"\n')
    (tmp_path / "host.cpp").write_text(
        '#define one_DECLARATIONS_ONLY\n#include "one.c"\n'
        "int main() { one_run run; one_start(&run, 0); return one_advance(&run, 3) != 0 || run.x[0] != 0; }\n"
    )
    subprocess.run([clang, *strict, "-c", "both.c"], cwd=tmp_path, check=True)
    subprocess.run([clang, "host.cpp", "both.o", "-lm", "-o", "host"], cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "host"], check=True)
    code = re.sub(r"(?s)/\*.*?\*/", "", (tmp_path / "one.c").read_text())
    assert set(re.findall(r"#include <(.*)>", code)) == {"float.h", "math.h", "stddef.h"}
    assert re.findall(r"(?m)^ *static (?!const|.*\(|one_routine \*const).*", code) == []


@pytest.mark.parametrize(
    ("text", "flags", "complaint"),
    [
        ("", "--solver", "give --step"),
        ("", "--step 1", "only with --solver"),
        ("", "--solver --step 1 --input k", "--input is for"),
        ("", "--solver --step 1 --method milstein", "milstein cannot be exported"),
        ("", "--precision double-double", "single"),
        ("param tiny = 1e-50", "--precision single", "1e-50, which is outside the range of a float"),
        ("when x > 2 after 1: x = 0", "--solver --step 1", "a delayed event cannot be exported"),
        ("at 1: x = normal(0, 1)", "--solver --step 1", "random draws cannot be exported"),
        ("init u[i] = 1 for i in 1..400\nu[i]' = x for i in 1..400", "--solver --step 1", "at most 300 states"),
    ],
)
def test_refusals(odec, tmp_path, text, flags, complaint):
    (tmp_path / "m.c").write_text("kept")
    model = f"param k = 1\ninit x = 1\nx' = -k*x\n{text}\n"
    assert complaint in odec("export", "-", *flags.split(), "-o", tmp_path / "m.c", stdin=model, code=2).stderr
    assert (tmp_path / "m.c").read_text() == "kept"


def test_a_suffix_of_another_format_brings_a_warning(odec, tmp_path):
    for name, warns in (("m.c", False), ("m.h", False), ("m", False), ("m.py", True), ("m.zip", True)):
        assert ("will hold C99" in odec("export", "models/lorenz.ode", "-o", tmp_path / name).stderr) == warns

"""Each command on each kind of model: it is right, or it says that it cannot serve it."""

from math import exp, sin

import pytest
from pytest import approx

MODELS = {
    "schedule": "x' = -a*x\nevery 4 from 1: x = x + 1",
    "delayed event": "x' = -a*x\nwhen t > 1 after 4: x = x + 1",
    "table": "table u = linear(0: 0, 5: 1)\nx' = -a*u(t)*x",
    "delays": "history x = sin(t)\nx' = -a*x(t - pi/2)",
    "constraints": "unknown z = 0\nx' = z\n0 = z + a*x",
    "noise": "noise w\nx' = -a*x + x*w\nsolver method = milstein, step = 0.01",
    "random draws": "param u = uniform(1, 1 + 1e-12)\nx' = -a*u*x",
    "map": "next x = a*x*(1 - x) + x*normal(0, 0.1)",
}
ENDS = {
    "schedule": exp(-10) + exp(-9) + exp(-5) + exp(-1),
    "delayed event": (exp(-1) + 1) * exp(-5),
    "table": exp(-7.5),
    "delays": sin(10),
    "constraints": exp(-10),
    "random draws": exp(-10),
}


@pytest.fixture
def run(odec):
    def on(kind, command, *flags, **options):
        start = "" if kind == "delays" else f"init x = {0.5 if kind == 'map' else 1}\n"
        return odec(command, "-", *flags, stdin=f"param a = 1\n{start}{MODELS[kind]}\n", **options)

    return on


@pytest.mark.parametrize(
    "kind, line",
    [
        ("schedule", "schedules   1"),
        ("delayed event", "events      1"),
        ("table", "tables      1: u"),
        ("delays", "delays      1"),
        ("constraints", "unknowns    1: z"),
        ("noise", "noises      1: w"),
        ("random draws", "states      1: x = 1"),
        ("map", "method      map"),
    ],
)
def test_check_describes_it_without_internal_names(run, kind, line):
    text = run(kind, "check", "--seed", 1).stdout
    assert line in text.splitlines() and "(" not in text


def test_noise_needs_no_step_where_nothing_runs(odec):
    model = "noise w\ninit x = 1\nx' = x*w\n"
    assert "--step" in odec("check", "-", stdin=model).stdout
    assert "df[x]/dx = w" in odec("show", "-", "jacobian", stdin=model).stdout


@pytest.mark.parametrize(
    "kind, lines",
    [
        ("schedule", ["df[x]/dx = -a"]),
        ("table", ["u_piece(t)", "# A table"]),
        ("constraints", ["df[x]/dz = 1", "dg[1]/dx = a", "dg[1]/dz = 1"]),
        ("map", ["next value", "= normal(0, 1)"]),
    ],
)
def test_the_jacobian(run, kind, lines):
    text = run(kind, "show", "jacobian").stdout
    assert all(line in text for line in lines) and "(key)" not in text


@pytest.mark.parametrize("kind", MODELS)
def test_show_and_export(run, kind):
    assert "define " in run(kind, "show", "llvm").stdout
    for view in ("derivatives", "split"):
        done = run(kind, "show", view, code=None)
        if kind in ("delays", "constraints", "noise", "map"):
            assert (done.returncode, done.stdout) == (2, "") and kind in done.stderr
        else:
            assert done.returncode == 0 and "a*" in done.stdout
    assert run(kind, "show", "jacobian", code=None).returncode == (2 if kind == "delays" else 0)
    refused = run(kind, "export", code=2)
    assert refused.stdout == "" and f"{kind} cannot be exported" in refused.stderr


@pytest.mark.parametrize("kind", ENDS)
def test_verify_finds_the_true_error(run, kind):
    done = run(kind, "run", "--method", "ab2", "--step", 0.01, "--final", "--verify", "--stats")
    assert done.stats["error_estimate"] == approx(abs(done.rows[0]["x"] - ENDS[kind]), rel=0.01)


@pytest.mark.parametrize("kind", ENDS)
def test_order_and_compare(run, kind):
    *_, last = run(kind, "order", "--methods", "am2", "--steps", 0.01).stdout.splitlines()
    assert float(last.split(",")[4]) == approx(2, abs=0.1)
    *_, last = run(kind, "compare", "--methods", "dop853", "--tolerances", 1e-6).stdout.splitlines()
    assert float(last.split(",")[3]) < 1e-4


@pytest.mark.parametrize("kind", ["noise", "map"])
@pytest.mark.parametrize("command", ["run --verify", "order --methods euler", "compare --methods euler"])
def test_what_has_no_reference_is_refused(run, kind, command):
    done = run(kind, *command.split(), code=2)
    assert done.stdout == "" and kind in done.stderr


@pytest.mark.parametrize("kind", MODELS)
def test_a_picture_leaves_the_numbers_as_they_were(run, kind, tmp_path):
    assert run(kind, "run", "--plot", tmp_path / "a.svg").stdout == run(kind, "run").stdout
    assert ("#gpPt6" in (tmp_path / "a.svg").read_text()) == (kind == "map")


@pytest.mark.parametrize("command", ["analyze", "stability"])
@pytest.mark.parametrize("method", ["milstein", "ito-taylor"])
def test_methods_for_noise_are_listed_but_not_analysed(odec, command, method):
    assert method in odec("methods").stdout
    assert "for noise" in odec(command, method, code=2).stderr

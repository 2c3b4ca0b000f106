"""The flags of a run, and the other commands, as a user types them."""

import math
import re
import subprocess

import pytest

ROSSLER = "models/rossler.ode"
DECAY = "param k = 1\nconst N = 1\ninit x = N\nx' = -k*x\noutput twice = 2*x\ntime 0 .. 1\n"


def times(result):
    return [row["t"] for row in result.rows]


def test_default_run_prints_1001_rows_and_nothing_else(odec):
    result = odec("-", stdin=DECAY)
    assert result.stdout.startswith("t,x,twice\n0,1,2\n")
    assert result.stderr == ""
    assert times(result) == pytest.approx([i / 1000 for i in range(1001)], abs=1e-15)
    assert [row["x"] for row in result.rows] == pytest.approx([math.exp(-t) for t in times(result)], rel=1e-7)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--step 0.375", [0, 0.375, 0.75, 1]),
        ("--method rk4 --step=0.125 --every 0.5", [0, 0.5, 1]),
        ("--every 0.375", [0, 0.375, 0.75, 1]),
        ("--at 0.25,1/2 --at 1", [0.25, 0.5, 1]),
        ("--final", [1]),
        ("--from -1 --to -2 --every 0.5", [-1, -1.5, -2]),
        ("--to 2*pi --final", [2 * math.pi]),
    ],
)
def test_rows_asked_for(odec, flags, expected):
    assert times(odec("-", *flags.split(), stdin=DECAY)) == expected


def test_rows_never_change_the_steps(odec):
    results = [odec(ROSSLER, "--stats", *flags.split()) for flags in ("--final", "--every 0.001", "--every step")]
    assert len({(result.stats["steps"], result.stdout.splitlines()[-1]) for result in results}) == 1
    assert len(results[2].rows) == results[2].stats["steps"] + 1
    assert results[0].stats.keys() >= {"method", "rejected", "rhs_evals", "compile_seconds", "solve_seconds"}


@pytest.mark.parametrize(
    ("setting", "expected"), [("k=2", math.exp(-2)), ("x=3", 3 / math.e), ("N=5", 5 / math.e), ("k=0,x=1/4", 0.25)]
)
def test_set(odec, setting, expected):
    assert odec("-", "--set", setting, "--final", stdin=DECAY).rows[0]["x"] == pytest.approx(expected, rel=1e-7)


def test_columns(odec):
    assert odec("-", "--columns", "twice,t", "--at", "0", stdin=DECAY).stdout.startswith("twice,t\n2,0\n")
    result = odec("models/brusselator.ode", "--set", "N=2", "--columns", "v,u[2]", "--final")
    assert list(result.rows[0]) == ["v[1]", "v[2]", "u[2]"]


@pytest.mark.parametrize("number", ["0.1", "1e+23", "-2.2250738585072014e-308", "5e-324", "0.30000000000000004"])
def test_numbers_are_the_shortest_that_read_back(odec, number):
    assert odec("-", "--final", "--columns", "x", stdin=f"init x = {number}\nx' = 0\n").stdout == f"x\n{number}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "no model"),
        ("missing.ode", "missing.ode: error: cannot read"),
        ("/dev/zero", "/dev/zero: error"),
        ("models", "Is a directory"),
        ("chekc x.ode", "did you mean 'check'"),
        (f"{ROSSLER} --mehtod lil4", "did you mean '--method'"),
        (f"{ROSSLER} --method lil9", "lil9"),
        (f"{ROSSLER} --step", "--step needs a value"),
        (f"{ROSSLER} --step 0,1", "write decimals with a point"),
        (f"{ROSSLER} --step 0", "step"),
        (f"{ROSSLER} --rtol -1", "rtol"),
        (f"{ROSSLER} --to nan", "not a finite number"),
        (f"{ROSSLER} --every 0", "error"),
        (f"{ROSSLER} --at 41", "41"),
        (f"{ROSSLER} --final --at 1", "only one of"),
        (f"{ROSSLER} --set c", "NAME=VALUE"),
        (f"{ROSSLER} --set cc=1", "'cc'"),
        (f"{ROSSLER} --columns t,w", "no column 'w'"),
        (f"{ROSSLER} --max-steps 1.5", "whole number"),
        (f"{ROSSLER} --corrector pce", "did you mean"),
        (f"{ROSSLER} {ROSSLER}", "unexpected argument"),
    ],
)
def test_bad_flags_exit_2_and_print_no_rows(odec, arguments, message):
    result = odec(*arguments.split(), code=2)
    assert message in result.stderr
    assert result.stdout == ""


def test_every_bad_flag_is_reported(odec):
    assert odec(ROSSLER, "--step", "a", "--to", "b", "--nope", code=2).stderr.count("error:") == 3


def test_a_bad_model_is_shown_with_a_caret(odec):
    lines = odec("-", stdin="param rate = 1\ninit x = 1\nx' = -rat*x\n", code=2).stderr.splitlines()
    assert re.match(r"<stdin>:3:7: error: .*'rate'", lines[0])
    assert lines[2].index("^") == lines[1].index("rat")


def test_max_steps_keeps_the_rows(odec):
    result = odec(ROSSLER, "--method", "rk4", "--step", "0.125", "--max-steps", "8", "--stats", code=1)
    assert times(result) == [i / 8 for i in range(9)]
    assert "max-steps" in result.stderr
    assert result.stats["steps"] == 8


@pytest.mark.parametrize("flags", ["", "--method lil4 --step 1e-3"])
def test_timeout_ends_a_run(odec, flags):
    result = odec(ROSSLER, *flags.split(), "--to", "1e10", "--every", "1e9", "--timeout", "0.2", code=1)
    assert "timeout" in result.stderr
    assert times(result)[0] == 0


def test_check_summarises(odec):
    summary = odec("check", ROSSLER, "--set", "c=4", "--set", "x=2").stdout
    for part in ("x = 2, y = 1, z = 1", "a = 0.2, b = 0.2, c = 4", "6 of 9 entries", "0 .. 40"):
        assert part in summary
    assert "warning:" in odec("check", "-", stdin="x' = 1").stderr


def test_every_listed_method_runs(odec):
    listed = [line.split() for line in odec("methods").stdout.splitlines()[1:]]
    assert {"lil4", "esimm6-full", "tdhlm6", "bdf", "taylor", "auto"} <= {name for name, *_ in listed}
    for name, _, steps, *_ in listed:
        flags = ["--step", "0.001"] if steps == "fixed" else []
        result = odec("-", "--method", name, "--final", *flags, stdin=DECAY)
        assert result.rows[0]["x"] == pytest.approx(1 / math.e, rel=1e-3), name


def test_help_and_the_manual_cover_each_other(odec, root):
    manual = "".join(page.read_text() for page in (root / "docs").glob("*.md"))
    commands = re.findall(r"^  (\w+) ", odec("--help").stdout.partition("Commands")[2], flags=re.MULTILINE)
    assert {"run", "check", "show", "export", "methods"} <= set(commands)
    flags = set()
    for command in commands:
        flags |= set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", odec(command, "--help").stdout, flags=re.MULTILINE))
    assert [flag for flag in sorted(flags) if flag not in manual] == []
    assert set(re.findall(r"--[a-z-]{2,}(?<!-)", (root / "docs" / "cli.md").read_text())) <= flags | {
        "--help",
        "--version",
    }
    assert re.fullmatch(r"odec \d+\.\d+\.\d+\n", odec("--version").stdout)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("che", ["check"]),
        ("m.ode --rt", ["--rtol"]),
        ("m.ode --method tay", ["taylor"]),
        ("m.ode --corrector p", ["pece", "pec"]),
        ("m.ode --base = m", ["midpoint"]),
        ("show m.ode j", ["jacobian"]),
        ("export m.ode --pre", ["--precision", "--prefix"]),
    ],
)
def test_completion(odec, root, tmp_path, typed, offered):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _odec "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    command = ["bash", "-c", script, root / "scripts" / "packaging" / "completion.bash", odec.path, *typed.split()]
    assert subprocess.check_output(command, text=True, cwd=tmp_path).split() == offered


def test_verify_leaves_the_rows_and_adds_to_the_stats(odec):
    decay, flags = "init x = 1\nx' = -x\ntime 0 .. 1\n", ("-", "--method", "ab1", "--step", 0.01)
    plain, checked = odec(*flags, "--stats", stdin=decay), odec(*flags, "--stats", "--verify", stdin=decay)
    assert checked.stdout == plain.stdout and "error_estimate" not in plain.stats
    assert checked.stats["error_estimate"] == pytest.approx(math.exp(-1) - 0.99**100, rel=0.01)
    assert (checked.stats["trusted_until"], checked.stats["steps"]) == (1, 100)
    assert "verify: about 2 digits hold throughout" in checked.stderr


def test_verify_writes_an_unknown_error_as_null(odec):
    result = odec(
        "-", "--method", "ab1", "--step", 0.05, "--to", 1.05, "--verify", "--stats", stdin="init x = 1\nx' = x^2"
    )
    assert result.stats["error_estimate"] is None and result.stats["trusted_until"] < 1


def test_a_file_that_asks_for_eulers_method_is_warned_of_another(odec):
    text = "x'=-x\ninit x=1\n@ meth=euler,dt=.25,total=1\ndone\n"
    for flags in ((), ("--step", 0.25), ("--method", "rk4", "--step", 0.25)):
        assert "give --method euler and --step 0.25" in odec("-", *flags, stdin=text).stderr
    result = odec("-", "--method", "ab1", "--step", 0.25, stdin=text)
    assert (result.stderr, result.rows[-1]["x"]) == ("", pytest.approx(0.75**4))
    assert odec("-", stdin=text.replace("euler", "rk4")).stderr == ""

"""Files, pipes, terminals and signals."""

import os
import pty
import resource
import select
import signal
import subprocess
from contextlib import contextmanager

import pytest

MODEL = "init x = 1, y = 0\nx' = y\ny' = -x\n"
ENDLESS = ["--method", "rk4", "--step", "0.001", "--to", "1e10"]
PATIENCE = 60


@pytest.fixture
def model(tmp_path):
    (tmp_path / "spring.ode").write_text(MODEL)
    return tmp_path / "spring.ode"


@contextmanager
def running(odec, *arguments, **options):
    def as_in_a_shell():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    with subprocess.Popen([odec.path, *arguments], text=True, preexec_fn=as_in_a_shell, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_file_gets_what_standard_output_would(odec, model, tmp_path):
    target = tmp_path / "it's $(a) file.csv"
    target.write_text("old\n" * 100_000)
    assert odec(model, "-o", target).stdout == ""
    assert target.read_text() == odec(model).stdout


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("x' = (", "run -"),
        ("x' = (", "export -"),
        ("x' = (", "show - jacobian"),
        (MODEL, "run - --method nope"),
        (MODEL, "run - --columns z"),
        (MODEL, "run - --set k=1"),
        (MODEL, "run - --method cd --step 0.1 --cd-order x"),
    ],
)
def test_bad_input_neither_destroys_nor_makes_a_file(odec, tmp_path, text, arguments):
    (tmp_path / "old.csv").write_text("precious")
    for name in ("old.csv", "new.csv"):
        odec(*arguments.split(), "-o", tmp_path / name, stdin=text, code=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_the_model_is_never_overwritten(odec, model, tmp_path):
    (tmp_path / "link").symlink_to(model)
    assert "input itself" in odec(model, "-o", tmp_path / "link", code=2).stderr
    assert model.read_text() == MODEL


@pytest.mark.parametrize(
    "command",
    [
        "run rain.ode -o {}.csv",
        "run rain.ode --log-steps {}.csv",
        "run rain.ode --plot {}.svg",
        "sweep rain.ode --vary k=1:2:2 -o {}.csv",
        "sweep rain.ode --vary k=1:2:2 --plot {}.svg",
        "steady rain.ode -o {}.csv",
        "lyapunov rain.ode -o {}.csv",
        "show rain.ode jacobian -o {}.csv",
        "fit rain.ode seen.csv --estimate k -o {}.csv",
        "fit rain.ode seen.csv --estimate k --plot {}.svg",
        "run included.ode -o part.ode",
    ],
)
def test_no_file_that_is_read_is_overwritten(odec, tmp_path, command):
    files = {
        "rain.csv": "day,mm\n0,1\n5,2\n10,0\n",
        "rain.ode": 'param k = 0.3\ntable u = linear("rain.csv", "day", "mm")\ninit x = 1\nx\' = u(x) - k*x\n',
        "seen.csv": "t,x\n1,2\n2,3\n3,3.3\n",
        "included.ode": "#include part.ode\nx'=-a*x\ninit x=1\ndone\n",
        "part.ode": "par a=1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for extension in ("csv", "svg"):
        (tmp_path / f"soft.{extension}").symlink_to("rain.csv")
        (tmp_path / f"hard.{extension}").hardlink_to(tmp_path / "rain.csv")
    for link in ("soft", "hard"):
        words = [tmp_path / word if "." in word else word for word in command.format(link).split()]
        assert "input itself" in odec(*words, code=2).stderr
    assert {name: (tmp_path / name).read_text() for name in files} == files


def test_an_unwritable_path_is_named(odec, model, tmp_path):
    for target in (tmp_path, tmp_path / "no" / "such.csv", model / "under_a_file.csv"):
        assert f"cannot write to '{target}'" in odec(model, "-o", target, code=1).stderr


@pytest.mark.parametrize("flags", [["--final"], ENDLESS, [*ENDLESS, "--every", "1e9"]])
def test_a_full_disk_is_an_error(odec, model, flags):
    with open("/dev/full", "w") as full:
        assert "No space left" in odec(model, *flags, stdout=full, code=1).stderr


def test_a_disk_that_fills_keeps_whole_rows(odec, model, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    target = tmp_path / "rows.csv"
    assert "cannot write" in odec(model, *ENDLESS, "--no-cache", "-o", target, preexec_fn=limit, code=1).stderr
    kept = target.read_text()
    assert len(kept) > 99_900
    assert kept.endswith("\n")
    assert odec(model, *ENDLESS[:4], "--to", "5").stdout.startswith(kept)


def test_a_closed_pipe_ends_the_run_quietly(odec, model):
    with running(odec, model, *ENDLESS) as process:
        assert process.stdout.readline() == "t,x,y\n"
        process.stdout.close()
        assert process.wait(PATIENCE) == 0
        assert process.stderr.read() == ""


def test_a_failed_run_keeps_its_rows_in_the_file(odec, tmp_path):
    result = odec("-", "--every", "0.3", "-o", tmp_path / "rows.csv", stdin="init x = 1\nx' = x^2\n", code=1)
    assert "x" in result.stderr
    rows = [line.split(",") for line in (tmp_path / "rows.csv").read_text().splitlines()[1:5]]
    assert [float(x) for _, x in rows] == pytest.approx([1, 1 / 0.7, 1 / 0.4, 10], rel=1e-6)


@pytest.mark.parametrize("which", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("flags", [ENDLESS, [*ENDLESS, "--every", "1e9"], ["--to", "1e12"]])
def test_ctrl_c_keeps_the_rows_so_far(odec, model, which, flags):
    with running(odec, model, *flags) as process:
        rows = process.stdout.readline() + process.stdout.readline()
        process.send_signal(which)
        rows += process.stdout.read(50_000_000)
        assert process.wait(PATIENCE) == 130
        assert "interrupted at t = " in process.stderr.read()
    assert rows.startswith("t,x,y\n0,1,0\n")
    assert rows.endswith("\n")
    assert {line.count(",") for line in rows.splitlines()} == {2}


def test_progress_shows_on_a_terminal_only(odec, model):
    screen, terminal = pty.openpty()
    shown = b""
    with running(odec, model, *ENDLESS, "--final", stderr=terminal) as process:
        while b"left" not in shown:
            assert select.select([screen], [], [], PATIENCE)[0]
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert "%" not in process.stdout.read()
    os.close(screen)
    os.close(terminal)
    assert b"0%  t = " in shown
    assert "\r" not in odec(model, *ENDLESS, "--final", "--timeout", "0.7", code=1).stderr


def test_rows_stream_in_level_memory(odec, model):
    def peak_kilobytes(end):
        command = ["time", "-f", "%M", odec.path, model, *ENDLESS[:4], "--to", end, "--no-cache", "-o", os.devnull]
        return int(subprocess.run(command, stderr=subprocess.PIPE, check=True).stderr)

    assert peak_kilobytes("2000") < peak_kilobytes("1") + 4000


def test_running_out_of_memory_in_the_compiler_is_an_error_not_an_abort(odec):
    def ending(megabytes):
        def limit():
            resource.setrlimit(resource.RLIMIT_DATA, (int(megabytes * 2**20),) * 2)

        done = odec("models/hires.ode", "--final", "--no-cache", preexec_fn=limit, code=None)
        return done.returncode, "memory" in done.stderr

    endings = {ending(megabytes / 2) for megabytes in range(6, 30)} | {ending(200)}
    assert endings - {(2, True)} == {(0, False), (1, True)}

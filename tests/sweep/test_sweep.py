"""odec sweep, against closed forms and single runs."""

import math
import os
import signal
import subprocess
import time

import pytest
from pytest import approx

ROSSLER = "models/rossler.ode"
DECAY = "param k = 1\ninit x = 1\nx' = -k*x\ntime 0 .. 2\n"
# x = sin(wt)/w.
SPRING = "param w = 1\ninit x = 0, v = 1\nx' = v\nv' = -w^2*x\noutput pull = -w^2*x\ntime 0 .. 10\n"
# x = 1/(1 - at) ends at t = 1/a.
BLOW_UP = "param a = 1\ninit x = 1\nx' = a*x^2\ntime 0 .. 1\n"


def column(rows, name):
    return [row[name] for row in rows]


def test_a_grid_of_parameters_and_initial_values(sweep):
    rows = sweep(DECAY, "--vary", "k=0:1:11", "--vary", "x=0.01:100:5:log", "--final")
    assert list(rows[0]) == ["k", "x(0)", "t", "x", "status"]
    assert [(row["k"], row["x(0)"]) for row in rows] == [
        (k / 10, x) for k in range(11) for x in (0.01, 0.1, 1, 10, 100)
    ]
    for row in rows:
        assert (row["t"], row["status"]) == (2, "ok")
        assert row["x"] == approx(row["x(0)"] * math.exp(-2 * row["k"]), rel=1e-6)


def test_what_depends_on_a_varied_parameter_follows_it(sweep):
    rows = sweep("param a = 1, b = 2*a\ninit x = a\nx' = b\ntime 0 .. a\n", "--vary", "a=1:3:3")
    assert [(row["t"], row["x"]) for row in rows] == [(a, approx(a + 2 * a * a)) for a in (1, 2, 3)]


@pytest.mark.parametrize(
    "method",
    [
        "rk4 --step 0.01",
        "lil4 --step 0.01",
        "lil4 --step 0.01 --corrector pece",
        "esimm5 --step 0.01",
        "ab4 --step 0.003",
        "auto --rtol 1e-11 --atol 1e-12",
        "bdf",
    ],
)
def test_rows_agree_with_single_runs(table, odec, method):
    flags = ["--method", *method.split(), "--to", 10, "--at", "2.505,10"]
    rows = table(odec("sweep", ROSSLER, "--vary", "c=2:6:37", *flags).stdout)
    for first in (0, 34, 72):
        single = odec(ROSSLER, "--set", f"c={rows[first]['c']}", *flags).rows
        for row, expected in zip(rows[first : first + 2], single, strict=True):
            assert {name: row[name] for name in "txyz"} == approx(expected, abs=1e-8)


@pytest.mark.parametrize("flags", ["--method rk4 --step 0.05", "--peaks x", "--lyapunov"])
def test_threads_change_no_byte(odec, flags):
    command = ["sweep", ROSSLER, "--vary", "c=2:6:301", *flags.split()]
    assert odec(*command, "--threads", 1).stdout == odec(*command, "--threads", 3).stdout


@pytest.mark.parametrize("flags", ["", "--method rk4 --step 0.001"])
def test_a_failed_run_spoils_no_neighbour(table, odec, flags):
    result = odec("sweep", "-", "--vary", "a=-1:2:3", "--vary", "x=1:0.25:2", *flags.split(), stdin=BLOW_UP)
    rows = table(result.stdout)
    failed = rows.pop(4)
    assert (failed["status"], failed["t"]) == ("failed", approx(0.5, abs=0.01)) and math.isnan(failed["x"])
    assert "warning: run 5 (a = 2, x(0) = 1) failed" in result.stderr
    for row in rows:
        assert (row["status"], row["x"]) == ("ok", approx(1 / (1 / row["x(0)"] - row["a"]), rel=1e-6))


def test_a_run_that_cannot_start_is_marked(sweep):
    rows = sweep("param a = 1\ninit x = sqrt(a)\nx' = 0\n", "--vary", "a=-4:4:2")
    assert column(rows, "status") == ["failed", "ok"] and rows[1]["x"] == 2


def test_a_sweep_with_no_good_run_fails(odec):
    assert "every run failed" in odec("sweep", "-", "--vary", "a=2:3:2", stdin=BLOW_UP, code=1).stderr


def test_a_stop_is_marked(sweep):
    rows = sweep(DECAY + "when x < 0.5: stop\n", "--vary", "k=0.1:1:2")
    assert [(row["t"], row["status"]) for row in rows] == [(2, "ok"), (approx(math.log(2)), "stopped")]


def test_rows_at_times_after_a_transient(sweep):
    rows = sweep(DECAY, "--vary", "k=1:2:2", "--every", 0.5, "--skip", 1.2)
    assert [(row["run"], row["t"]) for row in rows] == [(1, 1.5), (1, 2), (2, 1.5), (2, 2)]
    assert column(rows, "x") == approx([math.exp(-x) for x in (1.5, 2, 3, 4)], rel=1e-6)


@pytest.mark.parametrize(
    "flags, quarter_turns",
    [
        ("--peaks x", [1, 5, 9]),
        ("--peaks x --skip 1", [5, 9]),
        ("--peaks x --method rk4 --step 0.005", [1, 5, 9]),
        ("--peaks x --to=-10", [-3, -7, -11]),
        ("--peaks pull", [3, 7, 11]),
        ("--crossings v", [3, 7, 11]),
        ("--crossings v --direction down", [1, 5, 9]),
        ("--crossings v=0.5 --direction both --to 4", [2 / 3, 10 / 3, 14 / 3]),
    ],
)
def test_peaks_and_crossings(sweep, flags, quarter_turns):
    rows = [row for row in sweep(SPRING, "--vary", "w=1:2:2", *flags.split()) if row["run"] == 2]
    assert column(rows, "t") == approx([turns * math.pi / 4 for turns in quarter_turns], abs=1e-6)
    assert column(rows, "pull") == approx([-2 * math.sin(turns * math.pi / 2) for turns in quarter_turns], abs=1e-5)


@pytest.mark.parametrize(
    "model, times, values",
    [
        # Just before a reset, whether the value then rises or falls.
        ("init y = 0\ny' = 1\nwhen y > 3: y = 0", [3, 6, 9], [3, 3, 3]),
        ("param k = 1\ninit y = 0\ny' = k\nwhen y > 3: y = 1, k = -1", [3], [3]),
        # Just after a dose.
        ("init y = 0\ny' = -y\nwhen mod(t - 4, 5) == 0: y = 2", [4, 9], [2, 2]),
        # A jump on the way up or down is no peak.
        ("init y = 0\ny' = sign(6 - t)\nwhen t > 2: y = y + 1\nwhen t > 8: y = y - 1", [6], [7]),
        ("init x = 0\nx' = 1\noutput y = mod(x, 4)", [4, 8], [4, 4]),
        ("param k = 1\ninit x = 0\nx' = 1\noutput y = k*x\nwhen x > 3: k = 0.5", [3], [3]),
        # Nor is a rest on the way down.
        ("init y = 0, v = -1\ny' = v\nv' = -t/2 - 3*sign(v)", [], []),
    ],
)
def test_peaks_at_jumps(sweep, model, times, values):
    rows = sweep("param a = 0\n" + model, "--vary", "a=0:1:2", "--peaks", "y")
    rows = [row for row in rows if row["run"] == 2 and row["status"] == "ok"]
    assert column(rows, "t") == approx(times, abs=1e-6)
    assert column(rows, "y") == approx(values, abs=1e-6)


@pytest.mark.parametrize("flags", ["", "--method lil4", "--method rk4 --step 0.01"])
def test_runs_slide_and_come_loose_each_in_its_own_time(sweep, flags):
    model = "param a = 1\ninit x = 0, v = 0\nx' = v\nv' = t - a*sign(v)\ntime 0 .. 5\n"
    rows = sweep(model, "--vary", "a=1:7:25", *flags.split())
    assert column(rows, "x") == approx([max(0, 5 - a) ** 3 / 6 for a in column(rows, "a")], abs=1e-5)


def test_a_run_with_no_peak_still_has_a_row(sweep):
    assert column(sweep(DECAY, "--vary", "k=1:2:2", "--peaks", "x"), "status") == ["none", "none"]


def test_rossler_doubles_its_period(table, odec):
    """At a = b = 0.2, the orbits for c = 2.5, 3.5 and 4 are known to have periods 1, 2 and 4."""
    rows = table(odec("sweep", ROSSLER, "--vary", "c=2.5:4:4", "--to", 900, "--skip", 700, "--peaks", "x").stdout)
    assert [len({round(row["x"], 2) for row in rows if row["c"] == c}) for c in (2.5, 3.5, 4)] == [1, 2, 4]


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("", "nothing is varied"),
        ("--vary k=1:2", "NAME=LO:HI:COUNT"),
        ("--vary k=1:2:0", "whole number"),
        ("--vary k=0:2:3:log", "cross 0"),
        ("--vary kk=1:2:3", "did you mean 'k'"),
        ("--vary N=1:2:2", "constant"),
        ("--vary x=1:2:3 --vary x(0)=1:2:3", "twice"),
        ("--vary k=1:2:1e9 --vary x=1:2:1e9", "may have"),
        ("--vary k=1:2:3 --peaks y", "no state or output 'y'"),
        ("--vary k=1:2:3 --peaks x --lyapunov", "only one"),
        ("--vary k=1:2:3 --peaks x --every 1", "do not go with"),
        ("--vary k=1:2:3 --peaks x --skip 2", "leaves nothing"),
        ("--vary k=1:2:3 --method rk5", "rk5"),
    ],
)
def test_bad_flags_leave_the_output_alone(odec, tmp_path, flags, cause):
    kept = tmp_path / "kept.csv"
    kept.write_text("precious")
    assert cause in odec("sweep", "-", *flags.split(), "-o", kept, stdin=DECAY + "const N = 2\n", code=2).stderr
    assert kept.read_text() == "precious"


@pytest.mark.parametrize(
    "content",
    [
        b"k,x\n0.5,2\n1.25,-3",
        b"\xef\xbb\xbfk,x(0)\r\n0.5,2\r\n1.25,-3\r\n,\r\n",
        b"sep=;\rk;x\r0,5;2\r\r1,25;-3\r",
        "k\tx\n0.5\t2\n1.25\t−3\n".encode("utf-16"),
        b'Decay of a sample, \xb5g\n\n"k", "x",note\n"0,5", +2,"one,\n""two"""\n"1,25",-3E+00,5" pipe\n',
        b"# k x\n5.0e-01   2\n# a remark\n1.25 -3\n",
        b",k,#id,x\n0,0.5,7,2\n1,1.25,8,-3\n",
    ],
)
def test_runs_from_a_spreadsheet(sweep, tmp_path, content):
    (tmp_path / "runs.csv").write_bytes(content)
    rows = sweep(DECAY, "--from-csv", tmp_path / "runs.csv")
    assert [(row["k"], row["x(0)"]) for row in rows] == [(0.5, 2), (1.25, -3)]
    assert column(rows, "x") == approx([2 * math.exp(-1), -3 * math.exp(-2.5)], rel=1e-6)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("1,2\n", ":1: the file needs a header"),
        ("k,x\n", "no rows"),
        ("k,X\n1,2\n", "did you mean 'x'"),
        ("k,xx\n1,\n2,3\n", ":3: column 'xx'"),
        (
            "LABEL,K,X\nslow,1,2\nfast,3,4\n",
            ":1: the header must name parameters or states, and 'K' is neither; did you",
        ),
        ("Title\nname,p,q\nslow,1,2\n", ":2: the header must name"),
        ("k,x\n1,2\n3,\n", ":3: there is no value for 'x'"),
        ("k,x\n1,2\n#N/A,2\n", ":3: '#N/A'"),
        ("k,x\n1,5,2\n", ":2: '2' has no name"),
        ("k,x\n5%,2\n", "percent"),
        ('k,x\n"1,234",2\n', "fraction or thousands"),
        ("k;x\n1.234;2,5\n", "one decimal mark"),
        ('k,x\n1,"2\n', "never closed"),
    ],
)
def test_a_doubtful_spreadsheet_is_refused(odec, tmp_path, content, cause):
    (tmp_path / "runs.csv").write_text(content)
    assert cause in odec("sweep", "-", "--from-csv", tmp_path / "runs.csv", stdin=DECAY, code=2).stderr


def test_labels_may_start_with_a_digit_and_a_total_is_no_run(table, odec, tmp_path):
    (tmp_path / "runs.csv").write_text("label,k\n1st,1\n2024-05-01,2\nTotal:,3\n")
    result = odec("sweep", "-", "--from-csv", tmp_path / "runs.csv", stdin=DECAY)
    assert column(table(result.stdout), "k") == [1, 2]
    assert ":4: the row 'Total:' is taken for a sum" in result.stderr


def test_a_long_file_of_runs_keeps_its_order(sweep, tmp_path):
    (tmp_path / "runs.csv").write_text("x\r\n" + "".join(f"{i}\r\n" for i in range(40_000)))
    rows = sweep(DECAY, "--from-csv", tmp_path / "runs.csv", "--set", "k=0", "--method", "rk4", "--step", 1)
    assert column(rows, "x") == list(range(40_000))


def test_memory_does_not_grow_with_the_runs(odec, root):
    def peak_kilobytes(runs):
        flags = f"sweep {ROSSLER} --vary c=2:6:{runs} --method rk4 --step 0.1 --to 0.1".split()
        command = ["/usr/bin/time", "-f", "%M", odec.path, *flags]
        return int(
            subprocess.run(command, cwd=root, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True).stderr
        )

    peak_kilobytes(1)  # Fills the cache, so that the compiler's memory hides nothing.
    assert peak_kilobytes(1_000_000) < peak_kilobytes(10_000) + 2000


@pytest.mark.parametrize("flags", ["--final", "--peaks x"])
def test_resuming_from_any_cut(odec, tmp_path, flags):
    command = ["sweep", ROSSLER, "--vary", "c=2:6:7", *flags.split()]
    whole = odec(*command).stdout
    path = tmp_path / "cut.csv"
    line_ends = [i + 1 for i, letter in enumerate(whole) if letter == "\n"]
    for cut in [0, 3, *line_ends[:3], line_ends[0] + 5, len(whole) // 2, line_ends[-2], len(whole) - 1, len(whole)]:
        path.write_text(whole[:cut])
        odec(*command, "-o", path, "--resume")
        assert path.read_text() == whole


@pytest.mark.parametrize("other", ["--vary c=2:7:7", "--vary a=0:0.2:7", "--vary c=2:6:7 --set b=0.3"])
def test_another_sweeps_file_is_not_resumed(odec, tmp_path, other):
    path = tmp_path / "other.csv"
    begun = odec("sweep", ROSSLER, "--vary", "c=2:6:7").stdout[:-100]
    path.write_text(begun)
    assert "cannot resume" in odec("sweep", ROSSLER, *other.split(), "-o", path, "--resume", code=2).stderr
    assert path.read_text() == begun


def test_ctrl_c_keeps_whole_runs(table, odec, root, tmp_path):
    path = tmp_path / "long.csv"
    command = [odec.path, "sweep", ROSSLER, "--vary", "c=2:6:1e9", "-o", path]
    with subprocess.Popen(command, cwd=root, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 1000):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        message = process.stderr.read()
    assert process.returncode == 130
    assert f"after {len(table(path.read_text()))} of 1000000000 runs; --resume" in message


@pytest.mark.parametrize(
    "ranks, flags", [(2, "c=2:6:5001"), (2, "c=2:6:1"), (3, "a=0.1:3:11 --peaks x --max-steps 3000")]
)
def test_ranks_change_no_byte(odec, mpirun, ranks, flags, tmp_path):
    shared = mpirun(ranks, ROSSLER, "--vary", *flags.split(), "-o", tmp_path / "rows.csv")
    alone = odec("sweep", ROSSLER, "--vary", *flags.split())
    assert (shared.returncode, (tmp_path / "rows.csv").read_text()) == (0, alone.stdout)
    assert alone.stderr in shared.stderr


def test_ranks_resume_and_report_a_fault_once(odec, mpirun, tmp_path):
    path = tmp_path / "cut.csv"
    whole = odec("sweep", ROSSLER, "--vary", "c=2:6:2000").stdout
    path.write_text(whole[:1000])
    refused = mpirun(2, ROSSLER, "--vary", "c=2:6:2000", "--to", 3, "-o", path, "--resume")
    assert (refused.returncode, refused.stderr.count("cannot resume")) == (2, 1)
    assert mpirun(2, ROSSLER, "--vary", "c=2:6:2000", "-o", path, "--resume").returncode == 0
    assert path.read_text() == whole


OPEN_MPI = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", "2"]
MPICH = ["mpirun.mpich", "-n", "2"]


@pytest.fixture(params=[OPEN_MPI, pytest.param(MPICH, marks=pytest.mark.debian)], ids=["open_mpi", "mpich"])
def launch(request, odec, root):
    """Runs a script on two ranks, with $RANK set and `sweep` defined."""

    def run(script):
        start = f'RANK=${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}; sweep() {{ {odec.path} sweep "$@"; }}; '
        command = [*request.param, "bash", "-c", start + script]
        return subprocess.run(command, cwd=root, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)

    return run


def test_ranks_may_differ_in_threads_and_paths(odec, launch, root, tmp_path):
    for rank in "01":
        (tmp_path / f"{rank}.ode").write_text((root / ROSSLER).read_text())
    flags = "--vary c=2:6:3001 --threads $((RANK + 1))"
    shared = launch(f"if ((RANK)); then sweep <(cat {tmp_path}/1.ode) {flags}; else sweep {tmp_path}/0.ode {flags}; fi")
    assert (shared.returncode, shared.stdout) == (0, odec("sweep", ROSSLER, "--vary", "c=2:6:3001").stdout)


@pytest.mark.parametrize(
    "flags",
    [
        "0.ode --vary k=$RANK:6:9",
        "$RANK.ode --vary k=1:2:9",
        "0.ode --from-csv $RANK.csv",
        "0.ode --from-csv <(cat $RANK.csv)",
    ],
)
def test_unlike_jobs_are_refused(launch, tmp_path, flags):
    for rank in "01":
        (tmp_path / f"{rank}.ode").write_text(f"param k = 1\ninit x = {rank}\nx' = -k*x\n")
        (tmp_path / f"{rank}.csv").write_text(f"k\n1\n{rank}\n")
    refused = launch(f"cd {tmp_path}; sweep {flags}")
    assert (refused.returncode, refused.stdout, refused.stderr.count("--no-mpi")) == (2, "", 1)


def test_ranks_with_unlike_tables_are_refused(launch, tmp_path):
    for rank in "01":
        (tmp_path / rank).mkdir()
        (tmp_path / rank / "rain.csv").write_text(f"day,mm\n0,1\n10,{rank}\n")
        (tmp_path / rank / "rain.ode").write_text(
            'param k = 1\ntable u = linear("rain.csv", "day", "mm")\ninit x = 0\nx\' = u(t) - k*x\n'
        )
    refused = launch(f"cd {tmp_path}/$RANK; sweep rain.ode --vary k=1:2:9")
    assert (refused.returncode, refused.stdout, refused.stderr.count("other tables")) == (2, "", 1)


def test_a_second_sweep_in_one_launch_works_or_says_what_to_do(odec, launch):
    both = launch(f"sweep {ROSSLER} --vary c=2:6:3 && sweep {ROSSLER} --vary c=2:6:3")
    alone = odec("sweep", ROSSLER, "--vary", "c=2:6:3").stdout
    assert both.stdout == 2 * alone if both.returncode == 0 else "its own mpirun" in both.stderr


def test_slurm_tasks_without_pmi_are_told_what_to_do(odec):
    refused = odec("sweep", ROSSLER, "--vary", "c=2:6:3", env=os.environ | {"SLURM_STEP_NUM_TASKS": "4"}, code=2)
    assert "--mpi=pmix" in refused.stderr and "--no-mpi" in refused.stderr


def test_a_plain_sweep_does_not_load_mpi(odec):
    loaded = odec("sweep", ROSSLER, "--vary", "c=2:6:2", env=os.environ | {"LD_DEBUG": "files"}).stderr
    assert "libc.so" in loaded and "libmpi" not in loaded


@pytest.mark.parametrize(
    "flags, labels",
    [
        ("--vary c=2:6:20 --peaks x --skip 20", ["c", "peaks of x"]),
        ("--vary c=2:6:5 --vary b=0.1:1:4:log --columns z", ["c", "b", "z"]),
        ("--vary c=2:6:5 --lyapunov", ["lambda1", "lambda3"]),
    ],
)
def test_pictures_are_labelled(odec, tmp_path, flags, labels):
    odec("sweep", ROSSLER, *flags.split(), "--plot", tmp_path / "picture.svg")
    picture = (tmp_path / "picture.svg").read_text()
    assert all(f">{label}<" in picture for label in labels)

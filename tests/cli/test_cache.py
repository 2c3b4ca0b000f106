"""The disk cache of compiled code never changes a result or fails a run."""

import os
import resource
from concurrent.futures import ThreadPoolExecutor

import pytest


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "odec"


@pytest.fixture
def run(odec, tmp_path):
    def final(*flags, home=tmp_path, model="models/rossler.ode", **options):
        done = odec(model, "--final", *flags, env={**os.environ, "XDG_CACHE_HOME": str(home)}, **options)
        assert done.stderr == ""
        return done.stdout

    return final


def entries(folder):
    """Some insertions prune the folder, which leaves LLVM's empty timestamp beside the entries."""
    return folder.glob("llvmcache-*")


def stamps(folder):
    return {entry.name: entry.stat().st_ino for entry in entries(folder)}


def test_a_second_run_reuses_the_entries(run, folder):
    first = run()
    written = stamps(folder)
    assert written
    assert run() == first
    run("--set", "c=4")
    assert stamps(folder) == written


def test_no_cache_writes_nothing(run, folder):
    uncached = run("--no-cache")
    assert not folder.exists()
    assert run() == uncached


def test_another_model_or_constant_gets_its_own_code(run):
    text = "const K = 2\ninit x = 0\nx' = {}\ntime 0 .. 1"
    for rate, flags, expected in [("K", [], 2), ("-K", [], -2), ("K", ["--set", "K=4"], 4)]:
        assert float(run(*flags, model="-", stdin=text.format(rate)).split(",")[-1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry: b"",
        lambda entry: entry[:10],
        lambda entry: entry[: len(entry) // 2],
        lambda entry: entry[:200] + bytes([entry[200] ^ 1]) + entry[201:],
    ],
)
def test_a_damaged_entry_is_replaced(run, folder, damage):
    expected = run()
    whole = {entry: entry.read_bytes() for entry in entries(folder)}
    for entry, content in whole.items():
        entry.write_bytes(damage(content))
    assert run() == expected
    assert {entry: entry.read_bytes() for entry in entries(folder)} == whole


def test_concurrent_runs_agree(run):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: run(), range(16))) == {run("--no-cache")}


def test_a_folder_that_cannot_be_written_is_only_a_miss(run, tmp_path):
    expected = run("--no-cache")
    (tmp_path / "file").write_text("")
    assert run(home=tmp_path / "file") == expected
    assert run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))) == expected


def test_a_folder_that_others_can_write_is_not_used(run, folder):
    folder.mkdir()
    folder.chmod(0o777)
    run()
    assert not stamps(folder)


def test_the_folders_that_it_makes_are_private(run, tmp_path):
    run(home=tmp_path / "new")
    assert [(path.stat().st_mode & 0o777) for path in (tmp_path / "new", tmp_path / "new" / "odec")] == [0o700] * 2

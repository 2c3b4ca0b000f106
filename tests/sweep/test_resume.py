"""`--resume` finishes the files that releases wrote, whose last digits are not today's."""

from pathlib import Path

import pytest
from pytest import approx

SAVED = Path(__file__).parent / "saved"
ARGUMENTS = {line.split()[0]: line.split()[1:] for line in (SAVED / "commands.txt").read_text().splitlines()[1:]}
FILES = sorted(path.stem for path in SAVED.glob("*.csv"))
DOUBT = "the numbers cannot show"


def kind_of(name):
    return name.split("-")[1]


def of_kinds(*kinds):
    return [name for name in FILES if kind_of(name) in kinds]


@pytest.fixture
def resume(odec, tmp_path):
    """Resumes a share of a saved file, checks that its whole lines are kept, and gives the text and the messages."""

    def run(name, share, *flags, code=0):
        begun = (SAVED / f"{name}.csv").read_text()
        begun = begun[: int(share * len(begun))]
        path = tmp_path / "cut.csv"
        path.write_text(begun)
        done = odec("sweep", *ARGUMENTS[kind_of(name)], *flags, "-o", path, "--resume", cwd=SAVED, code=code)
        text = path.read_text()
        assert text == begun if code == 2 else text.startswith(begun[: begun.rfind("\n") + 1])
        return text, done.stderr

    return run


@pytest.mark.parametrize("share", [0.55, 0.8])
@pytest.mark.parametrize(
    "name", of_kinds("final", "every", "fixed", "peaks", "section", "exponents", "failures", "noise", "summary")
)
def test_a_file_is_finished_as_its_release_would_have(resume, table, name, share):
    text, messages = resume(name, share)
    assert DOUBT not in messages
    for row, released in zip(table(text), table((SAVED / f"{name}.csv").read_text()), strict=True):
        assert row.pop("status") == released.pop("status")
        assert row == approx(released, rel=1e-4, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("name", FILES)
def test_a_whole_file_stays_as_it_is(resume, name):
    assert resume(name, 1)[0] == (SAVED / f"{name}.csv").read_text()


@pytest.mark.parametrize(
    "name, end, gap",
    [(name, 2, 1) for name in of_kinds("steps")]
    + [(name, 100, 10) for name in of_kinds("chaos_every")]
    + [(name, 100, 1.5) for name in of_kinds("chaos_peaks")],
)
def test_a_run_that_was_cut_goes_on_from_its_time(resume, table, name, end, gap):
    rows = table(resume(name, 0.5)[0])
    for run in 1, 2, 3:
        times = [row["t"] for row in rows if row["run"] == run]
        assert all(0 < later - earlier <= gap for earlier, later in zip(times, times[1:], strict=False))
        assert times[-1] == end or ("peaks" in name and end - times[-1] < gap)


@pytest.mark.parametrize("name", of_kinds("chaos", "chaos_fixed", "chaos_peaks", "jumps"))
def test_what_the_numbers_cannot_judge_brings_a_warning(resume, table, name):
    text, messages = resume(name, 0.8)
    assert DOUBT in messages
    assert table(text)[-1]["g" if "jumps" in name else "r"] in (10, 30)


@pytest.mark.parametrize("name", of_kinds("ripples"))
def test_peaks_that_were_only_errors_do_no_harm(resume, table, name):
    assert table(resume(name, 0.5)[0])[-1]["run"] == 3
    assert "other numbers" in resume(name, 0.5, "--set", "b=0.01", code=2)[1]


@pytest.mark.parametrize(
    "name",
    of_kinds("final", "every", "steps", "fixed", "peaks", "section", "exponents", "noise", "summary", "chaos_every"),
)
def test_another_model_is_refused(resume, name):
    b = {"noise": 1.005, "chaos_every": 2.68}.get(kind_of(name), 0.201)
    assert "other numbers" in resume(name, 0.8, "--set", f"b={b}", code=2)[1]


@pytest.mark.parametrize(
    "name, flags",
    [
        ("chaos", "--to 101"),
        ("chaos_every", "--to 120"),
        ("every", "--to 30"),
        ("peaks", "--skip 10"),
        ("peaks", "--to 15"),
        ("peaks", "--to 40"),
        ("section", "--direction both"),
    ],
)
def test_other_rows_are_refused(resume, name, flags):
    assert "other numbers" in resume(f"1d1be67-{name}", 0.8, *flags.split(), code=2)[1]

"""What a sweep's picture is drawn against, and what it says of what it leaves out."""

from xml.etree import ElementTree

import pytest

DECAY = "param k = 1, a = 1\ninit x = 1, y = 0\nx' = -k*x\ny' = a*1e-6\ntime 0 .. 4\n"


@pytest.fixture
def draw(odec, tmp_path):
    """The texts of the picture, and the messages."""

    def run(flags, model=DECAY, code=0):
        path = tmp_path / "a.svg"
        done = odec("sweep", "-", *flags.split(), "--plot", path, stdin=model, code=code)
        nodes = ElementTree.parse(path).iterfind(".//{*}text") if code == 0 else []
        return ["".join(node.itertext()).strip() for node in nodes], done.stderr

    return run


@pytest.mark.parametrize(
    "flags, shown",
    [
        ("--vary k=1:2:3 --every 0.1", {"k = 1", "k = 1.5", "k = 2"}),
        ("--vary k=1:2:2 --vary a=3:4:2 --at 1,2,3", {"k = 1, a = 3", "k = 2, a = 4"}),
        ("--vary k=1:100:40:log --every 0.1", {"k"}),
        ("--vary k=1:2:4 --vary a=3:4:4 --every step --skip 1", {"run"}),
    ],
)
def test_rows_at_many_times_are_curves_against_time(draw, flags, shown):
    assert shown | {"t", "x", "y"} <= set(draw(flags)[0])


@pytest.mark.parametrize("flags", ["--vary k=1:2:3 --at 1", "--vary k=1:2:50 --every 1 --skip 2"])
def test_one_time_and_a_stroboscope_are_drawn_against_the_name(draw, flags):
    texts, _ = draw(flags)
    assert "k" in texts and "t" not in texts


def test_a_small_column_has_a_panel_of_its_own(draw):
    assert "6e-06" in draw("--vary a=1:2:3")[0]


def test_runs_with_nothing_to_show_stay_on_the_axis(draw):
    model = "param w = 1\ninit x = 0\nx' = cos(w*t)\ntime 0 .. 0.02\n"
    assert "20" in draw("--vary w=0:100:11 --peaks x", model)[0]


def test_what_is_left_out_is_said(draw):
    assert "100 of 500 points" in draw("--vary k=1:2:500 --every 1")[1]
    assert "leaves out 2 points" in draw("--vary a=-2:2:4 --columns y --log y")[1]
    assert "must include t" in draw("--vary k=1:2:3 --every 1 --columns x", code=2)[1]


def test_the_colours_of_exponents_are_centred_on_zero(draw):
    model = "param a = 1, b = 1\ninit x = 0\nx' = (b - a)*x\ntime 0 .. 1\n"
    # The exponent runs from -30 to 2.
    assert {"-30", "30"} <= set(draw("--vary a=0:31:3 --vary b=1:2:2 --lyapunov", model)[0])

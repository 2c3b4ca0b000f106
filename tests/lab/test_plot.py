"""`--plot` on a run."""

import os
import re
from xml.etree import ElementTree

import pytest

DECAY = "init x = 1, y = 2\nx' = -x\ny' = -2*y\ntime 0 .. 20\n"


def texts(path):
    return ["".join(node.itertext()).strip() for node in ElementTree.parse(path).iterfind(".//{*}text")]


def largest_tick(path):
    return max(float(text) for text in texts(path) if re.fullmatch(r"[\d.]+", text))


@pytest.mark.parametrize("name, magic", [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_a_picture_leaves_the_numbers_as_they_were(odec, tmp_path, name, magic):
    assert odec("-", "--plot", tmp_path / name, stdin=DECAY).stdout == odec("-", stdin=DECAY).stdout
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    "flags, shown, hidden",
    [
        ([], {"t", "x", "y", "z", "rossler.ode"}, set()),
        (["--columns", "z"], {"t", "z"}, {"x", "y"}),
        (["--phase", "x,z"], {"x", "z"}, {"t", "y"}),
        (["--phase", "x,y,z", "--log", "z"], {"x", "y", "z"}, {"t"}),
    ],
)
def test_axes_and_legend(odec, tmp_path, flags, shown, hidden):
    odec("models/rossler.ode", "--plot", tmp_path / "a.svg", *flags)
    assert shown <= set(texts(tmp_path / "a.svg"))
    assert not hidden & set(texts(tmp_path / "a.svg"))


def test_log_scale(odec, tmp_path):
    odec("-", "--columns", "x", "--log", "y", "--plot", tmp_path / "a.svg", stdin=DECAY)
    assert "10-8" in texts(tmp_path / "a.svg")


def test_one_spike_among_two_million_points_is_drawn(odec, tmp_path):
    model = "init x = 0\nx' = 1\noutput y = 5000*exp(-((t - 0.7654)/2e-6)^2)\ntime 0 .. 2\n"
    flags = ["--method", "ab2", "--step", 1e-6, "--final", "--columns", "y"]
    assert len(odec("-", *flags, "--plot", tmp_path / "a.svg", stdin=model).rows) == 1
    assert largest_tick(tmp_path / "a.svg") == 5000
    assert (tmp_path / "a.svg").stat().st_size < 300_000


def test_a_spike_between_the_default_rows_is_drawn(odec, tmp_path):
    model = (
        "init x = 0\nx' = 1e7*heav(t - 0.5004)*heav(0.5005 - t) - 1e7*heav(t - 0.5005)*heav(0.5006 - t)\ntime 0 .. 1"
    )
    assert max(row["x"] for row in odec("-", "--plot", tmp_path / "a.svg", stdin=model).rows) < 1
    assert largest_tick(tmp_path / "a.svg") == 1000


def test_names_and_paths_stay_text(odec, tmp_path):
    name = "`touch a` '\"; @m $1 %s x_1^2 <&>"
    (tmp_path / name).write_text("init θ_1 = 1, θ_1' = 0\nθ_1'' = -θ_1\n")
    picture = "|touch b.svg"
    odec(name, "--plot", picture, cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {name, picture}
    assert {name, "θ_1", "θ_1'"} <= set(texts(tmp_path / picture))


def test_a_large_model_shows_a_sample_of_its_columns(odec, tmp_path):
    model = "".join(f"init u{i} = {100 + i}\nu{i}' = -u{i}\n" for i in range(1, 301))
    assert "20 of 300 columns" in odec("-", "--final", "--plot", tmp_path / "a.svg", stdin=model).stderr
    assert {"u1", "u300"} <= set(texts(tmp_path / "a.svg"))


def count(path, tag):
    return len(ElementTree.parse(path).findall(f".//{{*}}{tag}"))


def family(indices, name="u", size=12):
    member = name + "".join(f"[{index}]" for index in indices)
    loops = ", ".join(f"{index} in 1..{size}" for index in indices)
    return f"init {member} = {' + '.join(indices)} for {loops}\n{member}' = -{member} for {loops}\n"


@pytest.mark.parametrize(
    "model, flags, maps, shown",
    [
        (family("i", size=3000), [], 1, {"u[i]", "i", "t", "3000"}),
        (family("i", size=10), [], 0, {"u[1]", "u[10]"}),
        (family("i") + family("i", "v") + DECAY, [], 2, {"u[i]", "v[i]", "x", "y"}),
        (family("i") + family("i", "v"), ["--columns", "v,u[3]"], 1, {"v[i]", "u[3]"}),
        (family("i"), ["--columns", ",".join(f"u[{i}]" for i in range(1, 13))], 0, {"u[1]", "u[12]"}),
        (family("i"), ["--log", "x,z"], 1, {"u[i]"}),
        (family("i"), ["--log", "y", "--to", -1], 1, {"u[i]"}),
        (family("i"), ["--at", 1], 1, {"u[i]"}),
        (family("ij"), ["--to", 2], 1, {"u[i][j] at t = 2", "i", "j"}),
        (family("ij") + DECAY, [], 1, {"u[i][j] at t = 20", "x"}),
        (family("ij"), ["--columns", "u[3]"], 1, {"u[3][i]", "t"}),
        (family("ijk", size=5), ["--to", 2], 1, {"u[3][i][j] at t = 2"}),
        (family("ijk", size=5), ["--to", 2, "--columns", "u[1]"], 1, {"u[1][i][j] at t = 2"}),
    ],
)
def test_indexed_states_are_heat_maps(odec, tmp_path, model, flags, maps, shown):
    done = odec("-", *flags, *([] if "--at" in flags else ["--final"]), "--plot", tmp_path / "a.svg", stdin=model)
    assert not done.stderr
    assert count(tmp_path / "a.svg", "image") == maps
    assert shown <= set(texts(tmp_path / "a.svg"))


def test_a_heat_map_keeps_one_brief_spike_in_one_place(odec, tmp_path):
    model = "init x = 0\nx' = 1\noutput y[i] = (i == 777)*5000*exp(-((t - 0.765)/1e-4)^2) for i in 1..2000\ntime 0 .. 2"
    odec("-", "--method", "ab2", "--step", 1e-4, "--final", "--columns", "y", "--plot", tmp_path / "a.svg", stdin=model)
    assert largest_tick(tmp_path / "a.svg") == 5000


def test_too_many_heat_maps(odec, tmp_path):
    model = "".join(family("i", name) for name in "abcdfgh")
    assert "first 6 of 7 heat maps" in odec("-", "--final", "--plot", tmp_path / "a.svg", stdin=model).stderr


def test_columns_of_unlike_scale_get_panels_of_their_own(odec, tmp_path):
    odec("models/hodgkin_huxley.ode", "--final", "--plot", tmp_path / "a.svg")
    assert {"v", "m", "h", "n", "-60", "0.2"} <= set(texts(tmp_path / "a.svg"))
    assert texts(tmp_path / "a.svg").count("t") == 1
    odec("models/rossler.ode", "--final", "--plot", tmp_path / "b.svg")
    assert texts(tmp_path / "b.svg").count("value") == 1
    assert texts(tmp_path / "b.svg").count("z") == 1


@pytest.mark.parametrize("value", ["0", "1e-200", "-3e200"])
@pytest.mark.parametrize("flags", [[], ["--phase", "x,x"], ["--phase", "t,x,x"], ["--at", "1"]])
def test_a_constant_is_drawn(odec, tmp_path, value, flags):
    odec("-", "--plot", tmp_path / "a.svg", *flags, stdin=f"init x = {value}\nx' = 0\n")
    assert "x" in texts(tmp_path / "a.svg")


def test_a_failed_run_is_drawn_as_far_as_it_got(odec, tmp_path):
    odec("-", "--plot", tmp_path / "a.svg", stdin="init x = 1\nx' = x^2\n", code=1)
    assert "x" in texts(tmp_path / "a.svg")


def test_a_closed_pipe_does_not_cost_the_picture(odec, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    odec("-", "--method", "rk4", "--step", 1e-3, "--plot", tmp_path / "a.svg", stdin=DECAY, stdout=writer)
    os.close(writer)
    assert largest_tick(tmp_path / "a.svg") == 20


@pytest.mark.parametrize("command", [["-"], ["stability", "ab2"], ["order", "-", "--methods", "rk4"]])
def test_without_gnuplot_the_numbers_are_still_written(odec, tmp_path, command):
    picture = tmp_path / "a.png"
    picture.write_text("old")
    done = odec(*command, "--plot", picture, stdin=DECAY, code=1, env={**os.environ, "PATH": str(tmp_path)})
    assert "gnuplot is not on the PATH" in done.stderr
    assert done.stdout == odec(*command, stdin=DECAY).stdout
    assert picture.read_text() == "old"


def test_pictures_that_cannot_be_made(odec, tmp_path):
    done = odec("-", "--plot", tmp_path / "no" / "a.png", stdin=DECAY, code=1)
    assert "cannot write" in done.stderr
    assert len(done.rows) == 1001
    done = odec("-", "--set", "x=-1,y=-1", "--to", 1, "--log", "y", "--plot", tmp_path / "a.png", stdin=DECAY, code=1)
    assert "only positive values" in done.stderr


@pytest.mark.parametrize(
    "flags, complaint",
    [
        (["--plot", "a.jpg"], ".svg, .png or .pdf"),
        (["--phase", "x,y"], "needs --plot"),
        (["--log", "y"], "needs --plot"),
        (["--plot", "a.png", "--phase", "x"], "two or three"),
        (["--plot", "a.png", "--phase", "x,q"], "no column 'q'"),
        (["--plot", "a.png", "--log", "z"], "three columns"),
        (["--plot", "a.png", "-o", "./a.png"], "same file"),
    ],
)
def test_bad_requests(odec, tmp_path, flags, complaint):
    assert complaint in odec("-", *flags, stdin=DECAY, code=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_the_environments_terminal_is_ignored(odec, tmp_path):
    odec("-", "--plot", tmp_path / "a.svg", stdin=DECAY, env=os.environ | {"GNUTERM": "qt"})
    assert "x" in texts(tmp_path / "a.svg")


def test_a_title_may_hold_the_end_of_a_cdata_section(odec, tmp_path):
    (tmp_path / "a]]>b.ode").write_text(DECAY)
    odec(tmp_path / "a]]>b.ode", "--plot", tmp_path / "a.svg")
    assert any("a]]>b" in text.replace("\u200b", "") for text in texts(tmp_path / "a.svg"))


@pytest.mark.parametrize(
    "command",
    [
        "models/rossler.ode",
        "models/robertson.ode --final",
        "steady models/hodgkin_huxley.ode --vary I=0:20",
        "stability lil4",
        "order models/rossler.ode --methods rk4 --steps 0.1,0.05",
    ],
)
def test_title_labels_and_size(odec, tmp_path, command):
    title = 'a_b "c" `d` $e'
    flags = ["--title", title, "--xlabel", "across", "--ylabel", "up", "--size", "700x500"]
    odec(*command.split(), "--plot", tmp_path / "a.svg", *flags)
    assert {"across", "up"} <= set(texts(tmp_path / "a.svg"))
    assert texts(tmp_path / "a.svg").count(title) == 1
    assert ElementTree.parse(tmp_path / "a.svg").getroot().get("viewBox") == "0 0 700 500"


@pytest.mark.parametrize("size, cause", [("800", "WIDTHxHEIGHT"), ("10x10", "200 to 10000"), ("ax600", "not a number")])
def test_a_bad_size_is_refused(odec, tmp_path, size, cause):
    assert cause in odec("-", "--plot", tmp_path / "a.svg", "--size", size, stdin=DECAY, code=2).stderr


def test_a_title_needs_a_picture(odec):
    assert "needs --plot" in odec("-", "--title", "decay", stdin=DECAY, code=2).stderr

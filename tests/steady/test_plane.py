"""`odec plane`: the kinds of equilibria, the picture and the refusals. tests/python checks the curves as numbers."""

import csv
import re

import pytest

LINEAR = "init x = 1, y = 0\nx' = y\ny' = {}"


def kinds(done):
    return [(row["kind"], row["stable"]) for row in csv.DictReader(done.stdout.splitlines())]


@pytest.mark.parametrize(
    ("rate", "kind"),
    [
        ("-x - 3*y", ("node", "1")),
        ("-x + 3*y", ("node", "0")),
        ("-0.09*x - 0.6*y", ("node", "1")),
        ("-x - y", ("focus", "1")),
        ("-x + y", ("focus", "0")),
        ("x", ("saddle", "0")),
        ("-x", ("centre", "0")),
        ("-x^3 - y", ("", "0")),
        ("-x - 0.3*sign(y)", ("", "0")),
    ],
)
def test_kinds(odec, rate, kind):
    done = odec("plane", "-", "x,y", stdin=LINEAR.format(rate))
    assert done.stdout.startswith("x,y,stable,re,im,kind\n") and kinds(done) == [kind]
    assert ("has no kind" in done.stderr) == (kind[0] == "")


def test_the_picture_of_morris_lecar(odec, tmp_path):
    """Between the homoclinic orbit and the fold, a stable cycle lies round an unstable one (Rinzel and Ermentrout)."""
    settings = "phi=0.23,g_ca=4,v3=12,v4=17.4,I=38"
    done = odec("plane", "models/morris_lecar.ode", "v,w", "--set", settings, "--plot", tmp_path / "p.svg")
    assert (kinds(done), done.stderr) == ([("node", "1"), ("saddle", "0"), ("focus", "1")], "")
    assert set(re.findall(r">([a-z][a-z ]+)<", (tmp_path / "p.svg").read_text())) >= {
        *("v nullcline", "w nullcline", "run", "stable manifold", "unstable manifold"),
        *("stable cycle", "unstable cycle", "stable node", "stable focus", "saddle"),
    }


def test_a_periodic_field_shows_its_nearest_equilibria(odec):
    done = odec("plane", "models/pendulum.ode", "theta,theta'")
    assert ([kind for kind, _ in kinds(done)], done.stderr) == (["saddle", "centre", "saddle"], "")
    assert len(kinds(odec("plane", "models/pendulum.ode", "theta,theta'", "--box", "theta=-1:10"))) == 4


def test_a_plane_without_equilibria(odec, tmp_path):
    done = odec("plane", "models/izhikevich.ode", "v,u", "--plot", tmp_path / "p.svg")
    assert kinds(done) == [] and "stable cycle" in (tmp_path / "p.svg").read_text()


def test_noise_must_be_switched_off(odec):
    model = "param s = 0\nnoise w\n" + LINEAR.format("x + s*w")
    assert kinds(odec("plane", "-", "x,y", stdin=model)) == [("saddle", "0")]
    assert "has noise" in odec("plane", "-", "x,y", "--set", "s=1", stdin=model, code=2).stderr


def test_a_run_that_blows_up_is_only_a_warning(odec):
    done = odec("plane", "-", "x,y", stdin="init x = 2, y = 1\nx' = x^2 - 1\ny' = -y")
    assert kinds(done) == [("node", "1"), ("saddle", "0")] and "the run ends early" in done.stderr


@pytest.mark.parametrize(
    ("model", "states", "complaint"),
    [
        ("lorenz", "x,y", "--freeze z"),
        ("henon", "x,y", "a map has no field"),
        ("morris_lecar", "v,v", "two different states"),
        ("morris_lecar", "v,I", "'I' is a parameter"),
        ("morris_lecar", "v", "expected two states"),
        ("duffing", "x,x'", "depends on t"),
    ],
)
def test_refusals(odec, model, states, complaint):
    assert complaint in odec("plane", f"models/{model}.ode", states, code=2).stderr

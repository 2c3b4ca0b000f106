"""Which files a model may read."""

import math
import pickle

import pytest

import odec


def area_under(name):
    return f'table u = linear("{name}", "t", "u")\ninit x = 0\nx\' = u(t)\ntime 0 .. 2'


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    (tmp_path / "models").mkdir()
    (tmp_path / "data.csv").write_text("t,u\n0,0\n2,3\n")
    monkeypatch.chdir(tmp_path)


def test_text_reads_only_the_folder_that_is_named():
    assert odec.compile(area_under("data.csv"), folder=".").solve()["x"][-1] == pytest.approx(3)
    with pytest.raises(odec.ModelError, match="names a folder"):
        odec.compile(area_under("data.csv"))
    with pytest.raises(odec.ModelError, match="outside"):
        odec.compile(area_under("../data.csv"), folder="models")


def test_a_file_reads_what_it_names_and_its_pickle_does_too(tmp_path, monkeypatch):
    (tmp_path / "models" / "area.ode").write_text(area_under("../data.csv"))
    kept = pickle.dumps(odec.compile_file("models/area.ode"))
    monkeypatch.chdir("models")
    assert pickle.loads(kept).solve()["x"][-1] == pytest.approx(3)


def test_sbml_is_read_from_text_and_from_a_file(tmp_path):
    text = """<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
    <listOfParameters><parameter id="x" value="1" constant="false"/></listOfParameters>
    <listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
    <apply><minus/><ci>x</ci></apply></math></rateRule></listOfRules></model></sbml>"""
    (tmp_path / "decay.xml").write_text(text)
    for model in (odec.compile(text), pickle.loads(pickle.dumps(odec.compile_file("decay.xml")))):
        assert model.solve((0, 1))["x"][-1] == pytest.approx(math.exp(-1), rel=1e-6)

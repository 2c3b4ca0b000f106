"""Submodels, and files that are packed, faulty, too large or not SBML at all."""

import bz2
import gzip
import lzma
import os
import shutil
from math import exp

import pytest
from pytest import approx


def decay(sbml):
    return sbml.parameter("x", 1), sbml.rate("x", "-x")


def refusal(odec, path, *flags):
    return odec(path, *flags, code=2).stderr


def submodels(*references):
    items = (f'<comp:submodel comp:id="s{i}" comp:modelRef="{name}"/>' for i, name in enumerate(references))
    return f"<comp:listOfSubmodels>{''.join(items)}</comp:listOfSubmodels>"


def with_definitions(sbml, first, bodies):
    items = "".join(f'<comp:modelDefinition id="{name}">{body}</comp:modelDefinition>' for name, body in bodies.items())
    inner = (
        f'<model id="top">{submodels(first)}</model><comp:listOfModelDefinitions>{items}</comp:listOfModelDefinitions>'
    )
    return sbml.file(inner, root=sbml.comp)


def importing(sbml, source, name="top.xml"):
    external = f'<comp:externalModelDefinition comp:id="far" comp:source="{source}" comp:modelRef="main"/>'
    inner = f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>"
    return sbml.file(f'<model id="main">{submodels("far")}</model>\n{inner}', name, root=sbml.comp)


def test_gzip_and_other_encodings(odec, sbml, tmp_path):
    path = sbml.model(*decay(sbml))
    text, expected = path.read_text(), odec(path, "--final").stdout
    noted = text.replace("<listOfParameters>", "<notes><p>5′ é &nbsp; <br></notes><listOfParameters>")
    packed = gzip.compress(text.encode())
    for data in packed, gzip.compress(text[:99].encode()) + gzip.compress(text[99:].encode()), noted.encode("utf-16"):
        (tmp_path / "other").write_bytes(data)
        assert odec(tmp_path / "other", "--final").stdout == expected
    path.write_bytes(packed[:-20])
    assert "damaged or cut short" in refusal(odec, path)
    path.write_bytes(gzip.compress(b" " * (17 << 20)))
    assert "limit of 16 MiB" in refusal(odec, path)


def test_other_archives_are_named(odec, sbml, tmp_path):
    path = sbml.model(*decay(sbml))
    for kind, words in {"zip": "a zip archive", "tar": "a tar archive", "gztar": "a tar archive"}.items():
        assert words in refusal(odec, shutil.make_archive(tmp_path / "packed", kind, tmp_path, path.name))
    for module, words in {bz2: "by bzip2", lzma: "by xz"}.items():
        (tmp_path / "packed").write_bytes(module.compress(path.read_bytes()))
        assert words in refusal(odec, tmp_path / "packed")
        assert words in refusal(odec, importing(sbml, "packed"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<!DOCTYPE html>\n<html><body>Not found", "a web page, not SBML"),
        ("\n<HTML lang=en>", "a web page, not SBML"),
        ("<?xml version='1.0'?><svg/>", "not SBML: its root is 'svg'"),
        ("x' = -x", "no <sbml> element"),
        ("<sbml><model>\n<listOfSpecies>", ":2:1: error: the file ends inside this <listOfSpecies>"),
        ("<sbml><model>\n</sbml>", "the <model> of line 1 must be closed"),
        ("<sbml>" + "<a>" * 300, "deeper than the limit of 250"),
        ("<sbml><apply>" + "<cn/>" * 10_001 + "</apply>", "longer than the limit of 10000"),
    ],
    ids=range(8),
)
def test_what_is_not_sbml(odec, text, words):
    assert words in odec("-", "--dialect", "sbml", stdin=text, code=2).stderr


def test_formulas_at_the_limits_run(odec, sbml):
    path = sbml.model(sbml.parameter("y"), sbml.rule("y", "777"))
    nested = "<apply><minus/>" * 240 + "<cn>1</cn>" + "</apply>" * 240
    path.write_text(path.read_text().replace("<cn>777</cn>", f"<apply><plus/>{nested}{'<cn>1</cn>' * 9000}</apply>"))
    assert odec(path, "--final").rows[0]["y"] == 9001


def test_no_entity_is_read(odec, sbml, tmp_path):
    # Opening this pipe would block, and the run would time out.
    os.mkfifo(tmp_path / "pipe")
    path = sbml.model(*decay(sbml))
    text = path.read_text()
    path.write_text(f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{tmp_path}/pipe">]>' + text.replace("<ci>x", "<ci>&e;"))
    assert "declares entities" in odec(path, code=2, timeout=20).stderr
    path.write_text(f'<!DOCTYPE sbml SYSTEM "{tmp_path}/pipe">' + text)
    assert odec(path, "--to", 1, "--final", timeout=20).rows[0]["x"] == approx(exp(-1))
    assert "not a regular file" in odec(importing(sbml, "pipe"), code=2, timeout=20).stderr
    assert "fetches no URL" in refusal(odec, importing(sbml, f"none://{tmp_path}/pipe"))


def test_an_external_model_is_found_beside_the_file_that_names_it(odec, sbml, tmp_path):
    (tmp_path / "parts").mkdir()
    sbml.model(*decay(sbml), name="parts/leaf.xml")
    sbml.model(sbml.parameter("x", 99), name="leaf.xml")
    importing(sbml, "leaf.xml", "parts/middle.xml")
    result = odec(importing(sbml, "parts/middle.xml"), "--to", 1, "--final", cwd=tmp_path)
    assert result.rows[0]["s0__s0__x"] == approx(exp(-1))
    assert "top.xml:3:" in refusal(odec, importing(sbml, "missing.xml"))


def test_submodels_are_bounded(odec, sbml):
    assert "contains itself" in refusal(odec, with_definitions(sbml, "a", {"a": submodels("b"), "b": submodels("a")}))
    assert "contains itself" in refusal(odec, importing(sbml, "top.xml"))
    doubling = {f"m{i}": submodels(f"m{i + 1}", f"m{i + 1}") for i in range(30)} | {"m30": ""}
    assert "XML elements" in refusal(odec, with_definitions(sbml, "m0", doubling))


def test_other_packages_are_refused_by_name(odec, sbml):
    def package(name, required):
        return f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1" p:required="{required}"'

    assert "package 'qual'" in refusal(odec, sbml.model(*decay(sbml), root=package("qual", "true")))
    assert odec(sbml.model(*decay(sbml), root=package("layout", "false")), "--at", 0).rows[0]["x"] == 1
    bounds = '<model><p:listOfFluxBounds><p:fluxBound p:reaction="r"/></p:listOfFluxBounds></model>'
    assert "flux balance" in refusal(odec, sbml.file(bounds, root=package("fbc", "false")))


def test_errors_give_the_line_and_the_id(odec, sbml):
    def check(words, *elements):
        path = sbml.model(*elements)
        line = next(i for i, text in enumerate(path.read_text().splitlines(), 1) if elements[-1] in text)
        assert f"model.xml:{line}:1: error: {words}" in refusal(odec, path)

    x = sbml.parameter("x", 1)
    check("the rule for 'x' reads 'k', which is not defined", x, sbml.rate("x", "k"))
    check("the rule for 'x' calls 'F', which is not defined", x, sbml.rate("x", "F(x)"))
    check("the rule for 'y' has nothing to set", x, sbml.rate("y", 1))
    check("'x' already has a rule", x, sbml.rule("x", 1), sbml.rate("x", 1))
    check("the id 'x' is also used", x, sbml.parameter("x", 2))
    check("the species 'A' is in 'cell', which is no compartment", sbml.species("A", initialAmount=1))
    check("the reaction 'r' names 'A', which is no species", x, sbml.reaction("r", {"A": 1}, {}, 1))
    check("the algebraic rule has nothing left", *decay(sbml), sbml.algebraic("x - 1"))
    assert "cycle" in refusal(odec, sbml.model(x, sbml.rule("x", "x + 1")))
    assert "model.xml:3:" in refusal(odec, sbml.model(sbml.parameter("x", "1,5")))
    assert "model.xml:5:" in refusal(odec, sbml.model(x, sbml.rate("x", "curl(x)")))


def test_minor_faults_only_warn(odec, sbml):
    path = sbml.model(sbml.compartment("cell", 1), sbml.species("A"), sbml.reaction("r", {}, {"A": 1}, 2))
    path.write_text(path.read_text().replace(" reversible='true'", ""))
    result = odec(path, "--final")
    assert result.rows[0]["[A]"] == approx(20)
    assert "'A' has no initial value" in result.stderr
    assert "reversible" in result.stderr


def test_libsbml_is_loaded_only_for_sbml(odec, sbml):
    traced = os.environ | {"LD_DEBUG": "files"}
    assert "libsbml" not in odec("models/rossler.ode", "--final", env=traced).stderr
    assert "libsbml" in odec(sbml.model(*decay(sbml)), "--final", env=traced).stderr

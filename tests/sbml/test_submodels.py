"""What the links of SBML's package comp mean, and how faulty ones are refused. The answers are closed forms."""

import random
import subprocess
import sys
from math import exp, prod

import pytest
from pytest import approx

import odec as package


def comp(tag, *inner, **attributes):
    words = "".join(f' comp:{name}="{value}"' for name, value in attributes.items())
    return f"<comp:{tag}{words}>{''.join(inner)}</comp:{tag}>"


def submodel(name, model, *deletions, **attributes):
    listed = [comp("listOfDeletions", *deletions)] if deletions else []
    return comp("listOfSubmodels", comp("submodel", *listed, id=name, modelRef=model, **attributes))


def path_to(*ids):
    return comp("sBaseRef", path_to(*ids[1:]), idRef=ids[0]) if ids else ""


def replaces(*inner, **attributes):
    return comp("listOfReplacedElements", comp("replacedElement", *inner, **attributes))


def holding(element, *links):
    return element.replace(">", ">" + "".join(links), 1)


def marked(element, metaid):
    return element.replace(" ", f' metaid="{metaid}" ', 1)


def composed(sbml, top, **definitions):
    items = (f'<comp:modelDefinition id="{name}">{body}</comp:modelDefinition>\n' for name, body in definitions.items())
    return sbml.file(f'<model id="top">{top}</model>\n{comp("listOfModelDefinitions", *items)}', root=sbml.comp)


def leaf(sbml):
    rule = marked(sbml.rate("x", "-k*x"), "decay")
    return sbml.lists(sbml.parameter("x", 1), sbml.parameter("k", 1, constant=True), rule)


def final(path, to=1):
    solution = package.compile_file(path).solve((0, to), rtol=1e-10, atol=1e-13)
    return {name: solution[name][-1] for name in solution.columns}


@pytest.mark.parametrize("seed", range(12))
def test_factors_multiply_through_the_levels(sbml, seed):
    """The leaf's x decays, and each level may rescale time, and may replace the x below it or be replaced by it."""
    rng = random.Random(seed)
    seen = sbml.parameter("seen"), sbml.rule("seen", "time + 2*x + rateOf(x)")
    models = {"m0": sbml.lists(sbml.parameter("x", 1), sbml.rate("x", "-x"), *seen)}
    times, ids, start, unit, name = [], ["x"], 1, 1, "x"
    for level in range(1, rng.randint(2, 5)):
        times.append(rng.choice([1, 2, 0.5, 3]))
        factor, link = rng.choice([1, 10, 0.25]), {"submodelRef": "s", "idRef": ids[0]}
        own = [sbml.parameter("T", times[-1], constant=True), sbml.parameter("c", factor, constant=True)]
        below, ids, name = path_to(*ids[1:]), ["s", *ids], "s__" + name
        match rng.randrange(3):
            case 0:
                start, unit, ids, name = level + 1, unit * factor, ["x"], "x"
                own.append(holding(sbml.parameter("x", start), replaces(below, conversionFactor="c", **link)))
            case 1:
                ids, name = ["x"], "x"
                own.append(holding(sbml.parameter("x", 99), comp("replacedBy", below, **link)))
        models[f"m{level}"] = sbml.lists(*own) + submodel("s", f"m{level - 1}", timeConversionFactor="T")
    found = final(composed(sbml, models.popitem()[1], **models))
    assert found[name] == approx(start * exp(-1 / prod(times)))
    assert found["s__" * len(times) + "seen"] == approx(1 / prod(times) + found[name] / unit)


@pytest.mark.filterwarnings("ignore:.*has no kinetic law")
def test_reactions_are_converted_and_local_parameters_replaced(sbml):
    reaction = sbml.reaction("r", {}, {"A": 1}, "k", {"k": 1}).replace(
        "<localParameter", '<localParameter metaid="own"'
    )
    species = sbml.compartment("cell", 1), sbml.species("A", initialAmount=0), sbml.species("B", initialAmount=0)
    idle = '<reaction id="idle" reversible="false"><kineticLaw/></reaction>'
    inner = sbml.lists(*species, sbml.parameter("k", 7), sbml.parameter("seen"), sbml.rule("seen", "r"), reaction, idle)
    factors = sbml.parameter("T", 2, constant=True), sbml.parameter("X", 10, constant=True)
    converted = {"timeConversionFactor": "T", "extentConversionFactor": "X"}
    fast = holding(sbml.parameter("fast", 3, constant=True), replaces(submodelRef="s", metaIdRef="own"))
    for top, k in [
        (sbml.lists(*factors) + submodel("s", "inner", **converted), 1),
        (sbml.lists(*factors, fast) + submodel("s", "inner", **converted), 3),
        (sbml.lists(*factors) + submodel("s", "inner", comp("deletion", metaIdRef="own"), **converted), 7),
    ]:
        found = final(composed(sbml, top, inner=inner))
        assert [found["s__A"], found["s__seen"]] == approx([5 * k, k])


def test_a_deletion_takes_a_rule_or_a_link(sbml):
    assert final(composed(sbml, submodel("s", "b", comp("deletion", metaIdRef="decay")), b=leaf(sbml)))["s__x"] == 1
    link = replaces(submodelRef="s", idRef="k").replace("comp:idRef", 'metaid="link" comp:idRef')
    middle = sbml.lists(holding(sbml.parameter("k", 2, constant=True), link)) + submodel("s", "b")
    for deletions, k in ([], 2), ([comp("deletion", metaIdRef="link")], 1):
        path = composed(sbml, submodel("s", "a", *deletions), a=middle, b=leaf(sbml))
        assert final(path)["s__s__x"] == approx(exp(-k))


def test_what_is_deleted_twice_is_gone(odec, sbml):
    whole, part = comp("port", id="whole", idRef="s"), comp("port", path_to("x"), id="part", idRef="s")
    middle = (
        sbml.lists(sbml.parameter("y", 2), sbml.rate("y", 1)) + submodel("s", "b") + comp("listOfPorts", whole, part)
    )
    for both in (
        [comp("deletion", idRef="s"), comp("deletion", path_to("x"), idRef="s")],
        [comp("deletion", portRef="whole"), comp("deletion", portRef="part")],
    ):
        path = composed(sbml, submodel("s", "a", *both), a=middle, b=leaf(sbml))
        assert odec(path, "--final").rows == [approx({"t": 10, "s__y": 12})]


def test_what_is_deleted_can_replace_nothing(odec, sbml):
    own = sbml.lists(holding(sbml.parameter("p", 1), comp("replacedBy", submodelRef="s", idRef="k")))
    path = composed(sbml, own + submodel("s", "b", comp("deletion", idRef="k")), b=leaf(sbml))
    assert "model.xml:3:1: error: what is to replace this element is deleted" in odec(path, code=2).stderr


def test_a_prefix_keeps_clear_of_the_ids_around_it(sbml):
    found = final(composed(sbml, sbml.lists(sbml.parameter("s__x", 5)) + submodel("s", "b"), b=leaf(sbml)))
    assert [found["s__x"], found["s1__x"]] == approx([5, exp(-1)])


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        (replaces(submodelRef="s", idRef="s"), "a <parameter> cannot replace a <submodel>"),
        (replaces(submodelRef="s", idRef="none"), "the idRef 'none' of this <replacedElement> names nothing"),
        (replaces(submodelRef="p", idRef="s"), "'p' is no submodel"),
        (replaces(submodelRef="s"), "exactly one element"),
        (replaces(submodelRef="s", portRef="loop"), "a port cannot refer to another port"),
        (replaces(path_to("x", "x"), submodelRef="s", idRef="s"), "not into a <parameter>"),
        (replaces(path_to("x"), submodelRef="s", idRef="s") * 2, "replaces the same element"),
        (replaces(path_to("x"), submodelRef="s", idRef="s", conversionFactor="c"), "reads 'c', which is not defined"),
        (comp("replacedElement", submodelRef="s", idRef="s"), "cannot stand in a <parameter>"),
        (
            replaces(path_to("x"), submodelRef="s", idRef="s")
            + comp("replacedBy", path_to("x"), submodelRef="s", idRef="s"),
            "replace each other",
        ),
    ],
    ids=range(10),
)
def test_a_faulty_link_is_named(odec, sbml, link, cause):
    middle = submodel("s", "b") + comp("listOfPorts", comp("port", id="loop", portRef="loop"))
    top = sbml.lists(holding(sbml.parameter("p", 1), link)) + submodel("s", "a")
    assert cause in odec(composed(sbml, top, a=middle, b=leaf(sbml)), code=2).stderr


def test_a_factor_that_converts_itself_is_refused(odec, sbml):
    x = holding(sbml.parameter("x", 1), replaces(submodelRef="s", idRef="x", conversionFactor="c"))
    c = holding(sbml.parameter("c", 1), comp("replacedBy", submodelRef="s", idRef="x"))
    path = composed(sbml, sbml.lists(x, c) + submodel("s", "b"), b=leaf(sbml))
    assert "depend on themselves" in odec(path, code=2).stderr


def test_reading_submodels_does_not_fork(sbml):
    # OpenBLAS stops its workers in such a handler, which hangs a host that is using them.
    host = """import ctypes, sys, odec
forks = []
handler = ctypes.CFUNCTYPE(None)(lambda: forks.append(1))
getattr(ctypes.CDLL(None), "__register_atfork")(handler, None, None, None)
odec.compile_file(sys.argv[1])
sys.exit(len(forks))"""
    path = composed(sbml, submodel("s", "b"), b=leaf(sbml))
    subprocess.run([sys.executable, "-c", host, path], check=True, timeout=120)

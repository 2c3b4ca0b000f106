"""What SBML's species, rules and reactions mean. The answers are closed forms."""

from math import exp, factorial, sin, sqrt

import pytest
from pytest import approx


def final(odec, path, columns, *flags, to=1):
    return list(odec(path, "--to", to, "--final", "--columns", columns, *flags).rows[0].values())


def decay(sbml, *more):
    return sbml.model(
        sbml.compartment("cell", 2),
        sbml.species("A", initialAmount=6),
        sbml.species("B", initialConcentration=1, hasOnlySubstanceUnits=True),
        sbml.parameter("k", 3, constant=True),
        sbml.reaction("r", {"A": 1}, {"B": 2}, "k * A"),
        *more,
    )


def test_a_law_reads_concentrations_and_moves_amounts(odec, sbml):
    a = 6 * exp(-1.5)
    b = 2 + 2 * (6 - a)
    assert final(odec, decay(sbml), "A,[A],B,[B],r,k,cell") == approx([a, a / 2, b, b / 2, 1.5 * a, 3, 2])


def test_the_usual_columns_are_the_species_and_what_changes(odec, sbml):
    path = decay(sbml, sbml.parameter("t"), sbml.rule("t", "2 * time"))
    assert odec(path, "--at", 0).stdout == "t,[A],B,t_\n0,3,2,0\n"
    assert odec("sweep", path, "--vary", "k=1:2:2").stdout.startswith("k,t,[A],B,t_,status\n")
    assert odec(path, "--at", 0, "--sensitivity", "k").stdout.startswith("t,[A],B,t_,d[A]/dk,dB/dk,dt_/dk\n")
    assert odec("check", path).stdout.startswith("dialect     sbml\n")


def test_a_species_is_set_by_either_measure(odec, sbml):
    path = decay(sbml)
    assert final(odec, path, "[A],B", "--set", "A=8,[B]=5,cell=4", to=0) == [2, 20]
    assert final(odec, path, "A,B", "--set", "[A]=8,B=5", to=0) == [16, 5]
    assert final(odec, path, "A,B", "--set", "cell=4", to=0) == [6, 4]
    swept = odec("sweep", path, "--vary", "A=2:4:2", "--to", 1, "--columns", "[A]").stdout.splitlines()[1:]
    assert [float(row.split(",")[1]) for row in swept] == approx([exp(-1.5), 2 * exp(-1.5)])


def test_sensitivity_to_a_constant(odec, sbml):
    assert final(odec, decay(sbml), "dA/dk", "--sensitivity", "k") == approx([-3 * exp(-1.5)])


def test_a_growing_compartment_dilutes(odec, sbml):
    path = sbml.model(
        sbml.compartment("cell", 1, constant=False),
        sbml.species("A", initialConcentration=4),
        sbml.parameter("slope"),
        sbml.rate("cell", 1),
        sbml.rule("slope", "rateOf(A)"),
    )
    assert final(odec, path, "A,[A],slope") == approx([4, 2, -1])


def test_local_parameters_conversion_factors_and_functions(odec, sbml):
    path = sbml.model(
        sbml.function("TWICE", ["t"], "2 * t"),
        sbml.compartment("cell", 1),
        sbml.species("A", initialAmount=0, conversionFactor="ten"),
        sbml.species("E", initialAmount=1),
        sbml.parameter("k", 100, constant=True),
        sbml.parameter("ten", 10, constant=True),
        sbml.reaction("r", {"E": 1}, {"A": 1, "E": 1}, "TWICE(k) * E", {"k": 3}),
    )
    assert final(odec, path, "A,E") == approx([60, 1])
    assert final(odec, path, "A", "--set", "r_k=1") == approx([20])


def test_an_initial_assignment_reads_the_start_only(odec, sbml):
    more = sbml.parameter("p", constant=True), sbml.initial("p", "r + A + time")
    assert final(odec, decay(sbml, *more), "p") == [12]
    assert final(odec, decay(sbml, *more), "p", "--set", "k=1") == [6]


def test_algebraic_rules(odec, sbml):
    names = [sbml.parameter(name, 1) for name in "xyz"]
    rules = sbml.rate("x", 1), sbml.algebraic("y + z - 10"), sbml.algebraic("y * y - x")
    assert final(odec, sbml.model(*names, *rules), "y,z") == approx([sqrt(2), 10 - sqrt(2)])
    start = sbml.parameter("p", constant=True), sbml.initial("p", "y")
    assert final(odec, sbml.model(*names, *start, rules[0], sbml.algebraic("2 * y - 6 * x")), "p,y") == approx([3, 6])
    assert "is not linear in 'y'" in odec(sbml.model(*names, *start, *rules), code=2).stderr


def test_a_delay_reads_the_initial_assignment_before_the_start(odec, sbml):
    names = sbml.parameter("x"), sbml.parameter("y")
    path = sbml.model(*names, sbml.initial("x", "sin(time)"), sbml.rate("x", 2), sbml.rule("y", "delay(x, 3)"))
    assert final(odec, path, "y") == approx([sin(-2)])
    assert final(odec, path, "y", to=4) == approx([2])
    assert "must start at 0" in odec(path, "--from", 1, code=2).stderr


def test_the_past_of_an_algebraic_rule_is_questioned(odec, sbml):
    names = sbml.parameter("x"), sbml.parameter("y"), sbml.rule("y", "delay(x, 3)")
    assert "a delay reads 'x'" in odec(sbml.model(*names, sbml.algebraic("x - time")), "--final").stderr
    assert odec(sbml.model(*names, sbml.algebraic("x - 2")), "--final").stderr == ""


def test_nothing_moves_before_the_start(odec, sbml):
    path = decay(sbml, sbml.parameter("y"), sbml.rule("y", "delay(rateOf(A), 2)"))
    assert final(odec, path, "y") == [0]
    assert final(odec, path, "y", to=3) == approx([-4.5 * exp(-1.5)])


def test_a_fast_reaction_is_at_equilibrium_from_the_start(odec, sbml):
    def model(law):
        species = sbml.species("A", initialAmount=3), sbml.species("B", initialAmount=1)
        fast = sbml.reaction("f", {"A": 1}, {"B": 1}, law, fast=True)
        slow = sbml.reaction("s", {"B": 1}, {}, "B", fast=False)
        return sbml.model(sbml.compartment("cell", 1), *species, fast, slow, version=1)

    assert final(odec, model("3 * A - B"), "A,B", to=0) == approx([1, 3])
    assert final(odec, model("3 * A - B"), "A,B") == approx([exp(-0.75), 3 * exp(-0.75)])
    # These speed up at first. The first runs until A is used up, and the second for ever.
    assert final(odec, model("A * B"), "A,B", to=0) == approx([0, 4], abs=1e-12)
    assert "cannot tell its equilibrium" in odec(model("B"), code=2).stderr
    assert final(odec, model("0 * A"), "A,B") == approx([3, exp(-1)])


def test_no_fast_reaction_has_run_before_the_start(odec, sbml):
    species = sbml.species("A", initialAmount=8), sbml.species("B")
    past = sbml.parameter("y"), sbml.rule("y", "delay(A + 10*B, 3)"), sbml.initial("B", "2 - time")
    fast = sbml.reaction("f", {"A": 1}, {"B": 1}, "A - B", fast=True)
    path = sbml.model(sbml.compartment("cell", 1), *species, *past, fast, version=1)
    assert final(odec, path, "y,A") == approx([48, 5])
    assert final(odec, path, "y", to=4) == approx([55])


def test_functions_that_stand_for_what_level_2_lacks(odec, sbml):
    def model(remark):
        function = sbml.function("F", ["a"], 777).replace("<cn>777</cn>", "<notanumber/>")
        return decay(
            sbml,
            function.replace(">", f"><annotation>{remark}</annotation>", 1),
            sbml.parameter("y"),
            sbml.rule("y", "F(A)"),
        )

    space = "http://sbml.org/annotations"
    rate = f'<symbols xmlns="{space}/symbols" definition="http://en.wikipedia.org/wiki/Derivative"/>'
    assert final(odec, model(rate), "y") == approx([-4.5 * exp(-1.5)])
    draw = f'<distribution xmlns="{space}/distribution" definition="http://www.uncertml.org/distributions/poisson"/>'
    assert "odec draws nothing" in odec(model(draw), "--final").stderr


def test_fast_reactions_may_depend_on_each_other(odec, sbml):
    # The cycle keeps turning, so no one of its rates is 0. Each is the same, and so A = 2 B = 3 C.
    species = [sbml.species(name, initialAmount=amount) for name, amount in {"A": 11, "B": 0, "C": 0}.items()]
    laws = {("A", "B"): "A", ("B", "C"): "2 * B", ("C", "A"): "3 * C"}
    cycle = [sbml.reaction(a + b, {a: 1}, {b: 1}, law, fast=True) for (a, b), law in laws.items()]
    slow = sbml.reaction("s", {"A": 1}, {}, "11 * A / 6", fast=False)
    model = sbml.model(sbml.compartment("cell", 1), *species, *cycle, slow, version=1)
    assert final(odec, model, "A,B,C") == approx([6 * exp(-1), 3 * exp(-1), 2 * exp(-1)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("rem(-7, 2)", "-1"),
        ("quotient(-7, 2)", "-3"),
        ("factorial(5)", "120"),
        ("rem(factorial(12), 1) + rem(factorial(22), 1e4)", "0"),
        ("xor(1 < 2, 1 < 2, 1 < 2)", "1"),
        ("lt(1, 3, 2)", "0"),
        ("implies(2 < 1, 2 < 1)", "1"),
        ("log(1000) + root(9) + max(1, 4, 2) + plus() + times()", "11"),
        ("sec(0) + arcsec(1)", "1"),
        ("1 / 0", "inf"),
        ("0 / 0", "nan"),
    ],
)
def test_mathml_in_a_model_without_states(odec, sbml, text, value):
    result = odec(sbml.model(sbml.parameter("y"), sbml.rule("y", text)), "--final")
    assert (result.stdout, result.stderr) == (f"t,y\n10,{value}\n", "")


def test_the_factorial_of_a_parameter_is_exact(odec, sbml):
    path = sbml.model(sbml.parameter("n", 0, constant=True), sbml.parameter("y"), sbml.rule("y", "factorial(n)"))
    rows = odec("sweep", path, "--vary", "n=0:22:23", "--columns", "y").stdout.splitlines()[1:]
    assert [float(row.split(",")[1]) for row in rows] == [factorial(n) for n in range(23)]


def test_level_1(odec, tmp_path):
    path = tmp_path / "old.xml"
    path.write_text("""<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">
        <listOfCompartments><compartment name="c"/></listOfCompartments>
        <listOfSpecies><species name="A" compartment="c" initialAmount="1"/></listOfSpecies>
        <listOfReactions><reaction name="r">
        <listOfReactants><speciesReference species="A" stoichiometry="1" denominator="2"/></listOfReactants>
        <kineticLaw formula="k * log(exp(A))"><listOfParameters><parameter name="k" value="4"/></listOfParameters>
        </kineticLaw></reaction></listOfReactions></model></sbml>""")
    assert final(odec, path, "A") == approx([exp(-2)])

"""PEtab problems on A' = s - kA, whose likelihoods have closed forms."""

import csv
import pickle
from math import exp, log, pi, sqrt

import numpy as np
import pytest
from pytest import approx

import odec as package

MANIFEST = """format_version: 1
parameter_file: parameters.tsv
problems:
- sbml_files: [model.xml]
  condition_files: [conditions.tsv]
  observable_files: [observables.tsv]
  measurement_files: [measurements.tsv]
"""
PARAMETERS = "parameterId parameterScale lowerBound upperBound nominalValue estimate"
OBSERVABLES = "observableId observableFormula noiseFormula"
MEASUREMENTS = "observableId simulationConditionId time measurement"
# Blanks part the cells, bars the rows, ~ is an empty cell, and ¦ stands for a bar.
TABLES = {
    "parameters": f"{PARAMETERS}|k log10 0.01 100 0.5 1",
    "conditions": "conditionId s|c 0",
    "observables": f"{OBSERVABLES}|a A 0.5",
    "measurements": f"{MEASUREMENTS}|a c 2 1",
}


@pytest.fixture
def problem(sbml):
    def write(*more, manifest=MANIFEST, **tables):
        sbml.model(
            *more,
            sbml.compartment("cell", 2),
            sbml.species("A", initialAmount=6),
            sbml.parameter("k", 9, constant=True),
            sbml.parameter("s", 1, constant=True),
            sbml.parameter("twice"),
            sbml.rule("twice", "2*A"),
            sbml.reaction("r", {"A": 1}, {}, "cell*(k*A - s)"),
        )
        for name, text in (TABLES | tables).items():
            (sbml.folder / f"{name}.tsv").write_text(text.translate(str.maketrans(" |¦", "\t\n|", "~")) + "\n")
        (sbml.folder / "problem.yaml").write_text(manifest)
        return sbml.folder / "problem.yaml"

    return write


def solution(t, start=3, s=0, k=0.5):
    return s / k + (start - s / k) * exp(-k * t)


def normal(measured, value, sigma):
    return -(((measured - value) / sigma) ** 2) / 2 - log(sigma * sqrt(2 * pi))


def check(path, truth):
    """The likelihood and its gradient, against a function of the estimates."""
    fit = package.Fit.from_petab(path, rtol=1e-10, atol=1e-13)
    found = fit.evaluate(gradient=True)
    assert [found.log_likelihood, fit.evaluate().log_likelihood] == approx([truth(**fit.values)] * 2, rel=1e-7)
    moved = [[truth(**fit.values | {name: x + h}) for h in (1e-6, -1e-6)] for name, x in fit.values.items()]
    assert found.gradient == approx(np.array(moved) @ [5e5, -5e5], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    "scale, distribution, density",
    [
        ("lin", "normal", lambda a: normal(4, a, 0.5)),
        ("log", "normal", lambda a: normal(log(4), log(a), 0.5) - log(4)),
        ("log10", "~", lambda a: normal(log(4, 10), log(a, 10), 0.5) - log(4 * log(10))),
        ("~", "laplace", lambda a: -abs(4 - a) / 0.5),
        ("log", "laplace", lambda a: -abs(log(4 / a)) / 0.5 - log(4)),
    ],
)
def test_noise_models(problem, scale, distribution, density):
    observables = f"{OBSERVABLES} observableTransformation noiseDistribution|a A 0.5 {scale} {distribution}"
    path = problem(observables=observables, measurements=f"{MEASUREMENTS}|a c 2 4")
    check(path, lambda k: density(solution(2, k=k)))


@pytest.mark.parametrize(
    "formula, value",
    [
        ("-A**2+2^3^0.5/4/2*A", lambda a: -(a**2) + 2 ** (3**0.5) / 8 * a),
        ("log(A)+log10(A)+log(A,3)+sqrt(Abs(-A))", lambda a: log(a) + log(a, 10) + log(a, 3) + sqrt(a)),
        ("twice*time*cell-1e-1", lambda a: 8 * a - 0.1),
        ("piecewise(A,time>1&&A<9,0)+max(A,atan(1))", lambda a: 2 * a),
        ("sign(-A)+sign(0)+min(A,inf)+max(-INF,True)+false", lambda a: a),
        ("piecewise(5,A>0¦¦A>9&&A>9,7)+(A<0&&true¦¦A>0)", lambda a: 8),
        ("(9>A>1)+2*(3==3==1)+4*!A+8*(A&&2)+piecewise(16,A,0)", lambda a: 26),
    ],
)
def test_formulas(problem, formula, value):
    check(problem(observables=f"{OBSERVABLES}|a {formula} 2"), lambda k: normal(1, value(solution(2, k=k)), 2))


def test_placeholders_and_noise_that_follows_the_value(problem):
    path = problem(
        parameters=TABLES["parameters"] + "|gain lin 0 9 2 1|sd log 0.1 9 0.3 1|base lin ~ ~ 0.7 0",
        observables=f"{OBSERVABLES}|a observableParameter1_a*A+observableParameter2_a noiseParameter1_a*a+base",
        measurements=f"{MEASUREMENTS} observableParameters noiseParameters|a c 2 1 gain;base sd|a c 0 5 3;gain 0.2",
    )

    def truth(k, gain, sd):
        late, early = gain * solution(2, k=k) + 0.7, 9 + gain
        return normal(1, late, sd * late + 0.7) + normal(5, early, 0.2 * early + 0.7)

    check(path, truth)


def test_conditions_and_preequilibration(problem):
    path = problem(
        parameters=TABLES["parameters"] + "|p lin 0 9 2 1|q lin 0 9 0.4 1|u lin 0 9 5 1",
        conditions="conditionId s A|rest p ~|go q NaN|anew k u|own ~ ~",
        measurements=f"{MEASUREMENTS} preequilibrationConditionId"
        "|a go 1 3 rest|a anew 1 3 rest|a go 1 2 ~|a own inf 1 ~|a own 0 4 rest",
    )

    def truth(k, p, q, u):
        values = solution(1, p / k, q, k), solution(1, u, k, k), solution(1, 3, q, k), 1 / k, p / k
        return sum(normal(measured, value, 0.5) for measured, value in zip((3, 3, 2, 1, 4), values, strict=True))

    check(path, truth)


AFTER_REST = f"{MEASUREMENTS} preequilibrationConditionId|a go 1 3 rest"


def estimating(**values):
    return TABLES["parameters"] + "".join(f"|{name} lin 0 9 {value} 1" for name, value in values.items())


@pytest.mark.parametrize("kind", [{"boundaryCondition": True}, {}, {"boundaryCondition": True, "constant": True}])
@pytest.mark.parametrize("by_assignment", [False, True])
def test_preequilibration_keeps_a_species_that_nothing_changes(problem, sbml, kind, by_assignment):
    more = [sbml.species("L", initialAmount=8, **kind), sbml.parameter("u", 1, constant=True)]
    path = problem(
        *more,
        *[sbml.initial("L", "u")] * by_assignment,
        parameters=estimating(p=5),
        conditions="conditionId u|rest p|go 2" if by_assignment else "conditionId L|rest p|go ~",
        observables=f"{OBSERVABLES}|a A*L 0.5",
        measurements=f"{AFTER_REST}|a go 0 3 ~",
    )
    alone = 2 if by_assignment else 4
    check(path, lambda k, p: normal(3, p / k, 0.5) + normal(3, 3 * alone, 0.5))


def test_a_kept_value_is_what_initial_assignments_read(problem, sbml):
    path = problem(
        sbml.parameter("first", constant=True),
        sbml.initial("first", "A*cell"),
        parameters=estimating(p=5),
        conditions="conditionId A cell|rest p 4|go ~ ~",
        observables=f"{OBSERVABLES}|a A/first 0.5",
        measurements=AFTER_REST,
    )
    check(path, lambda k, p: normal(3, 1 / k / (4 * p), 0.5))


@pytest.mark.parametrize(
    "is_grown, cells, concentration, size",
    [
        (True, "q ~ p", lambda p, q: q, lambda p, q: p),
        (True, "~ q q", lambda p, q: 6 / p, lambda p, q: q),
        (True, "p q q", lambda p, q: p, lambda p, q: q),
        (False, "~ ~ q", lambda p, q: 6, lambda p, q: q),
        (False, "p ~ q", lambda p, q: p, lambda p, q: q),
    ],
)
def test_preequilibration_hands_on_concentrations(problem, sbml, is_grown, cells, concentration, size):
    path = problem(
        sbml.compartment("V", 1, constant=False),
        sbml.species("B", compartment="V", initialConcentration=6),
        sbml.parameter("u", 1, constant=True),
        sbml.rate("V", "u - V") if is_grown else sbml.rule("V", "u"),
        parameters=estimating(p=4, q=2),
        conditions=f"conditionId B V u|rest ~ ~ p|go {cells}",
        observables=f"{OBSERVABLES}|a B+V 0.5",
        measurements=AFTER_REST,
    )
    check(path, lambda k, p, q: normal(3, concentration(p, q) + size(p, q), 0.5))


def test_a_delay_reads_the_preequilibration(problem, sbml):
    path = problem(
        sbml.parameter("past"),
        sbml.rule("past", "delay(A, 2)"),
        conditions="conditionId A s|rest 7 2|go ~ 0",
        observables=f"{OBSERVABLES}|a past 0.5",
        measurements=AFTER_REST,
    )
    check(path, lambda k: normal(3, 2 / k, 0.5))


@pytest.mark.parametrize(
    "cells, start, source",
    [
        ("cell ~ ~", lambda p: 2, lambda p: 1),
        ("w ~ ~", lambda p: 2, lambda p: 1),
        ("w u p", lambda p: 2 * p, lambda p: p),
        ("s w p", lambda p: 2 * p, lambda p: 2 * p),
        ("B s u", lambda p: 7, lambda p: 1),
    ],
)
def test_a_condition_may_name_any_part_of_the_model(problem, sbml, cells, start, source):
    path = problem(
        sbml.species("B", initialConcentration=7),
        sbml.parameter("u", 1, constant=True),
        sbml.parameter("w", constant=True),
        sbml.initial("w", "2*u"),
        parameters=estimating(p=1.5),
        conditions=f"conditionId A s u|c {cells}|d 1 0 5",
        measurements=f"{MEASUREMENTS}|a c 2 1|a d 0 2",
    )
    check(path, lambda k, p: normal(1, solution(2, start(p), source(p), k), 0.5) + normal(2, 1, 0.5))


def test_an_override_follows_the_condition(problem):
    path = problem(
        parameters=estimating(p=1.5),
        conditions="conditionId s|c p|d ~",
        observables=f"{OBSERVABLES}|a observableParameter1_a*A 0.5",
        measurements=f"{MEASUREMENTS} observableParameters|a c 0 1 s|a d 0 1 s",
    )
    check(path, lambda k, p: normal(1, 3 * p, 0.5) + normal(1, 3, 0.5))


def test_only_the_conditions_that_measure_a_scale_need_give_it(odec, problem):
    tables = {"conditions": "conditionId gain|rest ~|go 4", "observables": f"{OBSERVABLES}|a gain*A 0.5"}
    check(problem(**tables, measurements=AFTER_REST), lambda k: normal(3, 4 / k, 0.5))
    path = problem(**tables, measurements=f"{MEASUREMENTS}|a rest 1 1")
    assert "'gain' has no value in the condition 'rest'" in odec("fit", path, code=2).stderr


def test_a_uniform_start_prior_is_linear_between_the_bounds(problem):
    # The likelihood is flat but for one ledge, which a search finds only by starting on it.
    def best(prior):
        path = problem(
            parameters=f"{PARAMETERS} initializationPriorType|g log10 1e-99 1e3 1e-99 1 {prior}",
            observables=f"{OBSERVABLES}|a piecewise(1,g>100&&g<900,0) 1",
        )
        return package.Fit.from_petab(path).solve(starts=4).values["g"]

    assert best("~") < 1 < best("uniform")


def test_no_steady_state(odec, problem):
    path = problem(conditions="conditionId s|c 1", measurements=f"{MEASUREMENTS}|a c inf 1")
    assert "not reached a steady state" in odec("fit", path, "--evaluate", "--set", "k=0", code=1).stderr


@pytest.mark.parametrize(
    "distribution, prior, mean, spread",
    [
        ("normal", "~ ~", 3, sqrt(14 / 3)),
        ("laplace", "~ ~", 2, 5 / 3),
        ("normal", "uniform 0;2", 2, sqrt(17 / 3)),
    ],
)
def test_a_mean_and_its_noise_are_estimated(problem, distribution, prior, mean, spread):
    path = problem(
        parameters=f"{PARAMETERS} objectivePriorType objectivePriorParameters"
        f"|m lin 0 9 ~ 1 {prior}|sd log10 0.01 99 9 1",
        observables=f"{OBSERVABLES} noiseDistribution|a m sd {distribution}",
        measurements=f"{MEASUREMENTS}|a c 1 1|a c 1 2|a c 2 6",
    )
    result = package.Fit.from_petab(path).solve()
    assert result.converged and result.values == approx({"m": mean, "sd": spread}, rel=1e-3)


def test_a_normal_prior_weighs_in(odec, problem):
    path = problem(
        parameters=f"{PARAMETERS} objectivePriorType objectivePriorParameters|m lin -9 9 0 1 normal 6;1",
        observables=f"{OBSERVABLES}|a m 0.5",
    )
    name, *numbers = odec("fit", path).stdout.splitlines()[1].split(",")
    assert (name, list(map(float, numbers))) == ("m", approx([(4 + 6) / 5, sqrt(1 / 5)], rel=1e-5))
    assert odec("fit", path, "--evaluate").rows == [approx({"log_likelihood": normal(1, 0, 0.5), "chi2": 4})]


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"manifest": MANIFEST.replace(": 1", ": 2.0.0")}, "problem.yaml:1: this is PEtab '2.0.0'"),
        ({"manifest": MANIFEST + "extensions: {sciml: 1}\n"}, "'extensions'"),
        ({"manifest": MANIFEST + "  mapping_files: [map.tsv]\n"}, "'mapping_files'"),
        ({"manifest": MANIFEST.replace("[model.xml]", "[model.xml, model.xml]")}, "exactly one"),
        ({"manifest": MANIFEST.replace("conditions.tsv", "gone.tsv")}, "problem.yaml:5: cannot read"),
        ({"manifest": "a: [b\n"}, "not YAML"),
        ({"manifest": "[" * 5000}, "1000 brackets"),
        ({"parameters": f"{PARAMETERS}|k ln 1 2 1 1"}, "parameters.tsv:2: odec knows no parameterScale 'ln'"),
        ({"parameters": f"{PARAMETERS}|k lin 1 2 ~ 0"}, "needs a nominalValue"),
        ({"parameters": f"{PARAMETERS}|twice lin 1 2 1 1"}, "assignment rule"),
        ({"parameters": f"{PARAMETERS} objectivePriorType|k lin 1 2 1 1 cauchy"}, "'cauchy'"),
        ({"conditions": "conditionId ss|c 1"}, "did you mean 's'"),
        ({"conditions": "conditionId k|c 1"}, "also in the table of parameters"),
        ({"conditions": "conditionId s A|c A s"}, "name each other in a cycle"),
        (
            {"conditions": "conditionId s|go A|rest 1", "measurements": AFTER_REST},
            "pre-equilibration 'rest' may change",
        ),
        ({"observables": f"{OBSERVABLES}|a piecewise(1,A>2) 1"}, "the value for all other cases"),
        ({"observables": f"{OBSERVABLES}|a {'A<' * 9999}A 1"}, "nest"),
        ({"conditions": "conditionId,s|c,1"}, "with tabs"),
        ({"observables": f"{OBSERVABLES}|a B 1"}, "observables.tsv:2: in the observableFormula of 'a'"),
        ({"observables": f"{OBSERVABLES}|a gamma(A) 1"}, "no function 'gamma'"),
        ({"observables": f"{OBSERVABLES}|a A+ 1"}, "expected at the end"),
        ({"observables": f"{OBSERVABLES}|a {'(' * 9999}A 1"}, "nest"),
        ({"observables": f"{OBSERVABLES} noiseDistribution|a A 1 poisson"}, "'poisson'"),
        ({"observables": f"{OBSERVABLES}|a A noiseParameter1_a"}, "takes 1 noiseParameters"),
        ({"measurements": f"{MEASUREMENTS}|a d 1 1"}, "measurements.tsv:2: there is no condition 'd'"),
        ({"measurements": f"{MEASUREMENTS}|b c 1 1"}, "no observable 'b'"),
        ({"measurements": f"{MEASUREMENTS}|a c -1 1"}, "0 or more"),
    ],
)
def test_what_is_left_out_or_wrong_is_named(odec, problem, change, cause):
    assert cause in odec("fit", problem(**change), "--evaluate", code=2).stderr


@pytest.mark.parametrize("column, factor", [("[A]", 1), ("A", 2)])
@pytest.mark.parametrize("name, start", [("[A]", 4), ("A", 8)])
def test_a_table_for_an_sbml_model(problem, column, factor, name, start):
    model = package.compile_file(problem().with_name("model.xml"))
    data = {"t": [1, 2, 3], column: [factor * solution(t, 4, 1) for t in (1, 2, 3)]}
    result = package.Fit(model, data, ["k", name], set={"k": 1}).solve()
    assert result.values == approx({"k": 0.5, f"{name}(0)": start}, rel=1e-6)


def test_intervals_and_bands(odec, problem, tmp_path):
    """An observable has a column for each of its scales, and none in a condition that does not measure it."""
    path = problem(
        conditions="conditionId s|c 0|d 0",
        observables=f"{OBSERVABLES}|a observableParameter1_a*A 0.1|b A 1e9",
        measurements=f"{MEASUREMENTS} observableParameters|a c 2 1 1|a c 0 6 2|b d inf 0 ~",
    )
    done = odec("fit", path, "--profile", "--band", tmp_path / "band.csv")
    ends = [-log((1 + side * 0.1959964) / 3) / 2 for side in (1, -1)]
    assert [float(cell) for cell in done.stdout.splitlines()[1].split(",")[3:]] == approx(ends, rel=1e-4)
    rows = list(csv.DictReader((tmp_path / "band.csv").read_text().splitlines()))
    assert [float(rows[400][name]) for name in ("t", "high(a)", "high(a 2)")] == approx(
        [2, 2.391993, 1.195996], rel=1e-4
    )
    assert (rows[-1]["experiment"], rows[-1]["t"], rows[-1]["a"]) == ("d", "inf", "")
    copy = pickle.loads(pickle.dumps(package.Fit.from_petab(path, set={"k": 2})))
    assert copy.values == {"k": 2} and copy.solve(profile=True).intervals["k"] == approx(ends, rel=1e-4)

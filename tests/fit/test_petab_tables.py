"""PEtab's tables as R, pandas and people write them."""

import pytest
from pytest import approx

FILES = {
    "p.yaml": "format_version: 1\nparameter_file: p.tsv\nproblems:\n"
    "- {sbml_files: [m.xml], condition_files: [c.tsv], observable_files: [o.tsv], measurement_files: [d.tsv]}\n",
    "m.xml": '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">'
    '<listOfParameters><parameter id="a" value="3" constant="true"/></listOfParameters></model></sbml>',
    "p.tsv": "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate\nk\tlin\t0\t9\t1\t1\n",
    "c.tsv": "conditionId\nc\n",
    "o.tsv": "observableId\tobservableFormula\tnoiseFormula\ntotal\tk*a\t1\n",
    "d.tsv": "observableId\tsimulationConditionId\ttime\tmeasurement\ntotal\tc\t1\t1\n",
}


@pytest.fixture
def evaluate(odec, tmp_path):
    def run(changes, code=0):
        for name, text in (FILES | changes).items():
            (tmp_path / name).write_text(text)
        return odec("fit", tmp_path / "p.yaml", "--evaluate", code=code)

    return run


@pytest.mark.parametrize(
    "changes",
    [
        *({"c.tsv": f"conditionId\ta\nc\t{gap}\n"} for gap in ["NA", "<NA>", "nan", "#N/A"]),
        {"c.tsv": "Conditions\n\nconditionId\nNA\n", "d.tsv": FILES["d.tsv"].replace("\tc\t", "\tNA\t")},
        {"d.tsv": "datasetId\tobservableId\tsimulationConditionId\ttime\tmeasurement\n# 1\ttotal\tc\t1\t1\n"},
    ],
)
def test_forms(evaluate, changes):
    assert evaluate(changes).rows[0]["chi2"] == approx(4)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"d.tsv": FILES["d.tsv"].replace("\t", ",")}, "with tabs between the columns"),
        (
            {"d.tsv": FILES["d.tsv"] + "total\tc\t01:30\t1\n"},
            "'01:30' under 'time' is not a number but a clock",
        ),
        ({"o.tsv": FILES["o.tsv"].replace("\n", "\tNoise distribution\n", 1)}, "did you mean 'noiseDistribution'"),
    ],
)
def test_faults_are_named(evaluate, changes, cause):
    assert cause in evaluate(changes, code=2).stderr

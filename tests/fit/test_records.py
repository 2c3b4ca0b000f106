"""Doses, other headings and the long form, against sums of exponentials."""

import math
import random

import pytest
from pytest import approx

BOLUS = "param k = 0.2, V = 2\ninit A = 0, lost = 0\nA' = -k*A\nlost' = k*A\noutput c = A/V, total = A + lost\n"
NONMEM = "--map", "ID=experiment,TIME=t,DV=c", "--dose", "AMT=A"


def generated(seed, unit):
    """Rows of id, time, amount and concentration, with k = 0.3 and V = 5. Some troughs share the time of a dose."""
    draw = random.Random(seed)
    rows = []
    for subject in range(1, 4):
        doses, time = [], 0
        for _ in range(12):
            if not doses or draw.random() < 0.3:
                doses.append((time, unit * draw.randint(1, 9)))
                rows.append((subject, *doses[-1], None))
            time += draw.choice([0, 0.5, 1.25, 4])
            rows.append((subject, time, None, sum(amount * math.exp(0.3 * (at - time)) for at, amount in doses) / 5))
    return rows


def text_of(rows, form):
    header, dose, sample = form
    lines = [(sample if amount is None else dose).format(i=i, t=t, amount=amount, c=c) for i, t, amount, c in rows]
    return "\n".join([header, *lines])


FORMS = [
    ("ID,TIME,AMT,DV", "{i},{t},{amount},.", "{i},{t},.,{c}"),
    ("ID,TIME,AMT,DV", "{i},{t},{amount},0", "{i},{t},0,{c}"),
    ("#ID TIME DV AMT EVID CMT MDV", "{i} {t} 0 {amount} 1 1 1", "{i} {t} {c} 0 0 2 0"),
    ("C,ID,TIME (h),AMT (mg),DV (mg/L),MDV\nC,1,1,.,99,0\n.,1,0,.,99,1", ".,{i},{t},{amount},7,1", ".,{i},{t},,{c},0"),
]


@pytest.mark.parametrize("seed, unit", [(0, 1), (1, 1e-12), (2, 1e9)])
@pytest.mark.parametrize("form", FORMS)
def test_generated_records(fit, seed, unit, form):
    done = fit(BOLUS, text_of(generated(seed, unit), form), *NONMEM, "--estimate=k,V")
    assert done.values == approx({"k": 0.3, "V": 5}, rel=1e-6)


@pytest.mark.parametrize(
    "extra, flags",
    [
        ("", "--method rk4 --step 0.03"),
        ("", "--method bdf"),
        ("output late = A(t - 1)", ""),
        ("unknown u = 0\n0 = u^3 + u - A", ""),
        ("init n = 0\nn' = 0\nwhen A > 4: n = n + k", ""),
    ],
)
def test_doses_in_any_kind_of_model(fit, extra, flags):
    done = fit(BOLUS + extra, text_of(generated(3, 1), FORMS[0]), *NONMEM, "--estimate=k,V", *flags.split())
    assert done.values == approx({"k": 0.3, "V": 5}, rel=1e-5)


@pytest.mark.parametrize(
    "model, data",
    [
        ("init x = 0\nx' = 0\nat 0, 1: x = x + 10", "t,D,x\n0,1,\n0,,11\n1,,21\n2,,21"),
        ("init x = 0\nx' = 0\nat 0, 1: x = x + 10", "t,D,x\n0,,10\n1,1,\n1,2,\n1,,23"),
        ("init x = 0\nnext x = x/2", "t,D,x\n0,8,\n2,,2\n2,4,\n3,,3"),
        ("init x = 0, y = 0\nx' = -x\ny' = x", "t,D,y\n0,8,\n50,1,\ninf,,9"),
        ("init x = 0, y = 0\nx' = 0\ny' = 0\nwhen x > 1: y = 5", "t,D,y\n1,2,\n2,,5"),
        ("init x = 0\nx' = 1\nwhen t >= 2: stop", "t,D,x\n1,2,\n2,,4\n3,2,"),
    ],
)
def test_doses_beside_events_steps_and_rest(fit, model, data):
    assert fit(model, data, "--dose=D=x", "--evaluate").rows[0]["chi2"] == approx(0, abs=1e-12)


def test_a_measurement_in_the_row_of_a_dose(fit):
    done = fit(BOLUS, "t,AMT,c\n0,10,5", "--dose=AMT=A", "--evaluate")
    assert done.rows[0]["chi2"] == 0 and "counts as taken after it" in done.stderr


def test_covariates_and_doses_of_two_states(fit):
    data = "ID,t,AMT,MORE,VOL,AGE,DV\n1,0,8,1,4,30,.\n1,0,.,.,4,30,2\n2,0,8,.,8,31,.\n2,0,.,.,8,31,1"
    done = fit(BOLUS, data, "--map=ID=experiment,DV=c,VOL=V,AGE=#", "--dose=AMT=A,MORE=lost", "--evaluate", "--sd=1")
    assert done.rows[0]["chi2"] == 0 and done.stderr == ""


@pytest.mark.parametrize(
    "data, flags",
    [
        ("t,variable,value,sd\n0,c,4,0.5\n0,total,14,2\n1,c,NA,", ""),
        ("t,what,y,err\n0,c,4,0.5\n0,total,14,\n0,pH,7,", "--map what=variable,y=value,err=sd,pH=# --sd total=2"),
        ("TIME,CMT,DV\n0,2,4\n0,3,14", "--map CMT=variable,DV=value,2=c,3=total --sd c=0.5,total=2"),
    ],
)
def test_the_long_form(fit, data, flags):
    assert fit(BOLUS, data, "--set=A=10", "--evaluate", *flags.split()).rows[0]["chi2"] == approx(4 + 4)


@pytest.mark.parametrize("name", ["RATE", "ADDL", "II", "SS", "ss", "WT", "LLOQ"])
def test_a_column_that_is_not_honoured(fit, name):
    data = f"ID,TIME,AMT,DV,{name}\n1,0,.,0,.\n1,0,10,.,1\n1,1,.,3,."
    assert f"column '{name}'" in fit(BOLUS, data, *NONMEM, "--evaluate", code=2).stderr


@pytest.mark.parametrize(
    "data, flags, cause",
    [
        ("ID,TIME,AMT,DV,EVID\n1,0,10,.,4", NONMEM, "data.csv:2: EVID is 4"),
        ("ID,TIME,AMT,DV,EVID\n1,0,10,.,0", NONMEM, "its EVID is 0"),
        ("ID,TIME,AMT,DV,EVID\n1,0,.,.,1", NONMEM, "no column of doses has an amount"),
        ("ID,TIME,AMT,DV,MDV\n1,0,.,1,100", NONMEM, "MDV is 100"),
        ("ID,TIME,AMT,DV,CMT\n1,0,10,.,1\n1,1,10,.,2", NONMEM, "data.csv:3: 'CMT' is '2' here"),
        ("ID,TIME,AMT,DV,CMT\n1,0,.,1,1\n1,1,.,1,2", NONMEM, "map it to 'variable'"),
        ("ID,TIME,AMT,DV\n1,-1,10,.\n1,1,.,1", NONMEM, "a dose at t = -1 lies before the start"),
        ("ID,TIME,AMT,DV\n1,.,10,.", NONMEM, "no value for 'TIME'"),
        ("ID,TIME,AMT,DV\n1,0,ten,.", NONMEM, "'ten' under 'AMT'"),
        ("ID,TIME,AMT,DV\n1,1,.,1", NONMEM[:2], "column 'AMT' holds doses"),
        ("id,TIME,AMT,DV\n1,1,.,1", NONMEM, "no column is named 'ID'; did you mean 'id'?"),
        ("t,c\n1,1", ["--dose=AMT=A"], "no column is named 'AMT'"),
        ("t,AMT,c\n1,1,1", ["--dose=AMT=c"], "no such state"),
        ("t,DV\n1,1", ["--map=DV=totl"], "did you mean 'total'"),
        ("t,DV\n1,1", ["--map=DV"], "expected HEADING=NAME"),
        ("t,DV\n1,1", ["--map=DV=c,DV=A"], "named twice"),
        ("t,variable,value\n1,C,1", [], "data.csv:2: the variable 'C' is no state or output"),
        ("id,t,variable,value\n1,1,c,1", [], "data.csv:1: column 'id' is no state"),
        ("t,variable,value\n1,,1", [], "names no variable"),
    ],
)
def test_faults_are_named(fit, data, flags, cause):
    assert cause in fit(BOLUS, data, *flags, "--evaluate", code=2).stderr

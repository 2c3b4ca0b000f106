"""Every way of writing the same measurements gives the same likelihood."""

import pytest
from pytest import approx

MODEL = "param b = 1\ninit x = 0, y = 1\nx' = b\ny' = 0\n"
# x = t and y = 1, so the squared residuals are 0.25, 0.25, 1 and 4.
CHI2 = 5.5


@pytest.mark.parametrize(
    "data",
    [
        "t,x,y\n1,1.5,\n1,0.5,2\n2,,3\n",
        "y,x,Time\n3,NA,2\n2,0.5,1\nnan,1.5,1\n,,3\n",
        "t,x,y\n1,1.5,<NA>\n1,0.5,2\n2,N/A,3\n",
        "day x y\n1 1.5 NA\n1 0.5 2\n2 NA 3\n",
        "t  x    y\n1  1.5\n1  0.5  2\n2       3\n",
        "t,x,x,y\n1,1.5,0.5,2\n2,#N/A,,3\n",
        "\ufeffTime (s);x (mM);y\r\n1;1,5;\r\n1;0,5;2\r\n2;;3\r\n",
        "Run of Monday\n\nt\tx\ty\tnote\n1\t1.5\t\tfine\n1\t0.5\t2\n2\t\t3\nTotal\t2\t5\n",
        "# t x y\n1 1.5 nan\n1 0.5 2\n2 nan 3\n",
        '"","day","x","y"\n"1",1,1.5,NA\n"2",1,0.5,2\n"3",2,NA,3\n',
        "t,x,y,weight,#id\n1,1.5,,1,7\n1,0.5,2,1,8\n2,,3,1,9\n5,99,99,0,10\n",
        "experiment,t,x,y,b\nA,1,1.5,,\nB,1,1.5,2,2\nB,2,,3,\n",
        "experiment,t,x,y\nA,1,1.5,\nB,1,0.5,2\nB,2,,3\nTotal,4,2,5\n",
        "t,x,y\n1,1.5,\n1,0.5,2\n2,,3\n".encode("utf-16"),
    ],
)
def test_forms(fit, data):
    assert fit(MODEL, data, "--evaluate").rows[0]["chi2"] == approx(CHI2)


@pytest.mark.parametrize(
    "data, cause",
    [
        ("", "data.csv:1: the file is empty"),
        ("1,2\n", "needs a header"),
        ("t,x\n", "no rows"),
        ("t,x\n1,\n", "every measurement is missing"),
        ("x,y\n1,2\n", "column of times"),
        ("t,xx\n1,2\n", "did you mean 'x'"),
        ("t,x,Y\n1,2,3\n", "data.csv:2: column 'Y'"),
        ("t,time,x\n1,1,2\n", "repeats"),
        ("t,x\n1,2\n,3\n", "data.csv:3: there is no value for 't'"),
        ("t,x\n1,<LOQ\n", "not a finite number"),
        ("t,x,x (SEM)\n1,2,1\n", "data.csv:1: column 'x (SEM)' seems to hold a spread"),
        ("t,x,x (95% CI)\n1,2,1\n", "name it 'x_sd'"),
        ("t,y,x (0)\n1,2,1\n", "may be an initial value"),
        ("t,x,Weight (kg)\n1,2,70\n", "what something weighs"),
        ("id,time,name,dv\n1,1,x,2\n", "'x' stands in a cell of line 2"),
        ("id,time,name,value\n1,1,x,2\n", "mapped to 'variable'"),
        ("t,x\n1,2,5\n", "decimal comma"),
        ("t,x,x_sd\n1,2,0\n", "must be positive"),
        ("t,x,y_sd\n1,2,1\n", "none for 'y'"),
        ("t,x,x_sd,y\n1,2,1,1\n", "for all or for none"),
        ("t,x,weight\n1,2,-1\n", "0 or more"),
        ("t,x,b\n1,2,1\n2,3,\n", "no value for 'b'"),
        ("experiment,t,x\nA,1,2\n,2,3\n", "names no experiment"),
        ("experiment,t,x,b\nA,1,2,1\nA,2,3,2\n", "earlier in the experiment 'A'"),
    ],
)
def test_faults_are_named(fit, data, cause):
    assert cause in fit(MODEL, data, "--evaluate", code=2).stderr


@pytest.mark.parametrize("heading", ["x (SD)", "x [s.d.]", "x (standard deviation)"])
def test_a_standard_deviation_in_brackets(fit, heading):
    assert fit(MODEL, f"t,x (mean),{heading}\n1,2,0.5\n", "--evaluate").rows[0]["chi2"] == approx(4)


@pytest.mark.parametrize(
    "data, doubt",
    [
        ("t,x (mM),x (uM)\n1,2,2000\n", "data.csv:1: 'x (uM)' is taken for a replicate of 'x (mM)'"),
        ("t,x (mM),x_sd (%)\n1,2,5\n", "'x_sd (%)' is taken for the standard deviation of 'x (mM)'"),
        ("experiment,t,x\nNorth,1,2\nnorth.,1,2\n", "data.csv:3: 'North' and 'north.' are taken for two"),
        ("experiment,t,x\nA,1,2\n#N/A,1,2\n", "'#N/A' is taken for the name of an experiment"),
    ],
)
def test_doubts_are_told(fit, data, doubt):
    assert doubt in fit(MODEL, data, "--evaluate").stderr


def test_an_accent_has_one_spelling(fit):
    done = fit(MODEL, "experiment,t,x\nsüd,1,2\nsu\u0308d,2,3\n", "--estimate-each", "x")
    assert done.values == approx({"x(0)@süd": 1})

import pickle

import numpy as np
import pytest

import odec

BRUSSELATOR = "param a = 1.5, b = 2\ninit x = 1, y = 1\nx' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y"


def test_equilibrium():
    found = odec.compile(BRUSSELATOR).steady(set={"b": 3})
    assert found.success and found.columns == ("x", "y", "stable", "re", "im")
    assert found.table[0] == pytest.approx([1.5, 2, 1, -0.125, np.sqrt(2.25 - 0.125**2)])


def test_branch():
    branch = odec.compile(BRUSSELATOR).steady({"b": (1, 5)}, log=True)
    assert branch["y"] == pytest.approx(branch["b"] / 1.5)
    assert branch["b"][branch.points == "hopf"] == pytest.approx([3.25])
    assert list(branch.to_pandas().columns) == ["b", "x", "y", "stable", "re", "im", "point"]


def test_failures():
    found = odec.compile("init x = 0\nx' = 1").steady()
    assert not found.success and "no equilibrium" in found.message and found["x"].size == 0
    with pytest.raises(odec.Error, match="one name, or two"):
        odec.compile(BRUSSELATOR).steady({"a": (1, 2), "b": (1, 2), "x": (1, 2)})
    with pytest.raises(odec.Error, match="box goes with"):
        odec.compile(BRUSSELATOR).steady(box={"x": (1, 2)})


def test_cancelling():
    branch = odec.compile(BRUSSELATOR).steady({"b": (1, 5)}, count=100_000, progress=lambda *_: False)
    assert branch.status == -2 and "was found" not in branch.message
    assert len(branch.table) < 100_000


def test_all_equilibria_and_branches():
    model = odec.compile("param p = 4\ninit x = 1\nx' = p*x - x^3")
    assert model.steady(all=True)["x"] == pytest.approx([-2, 0, 2])
    assert model.steady(all=True, box={"x": (1, 3)})["x"] == pytest.approx([2])
    found = model.steady({"p": (-1, 4)}, all=True)
    assert found.columns[:2] == ("branch", "p") and list(found["branch"][found.points == "branch"]) == [1, 2]


def test_two_parameters():
    found = odec.compile(BRUSSELATOR).steady({"b": (1, 200), "a": (0.1, 10)}, log=["a"])
    assert isinstance(found, odec.BifurcationCurves) and set(found.curves) == {"hopf"} and set(found.numbers) == {1}
    assert found["b"] == pytest.approx(1 + found["a"] ** 2)
    assert abs(np.diff(np.log(found["a"]))).max() < 0.05
    assert list(found.to_pandas().columns) == ["b", "a", "x", "y", "curve", "point"]


def test_a_frozen_model_still_warns_of_a_start_that_reads_what_is_set():
    fast = odec.compile("init a = 1, z = 2, x = z, y = a\nz' = 1\na' = 0\nx' = 0\ny' = 0\n").freeze("z")
    for name, reader in (("z", "x"), ("a", "y")):
        assert f"'{reader}' reads '{name}'" in fast.solve((0, 1), set={name: 5}).warnings[0]


def test_a_frozen_model_is_a_model():
    whole = odec.compile(BRUSSELATOR)
    fast = pickle.loads(pickle.dumps(whole.freeze("y")))
    assert (whole.states, fast.states, fast.parameters) == (("x", "y"), ("x",), ("a", "b", "y"))
    assert fast.steady(all=True, set={"a": 2})["x"] == pytest.approx([1, 2])

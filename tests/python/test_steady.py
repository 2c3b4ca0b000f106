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
    with pytest.raises(odec.Error, match="one name"):
        odec.compile(BRUSSELATOR).steady({"a": (1, 2), "b": (1, 2)})


def test_cancelling():
    branch = odec.compile(BRUSSELATOR).steady({"b": (1, 5)}, count=100_000, progress=lambda *_: False)
    assert branch.status == -2 and "was found" not in branch.message
    assert len(branch.table) < 100_000

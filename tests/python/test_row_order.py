"""Rows follow the run, so times in another order bring a warning."""

import pytest

import odec

MODEL = "param k = 1\ninit x = 0\nx' = k"


@pytest.mark.parametrize("span, times", [((0, 3), [2, 1, 3]), ((0, 3), [3, 2, 1]), ((3, 0), [1, 2, 3])])
def test_sorting_warns(span, times):
    with pytest.warns(UserWarning, match="t_eval is out of order") as caught:
        assert odec.compile(MODEL).solve(span, t_eval=times).t.tolist() == sorted(times, reverse=span[0] > span[1])
        odec.compile(MODEL).sweep({"k": [1, 2]}, span, t_eval=times)
    assert [warning.filename for warning in caught] == [__file__] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("span, times", [("0 .. 3", [1, 1, 3]), ("3 .. 0", [3, 2, 1])])
def test_times_in_the_order_of_the_run_do_not(span, times):
    model = odec.compile(f"{MODEL}\ntime {span}")
    assert model.solve(t_eval=times).t.tolist() == times
    assert model.sweep({"k": [1, 2]}, t_eval=times)["t"].tolist() == times * 2

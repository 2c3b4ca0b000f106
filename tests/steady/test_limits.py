"""What `steady` does at its limits of time and size."""

import pytest
from pytest import approx

RING = """const N = 150
param a = 1, d = 1
init u[i] = 1 for i in 0..N-1
u[i]' = a - u[i] + d*(u[mod(i+1, N)] - u[i]) for i in 0..N-1
"""
MEAN_FIELD = """const N = 3000
param d = 1
init u[i] = 1 for i in 1..N
let mean = sum(u[j] for j in 1..N)/N
u[i]' = 2 - u[i] - d*mean^2 for i in 1..N
"""


def test_a_branch_that_runs_out_of_time_keeps_its_rows(steady):
    table = steady(RING, "--set", "N=40", "--vary", "a=1:2:100000", "--timeout", 2, "--columns", "u[0]", code=1)
    assert "--timeout" in table.stderr
    assert table[0]["a"] == 1 and table[-1]["a"] < 2
    assert table.column("u[0]") == approx(table.column("a"))


@pytest.mark.parametrize("model, size", [(RING, 2001), (RING, 30_000), (MEAN_FIELD, 3000)])
def test_too_many_coupled_states_are_refused(steady, model, size):
    assert f"{size} states act on one another" in steady(model, "--set", f"N={size}", code=2).stderr


def test_a_coupling_that_is_switched_off_does_not_count(steady):
    [row] = steady(MEAN_FIELD, "--set", "d=0", "--columns", "u[1]")
    assert (row["u[1]"], row["re"]) == approx((2, -1))


def test_a_chain_that_acts_one_way_may_be_longer(steady):
    model = "let u[0] = 3\nu[i]' = u[i-1] - u[i] for i in 1..5000"
    [row] = steady(model, "--columns", "u[5000]")
    assert (row["u[5000]"], row["re"]) == approx((3, -1))

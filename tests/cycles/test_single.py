"""One cycle, of each kind of model, against closed forms and published values."""

import csv
import math

import pytest
from pytest import approx

CIRCLE = "init x = 0.1, y = 0\nx' = x*(1 - x^2 - y^2) - y\ny' = y*(1 - x^2 - y^2) + x\n"
VAN_DER_POL = 6.6632868593231  # Its period at mu = 1.


def test_van_der_pol(cycle):
    [row] = cycle("van_der_pol")
    assert (row["period"], row["max(x)"]) == approx((VAN_DER_POL, 2.0086198608748), rel=1e-9)
    assert row["stable"] == 1


def test_a_stiff_relaxation_cycle_has_dorodnitsyns_period(cycle):
    mu, airy_zero = 1000, 2.338107410459767
    [row] = cycle("van_der_pol", "--set", f"mu={mu}")
    period = (3 - 2 * math.log(2)) * mu + 3 * airy_zero * mu ** (-1 / 3) - (2 / 3 * math.log(mu) + 1.3232) / mu
    assert row["period"] == approx(period, abs=1e-4)
    assert (row["stable"], row["multiplier"]) == (1, 0)


def test_a_fast_state_adds_no_multiplier(cycle):
    [row] = cycle(CIRCLE + "init z = 0\nz' = 1e9*(x - z)")
    assert (row["multiplier"], row["max(z)"]) == approx((math.exp(-4 * math.pi), 1), rel=1e-7)


def test_the_shortest_orbit_of_lorenz_by_its_period(cycle):
    [row] = cycle("lorenz", "--period", "1.5")
    assert row["period"] == approx(1.5586522107162, rel=1e-10)
    assert (row["stable"], row["multiplier"]) == (0, approx(4.712947, rel=1e-6))


def test_a_repelling_cycle_by_running_back(cycle):
    [row] = cycle("init x = 0.1, y = 0\nx' = x*(x^2 + y^2 - 1) - y\ny' = y*(x^2 + y^2 - 1) + x", "--backward")
    assert (row["stable"], row["multiplier"]) == (0, approx(math.exp(4 * math.pi), rel=1e-8))


def test_a_doubled_cycle_closes_only_after_both_loops(cycle, odec):
    [row] = cycle("rossler", "--set", "c=3.5")
    peaks = odec("models/rossler.ode", "--set", "c=3.5", "--rtol=1e-11", "--to=640", "--skip=600", "--peaks=x").rows
    assert row["period"] == approx(peaks[2]["t"] - peaks[0]["t"], rel=1e-7)
    assert row["max(x)"] == approx(max(peak["x"] for peak in peaks), rel=1e-7)


def test_a_ball_that_is_kicked_at_each_bounce(cycle):
    [row] = cycle("init y = 1, v = 0\ny' = v\nv' = -10\nwhen y < 0: v = 1 - 0.8*v")
    assert [row[name] for name in ("period", "multiplier", "max(y)", "min(v)")] == approx([1, 0.8, 1.25, -5], rel=1e-9)


def test_one_state_with_a_reset(cycle):
    [row] = cycle("init v = 0\nv' = 2 - v\nwhen v > 1: v = 0")
    assert [row[name] for name in ("period", "stable", "min(v)", "max(v)")] == approx([math.log(2), 1, 0, 1], rel=1e-10)


def test_a_square_wave(cycle):
    [row] = cycle("init x = 0\nx' = if(mod(t, 2) < 1, 1, 0) - x", "--period", "2")
    assert (row["multiplier"], row["min(x)"]) == approx((math.exp(-2), 1 / (1 + math.e)), rel=1e-9)


def test_doses(cycle):
    [row] = cycle("param tau = 3\ninit a = 0\na' = -a/2\nevery tau: a = a + 1", "--period", "tau")
    assert (row["period"], row["max(a)"]) == approx((3, 1 / (1 - math.exp(-1.5))), rel=1e-9)


def test_a_subharmonic(cycle):
    """The phase locks to half the forcing's frequency."""
    lock = "let turn = 1 - 0.3*(2*x*y*cos(2*t) - (x^2 - y^2)*sin(2*t))\nlet pull = 1 - x^2 - y^2\n"
    [row] = cycle(lock + "init x = 1, y = 0.5\nx' = pull*x - turn*y\ny' = pull*y + turn*x", "--period", "pi")
    assert (row["period"], row["multiplier"]) == approx((2 * math.pi, math.exp(-1.2 * math.pi)), rel=1e-7)


def test_a_prey_that_dips_by_seven_decades_keeps_its_digits(cycle):
    [plain] = cycle("init x = 1, y = 1\nx' = x*(1 - x/9 - y/(1 + x))\ny' = y*(x/(1 + x) - 0.3)")
    [logs] = cycle("init u = 0, v = 0\nlet x = exp(u)\nu' = 1 - x/9 - exp(v)/(1 + x)\nv' = x/(1 + x) - 0.3")
    assert plain["period"] == approx(logs["period"], rel=1e-8)
    assert math.log(plain["min(x)"]) == approx(logs["min(u)"], abs=1e-4)
    assert logs["min(u)"] < -7 * math.log(10)


def test_a_constraint(cycle):
    [row] = cycle("init x = 2, y = 0\nunknown w = 0\nx' = y\ny' = w + w^3 - x\n0 = w + w^3 - (1 - x^2)*y")
    assert row["period"] == approx(VAN_DER_POL, rel=1e-9)


def test_a_conserved_total_keeps_its_amount_and_has_no_multiplier(cycle):
    [row] = cycle(CIRCLE + "init p = 3, q = 0\np' = q - p + x\nq' = p - q - x\noutput total = p + q")
    assert (row["min(total)"], row["max(p)"]) == approx((3, 1.5 + 1 / math.sqrt(5)), rel=1e-8)
    assert row["multiplier"] == approx(math.exp(-4 * math.pi), rel=1e-5)


def test_the_orbit_of_a_forced_model_keeps_its_phase(cycle, tmp_path):
    cycle("init x = 5\nx' = cos(t) - x\noutput lag = x - cos(t)", "--period", "2*pi", "--orbit", tmp_path / "turn.csv")
    rows = [[float(cell) for cell in row] for row in list(csv.reader((tmp_path / "turn.csv").open()))[1:]]
    assert (rows[0][0], rows[-1][0]) == (0, approx(2 * math.pi))
    assert [row[0] for row in rows] == sorted(row[0] for row in rows)
    for t, x, lag in rows:
        assert (x, lag) == approx(((math.cos(t) + math.sin(t)) / 2, (math.sin(t) - math.cos(t)) / 2), abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["hodgkin_huxley", "--set", "I=0"], 1, "comes to rest"),
        (["lorenz", "--max-steps", "3000"], 1, "may be chaotic"),
        (["lotka_volterra"], 1, "one of a family"),
        (["init x = 1\nx' = x^2"], 1, "the run fails"),
        (["henon"], 2, "is a map"),
        (["mackey_glass"], 2, "has delays"),
        (["noisy_neuron"], 2, "has noise"),
        (["duffing"], 2, "period of that forcing"),
        (["duffing", "--period", "6.28"], 2, "do not repeat after"),
        (["duffing", "--period", "2*pi/w"], 2, "'w' is not a parameter"),
        (["lorenz", "--period", "-1"], 2, "must be positive"),
        (["izhikevich", "--backward"], 2, "no forcing and no events"),
        (["param on = 1\ninit x = 0\nx' = on\nwhen x > 1: on = -1"], 2, "make that a state"),
        (["init x = 0\nx' = -x\nat 1, 2: x = 1", "--period", "1"], 2, "does not repeat for ever"),
        (["init u[i] = 1 for i in 1..101\nu[i]' = -u[i] for i in 1..101"], 2, "at most 100"),
        (["lorenz", "--vary", "rho=1:2", "--orbit", "x.csv"], 2, "single cycle"),
        (["lorenz", "--rtol", "0.1"], 2, "tolerance of a cycle"),
    ],
)
def test_it_says_why_there_is_none(cycle, arguments, code, words):
    rows = cycle(*arguments, code=code)
    assert rows == []
    assert words in rows.stderr

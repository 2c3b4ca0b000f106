"""`odec analyze` against published values, the corrected tables, and brute force."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx


@pytest.fixture(scope="module")
def analyze(odec):
    return lambda *arguments: json.loads(odec("analyze", *arguments, "--json").stdout)


def formula(rho, sigma):
    return f"--rho={rho}", f"--sigma={sigma}"


@pytest.mark.parametrize(
    "m, constant, alpha, pece, pec",
    [
        (1, "-1/2", 90, -2, -2),
        (2, "-3/8", 90, -1.33, -1.14),
        (3, "-5/16", 85.7, -0.98, -0.67),
        (4, "-35/128", 70.1, -0.76, -0.38),
        (5, "-63/256", 36.5, -0.61, -0.21),
    ],
)
def test_lil(analyze, m, constant, alpha, pece, pec):
    found = analyze(f"lil{m}")
    assert (found["order"], found["error_constant"], found["zero_stable"]) == (m, constant, True)
    assert found["a_stable"] == (m <= 2)
    assert found["l_stable"] == (m == 1)
    assert found["alpha_degrees"] == approx(alpha, abs=0.05)
    assert found["unstable_real_intervals"] == []
    for corrector, limit in ("pece", pece), ("pec", pec):
        found = analyze(f"lil{m}", "--corrector", corrector)
        assert (found["order"], found["alpha_degrees"]) == (m, None)
        assert found["unstable_real_intervals"] == [[None, approx(limit, abs=0.005)]]


def test_lil4_has_the_papers_coefficients_and_roots(analyze):
    found = analyze("lil4")
    assert found["rho"] == ["1", "-2", "8/5", "-26/35", "1/7"]
    assert [Fraction(c) * 12600 for c in found["sigma"]] == [6463, -2092, 2298, -1132, 223]
    roots = [complex(root["re"], root["im"]) for root in found["roots"]]
    assert roots == approx([1, 0.30 + 0.52j, 0.30 - 0.52j, 0.40], abs=0.005)


@pytest.mark.parametrize(
    "k, alpha, d", [(1, 90, 0), (2, 90, 0), (3, 86.03, 0.083), (4, 73.35, 0.667), (5, 51.84, 2.327), (6, 17.84, 6.075)]
)
def test_bdf(analyze, k, alpha, d):
    found = analyze(f"bdf{k}")
    assert (found["order"], found["error_constant"]) == (k, f"-1/{k + 1}")
    assert found["a_stable"] == found["l_stable"] == (k <= 2)
    assert found["alpha_degrees"] == approx(alpha, abs=0.005)
    assert found["stiff_stability"]["d"] == approx(d, abs=0.0005)


@pytest.mark.parametrize(
    "k, pole, island, off_step",
    [
        (1, -2.705, [-2.73, -2.68], "1/48"),
        (2, -2.401, [-2.47, -2.36], "1/128"),
        (3, -2.329, [-2.50, -2.28], "1/256"),
        (4, -2.319, [-2.70, -2.25], "7/3072"),
        (5, -2.332, [-3.21, -2.25], "3/2048"),
        (6, -2.355, [-4.96, -2.26], "33/32768"),
    ],
)
def test_tdhlm_has_an_island(analyze, k, pole, island, off_step):
    found = analyze(f"tdhlm{k}")
    assert (found["order"], found["zero_stable"], found["off_step_error_constant"]) == (k + 3, True, off_step)
    assert (found["a_stable"], found["a0_stable"], found["alpha_degrees"]) == (False, False, None)
    assert found["real_poles"] == [approx(pole, abs=0.0005)]
    assert found["unstable_real_intervals"] == [approx(island, abs=0.005)]


def test_tdhlm_coefficients(analyze):
    found = analyze("tdhlm3")
    assert found["beta"] == ["1673/5480", "3923/5480", "-25/1096", "9/5480"]
    assert found["alpha"] == ["115/192", "15/32", "-5/64", "1/96"]
    assert found["phi"] + found["gamma"] + found["alpha_slope"] == ["24/137", "-269/4110", "-5/32"]
    assert [analyze(f"tdhlm{k}")["error_constant"] for k in (1, 2, 3)] == ["-1/480", "-9/16000", "-11881/55238400"]


@pytest.mark.parametrize(
    "k, constant, alpha",
    [
        (1, "-1/480", 90),
        (2, "-1/1800", 90),
        (3, "-11/50400", 90),
        (4, "-89/846720", 89.9),
        (5, "-5849/101606400", 89.1),
    ],
)
def test_tdmm(analyze, k, constant, alpha):
    found = analyze(f"tdmm{k}")
    assert (found["order"], found["error_constant"], found["a_stable"]) == (k + 3, constant, k <= 3)
    assert found["alpha_degrees"] == approx(alpha, abs=0.05)


@pytest.mark.parametrize(
    "method, constant, limit",
    [
        ("ab2", "5/12", -1),
        ("ab3", "3/8", -6 / 11),
        ("ab4", "251/720", -3 / 10),
        ("am3", "-1/24", -6),
        ("am4", "-19/720", -3),
        ("am5", "-3/160", -90 / 49),
        ("am4:pec", "-19/720", -3 / 19),
        ("nystrom", "1/6", 0),
        ("milne", "-1/180", 0),
        ("rk4", "1/120", -2.7852935634),
    ],
)
def test_textbook_formulas(analyze, method, constant, limit):
    found = analyze(method)
    assert found["error_constant"] == constant
    assert found["real_stability_interval"] == [approx(limit), 0]


def test_milnes_pair_is_stable_only_away_from_zero(analyze):
    assert analyze("milne:pece")["unstable_real_intervals"] == [[None, approx(-0.844, abs=0.001)], [approx(-0.3), 0]]


def test_esimm(analyze):
    assert analyze("esimm5")["weights"] == ["576/415", "-216/415", "64/415", "-9/415"]
    assert analyze("cd", "--base", "midpoint")["a_stable"]
    # Coupled, CD is the leapfrog scheme on an oscillator, and that needs hω < 2.
    assert not analyze("cd")["a_stable"]
    assert analyze("cd", "--asymmetry", 0)["real_stability_interval"] == [approx(-2), 0]
    # With k = 1 and a real eigenvalue the test problem falls apart into two scalar ones.
    scalar = analyze("esimm4", "--base", "midpoint")["real_stability_interval"]
    assert analyze("esimm4")["real_stability_interval"] == approx(scalar, rel=1e-4)


def test_every_fixed_formula_has_the_order_that_its_name_promises(analyze):
    orders = {"cd": 2, "nystrom": 2, "milne": 4, "rk4": 4, "dop853": 8}
    for family, first in ("ab{}", 1), ("am{}", 1), ("esimm{}", 3), ("esimm{}-full", 3):
        orders |= {family.format(digit): digit for digit in range(first, 7)}
    for method, order in orders.items():
        found = analyze(method)
        assert (found["order"], found["zero_stable"]) == (order, True), method


def test_a_formula_past_the_first_barrier_is_not_zero_stable(odec, analyze):
    flags = formula("1,4,-5", "4,2")
    found = analyze(*flags)
    assert (found["order"], found["first_barrier"], found["zero_stable"]) == (3, 2, False)
    assert "at the price of zero-stability" in odec("analyze", *flags).stdout


@pytest.mark.parametrize(
    "rho, sigma, expected",
    [
        ("2,-2", "1,1", {"order": 2, "a_stable": True, "l_stable": False, "error_constant": "-1/12"}),
        ("1,-1", "1", {"order": 1, "explicit": True, "unstable_real_intervals": [[None, -2]]}),
        ("1,-1", "0.4999999,0.5000001", {"a_stable": False, "unstable_real_intervals": [[None, -1e7]]}),
        ("1,-1", "0.333,0.666", {"consistent": False, "order": 0}),
        ("1,-2,1", "1,-1,0", {"zero_stable": False, "roots": [{"re": 1, "im": 0, "multiplicity": 2}]}),
        ("1,0,-1", "1/2,1,1/2", {"order": 2, "a_stable": True, "stiffly_stable": False}),  # A common factor.
        ("1,-1,0", "1/4,1/2,1/4", {"a0_stable": True, "alpha_degrees": None}),  # Cryer's example.
        ("363/140,-7,21/2,-35/3,35/4,-21/5,7/6,-1/7", "1,0,0,0,0,0,0,0", {"order": 7, "zero_stable": False}),
    ],
)
def test_own_formulas(analyze, rho, sigma, expected):
    found = analyze(*formula(rho, sigma))
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize("seed", range(25))
def test_random_formulas_agree_with_brute_force(analyze, seed):
    pick = random.Random(seed)
    steps = pick.randint(2, 5)
    rho = np.polymul([1, -1], [16] + [pick.randint(-6, 6) for _ in range(steps - 1)])
    sigma = np.array([pick.randint(4, 20)] + [pick.randint(-4, 8) for _ in range(steps)])
    found = analyze(*formula(",".join(map(str, rho)), ",".join(map(str, sigma))))

    def growth(z):
        return max(abs(np.roots(rho - z * sigma)))

    radii = np.geomspace(1e-3, 1e4, 300)
    for z in -radii:
        listed = any((low is None or low < z) and z < high for low, high in found["unstable_real_intervals"])
        assert listed == (growth(z) > 1 + 1e-12)
    if found["alpha_degrees"] is not None:

        def worst(degrees):
            return max(growth(-r * np.exp(1j * np.radians(degrees))) for r in radii)

        assert worst(found["alpha_degrees"] - 0.01) < 1 + 1e-12
        assert found["a_stable"] or worst(found["alpha_degrees"] + 1) > 1


@pytest.mark.parametrize(
    "arguments, complaint",
    [
        ([], "name a method"),
        (["lill4"], "did you mean 'lil4'"),
        (["taylor"], "no fixed formula"),
        (["lil4:pce"], "converge, pece, pec"),
        (["lil3", "lil4"], "one method"),
        (["--rho=1,-1"], "both --rho and --sigma"),
        (formula("1,x", "1"), "--rho: 'x' is not a coefficient"),
        (formula("1,-1", "1/0"), "divides by zero"),
        (formula("1,,-1", "1"), "empty item"),
        (formula("0,1,-1", "1"), "must not be 0"),
        (formula("1", "1"), "2 to 16 coefficients"),
        (formula("1" + ",0" * 16, "1"), "2 to 16 coefficients"),
        (formula("1,-1", "1,0,0"), "more than rho's"),
        (formula("1,-1", "0,0"), "all 0"),
        (formula("1,-1", "1e999999999"), "exponent"),
    ],
)
def test_bad_requests(odec, arguments, complaint):
    done = odec("analyze", *arguments, code=2)
    assert complaint in done.stderr
    assert done.stdout == ""

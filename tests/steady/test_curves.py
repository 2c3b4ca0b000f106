"""Folds and Hopf points in two parameters, against closed forms and AUTO-07p."""

import math

import pytest
from pytest import approx

TAKENS = "param a = 0, b = {}\ninit x = 1, y = 0\nx' = y\ny' = a + b*x + x^2 - x*y"
SQUARE = ("--vary", "a=-1:1", "--vary", "b=-1:1")
BRUSSELATOR = "param a = 1.5, b = 2\ninit x = 1, y = 1\nx' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y"


def rotation(cubic):
    return f"param a = 0, b = 0.1\ninit x = 1, y = 0\nlet g = a + ({cubic})*(x^2 + y^2)\nx' = g*x - y\ny' = x + g*y"


def special(rows):
    """The curve, the kind and the two parameters of each point in turn."""
    return [
        cell
        for point in sorted((row["curve"], row["point"], *list(row.values())[:2]) for row in rows.special)
        for cell in point
    ]


def test_a_cusp_joins_two_folds_in_one_curve(steady):
    rows = steady("param a = 0, b = 1\ninit x = 1\nx' = a + b*x - x^3", "--vary", "a=-2:2", "--vary", "b=-1:2")
    assert list(rows[0]) == ["a", "b", "x", "curve", "point"]
    assert special(rows) == approx(["fold", "cusp", 0, 0], abs=1e-12)
    assert rows.column("x") in (sorted(rows.column("x")), sorted(rows.column("x"), reverse=True))
    assert [27 * row["a"] ** 2 for row in rows] == approx([4 * row["b"] ** 3 for row in rows])
    assert (rows[0]["b"], rows[-1]["b"], rows.stderr) == (2, 2, "")


def test_two_cusps_within_a_step(steady):
    """The second derivative of this swallowtail is 12x² - 12e-4."""
    model = "param a = 0, b = 0.5\ninit x = 1\nx' = a + b*x + x^4 - 6e-4*x^2"
    rows = steady(model, *SQUARE)
    assert sorted(row["x"] for row in rows.special) == approx([-0.01, 0.01])


def test_a_hopf_curve_ends_at_its_double_zero(steady):
    both = approx(["fold", "bogdanov-takens", 0, 0, "hopf", "bogdanov-takens", 0, 0], abs=1e-12)
    rows = steady(TAKENS.format(-0.5), *SQUARE)
    assert (special(rows), rows.stderr) == (both, "")
    assert max(row["b"] for row in rows if row["curve"] == "hopf") == approx(0, abs=1e-12)
    assert set(steady(TAKENS.format(0.5), *SQUARE).column("curve")) == {"fold"}
    for ranges in (SQUARE, SQUARE[2:] + SQUARE[:2]):
        rows = steady(TAKENS.format(0.5), "--set", "a=0.1", "--all", *ranges)
        assert (special(rows), rows.stderr) == (both, "")
        assert min(row["b"] for row in rows if row["curve"] == "hopf") == -1


@pytest.mark.parametrize(
    ("cubic", "zeros"),
    [
        ("b - 0.1", [0.1]),
        ("b - 1", [1]),
        ("(b - 0.503)^2 - 1e-8", [0.5029, 0.5031]),
        ("(b - 0.503)^2 + 1e-8", []),
        ("0", []),
    ],
)
def test_bautin_points(steady, cubic, zeros):
    rows = steady(rotation(cubic), *SQUARE)
    assert rows.points("b") == approx([cell for zero in zeros for cell in ("bautin", zero)])


def test_a_pole_of_the_lyapunov_coefficient_is_no_bautin_point(steady):
    model = "param a = 0, b = 0.5\ninit x = 0, y = 0, z = 1\nx' = (a + z)*x - y\ny' = x + (a + z)*y\n"
    model += "z' = b - z^2 + x^2 + y^2"
    rows = steady(model, "--vary", "a=-2:2", "--vary", "b=-1:1")
    assert [row["a"] ** 2 for row in rows] == approx(rows.column("b"), abs=1e-12)
    assert (sorted([rows[0]["a"], rows[-1]["a"]]), rows.special) == (approx([-1, 1]), [])


def test_a_fold_without_friction_has_no_double_zero_of_its_own(steady):
    rows = steady("param a = 1, b = 0.5\ninit x = 1, x' = 0\nx'' = a + b - x^2", *SQUARE)
    assert len(rows) >= 100 and rows.special == []


def test_a_slow_rate_of_zero_is_no_double_zero(steady):
    rows = steady("models/morris_lecar.ode", "--vary", "I=0:300", "--vary", "phi=0:0.6")
    assert [row["point"] for row in rows.special] == ["bautin"] * 2
    assert (rows[0]["phi"], rows[-1]["phi"], rows.stderr) == (approx(0), approx(0), "")


def test_a_curve_that_escapes_says_where(steady):
    rows = steady(BRUSSELATOR, "--vary", "b=0:10", "--vary", "a=0:3")
    assert rows.column("b") == approx([1 + a**2 for a in rows.column("a")])
    assert rows.special == [] and "the Hopf curve ends at b = 1, a = " in rows.stderr


def test_mirrored_hopf_points_of_lorenz(steady):
    rows = steady("models/lorenz.ode", "--vary", "rho=0:60", "--vary", "sigma=0:40")
    assert rows.column("rho") == approx([s * (s + 17 / 3) / (s - 11 / 3) for s in rows.column("sigma")])
    assert min(rows.column("x")) == approx(-max(rows.column("x")))
    assert "branch points, such as that at rho = 1, are not followed" in rows.stderr


@pytest.mark.parametrize(
    "model",
    [
        "init x = 1, y = 0\nunknown z = 0\nx' = y\ny' = z - x*y\n0 = z^3 + z - (a + b*x + x^2)^3 - (a + b*x + x^2)",
        "init x = 1, y = 0, z = 1\nx' = y\ny' = a + b*x + (2 - z)*x - x*y\nz' = -y",
    ],
    ids=["constraint", "total"],
)
def test_other_spellings_of_the_double_zero(steady, model):
    rows = steady("param a = 0, b = -0.5\n" + model, *SQUARE)
    assert special(rows) == approx(["fold", "bogdanov-takens", 0, 0, "hopf", "bogdanov-takens", 0, 0], abs=1e-10)


def test_a_total_as_the_second_name(steady):
    model = "param a = 0\ninit x = 1, y = 0\nlet flow = a + (x + y)*x - x^3\nx' = flow\ny' = -flow"
    rows = steady(model, "--vary", "a=-2:2", "--vary", "y=-2:1")
    assert special(rows) == approx(["fold", "cusp", 0, -1], abs=1e-10)


# AUTO's Lyapunov coefficient comes from differences, and so has fewer digits.
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (
            "models/morris_lecar.ode --set phi=0.067,g_ca=4,v3=12,v4=17.4 --vary I=-100:200 --vary v3=-10:30",
            ["fold", "bogdanov-takens", 45.908777, 5.1418857, "fold", "cusp", 47.868601, 4.291299],
        ),
        (
            "models/hodgkin_huxley.ode --vary I=-30:200 --vary e_k=-100:-40",
            ["hopf", "bautin", -6.4474874, -59.789494, "hopf", "bogdanov-takens", -6.5835288, -59.614202],
        ),
    ],
)
def test_neurons_agree_with_auto(steady, flags, expected):
    rows = steady(*flags.split())
    assert (special(rows), rows.stderr) == (approx(expected, abs=1e-6), "")


def test_the_points_of_fitzhugh_nagumo(steady):
    """The Hopf points change their kind where epsilon b² - 2b + 1 = 0, and end where epsilon b² = 1."""
    rows = steady("models/fitzhugh_nagumo.ode", "--vary", "I=-1:3", "--vary", "b=0:4", "--all")
    expected = {"cusp": [1], "bogdanov-takens": [1 / math.sqrt(0.08)] * 4, "bautin": [(1 - math.sqrt(0.92)) / 0.08] * 2}
    assert {kind: [row["b"] for row in rows if row["point"] == kind] for kind in expected} == {
        kind: approx(values, rel=1e-10) for kind, values in expected.items()
    }


def test_the_picture(steady, tmp_path):
    steady(TAKENS.format(-0.5), *SQUARE, "--plot", tmp_path / "curves.svg")
    picture = (tmp_path / "curves.svg").read_text()
    assert all(f">{label}<" in picture for label in ("fold", "hopf", "bogdanov-takens")) and "cusp" not in picture


@pytest.mark.parametrize(
    ("model", "flags", "code", "complaint"),
    [
        ("models/henon.ode", "--vary a=0:1 --vary b=0:0.5", 2, "one parameter only"),
        (BRUSSELATOR, "--vary a=1:2 --vary a=1:3", 2, "'a' is varied twice"),
        (BRUSSELATOR, "--vary a=1:2 --vary b=1:3 --vary x=0:1", 2, "at most two"),
        (BRUSSELATOR, "--vary a=1:2 --vary x=1:3", 2, "conserves no total"),
        (BRUSSELATOR, "--vary b=0:1 --vary a=1:2", 1, "at a = 1.5, no fold or Hopf point along b"),
        ("param a = 1, b = 1\ninit x = 1\nx' = a - b*abs(x)", " ".join(SQUARE), 1, "lies on a kink"),
    ],
)
def test_refusals(steady, model, flags, code, complaint):
    assert complaint in steady(model, *flags.split(), code=code).stderr

"""Branches of cycles. Values with eight digits are those of AUTO-07p 0.9.2, on fine meshes and with short steps."""

import math
import re
import signal
import subprocess
import time

from pytest import approx

CLASS_1 = "--set=phi=0.067,g_ca=4,v3=12,v4=17.4"
SLOW = ["models/hodgkin_huxley.ode", "--vary", "I=0:200:100000"]


def close(cells, share):
    return [cell if isinstance(cell, str) else approx(cell, rel=share) for cell in cells]


def on_branch(rows, number):
    return type(rows)(row for row in rows if row["branch"] == number)


def test_hodgkin_huxley(cycle):
    rows = cycle("hodgkin_huxley", "--vary", "I=0:200")
    first = ["hopf", 9.775438, "fold", 7.8423471, "flip", 7.8453374, "flip", 7.9177777, "fold", 7.9177855]
    assert on_branch(rows, 1).points("I") == close([*first, "fold", 6.2603213, "hopf", 154.52243], 1e-7)
    doubled = on_branch(rows, 2)
    assert (doubled[0]["I"], doubled[-1]["I"]) == approx((7.8453374, 7.9177777), rel=1e-7)
    assert (rows[-1]["branch"], rows.stderr) == (2, "")


def test_morris_lecar_passes_its_canards(cycle):
    rows = cycle("morris_lecar", "--vary", "I=0:300")
    assert rows.points("I") == close(["hopf", 93.857618, "fold", 88.293251, "fold", 216.8998, "hopf", 212.01882], 1e-7)
    assert rows.stderr == ""


def test_morris_lecar_of_class_1_ends_where_its_equilibria_fold(cycle, odec):
    rows = cycle("morris_lecar", CLASS_1, "--vary", "I=-30:150")
    table = odec("steady", "models/morris_lecar.ode", CLASS_1, "--vary", "I=-30:150").stdout
    knee = max(float(line.split(",")[0]) for line in table.splitlines() if line.endswith("fold"))
    assert rows.points("I") == close(["hopf", 97.646164, "fold", 115.94872, "homoclinic", knee], 2e-7)


def test_lorenz_has_two_homoclinic_orbits(cycle):
    rows = cycle("lorenz", "--vary", "rho=0:30")
    assert rows.points("rho") == close(["hopf", 470 / 19, "homoclinic", 13.926557] * 2, 1e-7)
    assert set(rows.column("stable")) == {0}


def test_rossler_doubles_from_a_run_that_is_chaotic(cycle):
    rows = cycle("rossler", "--vary", "c=2:6:20")
    flips = sorted({row["c"] for row in rows.special})
    assert flips == approx([2.832445, 3.837358, 4.124214, 4.186997], rel=3e-7)
    assert "doubles at c = 4.18699" in rows.stderr


def test_a_doubled_cycle_leads_back_to_its_parents(cycle):
    rows = cycle("rossler", "--set", "c=4", "--vary", "c=2:4.1:20")
    assert sorted(row["c"] for row in rows.special) == approx([2.832445] * 2 + [3.837358] * 2, rel=3e-7)
    assert min(rows.column("c")) == 2


def test_a_canard_explosion_invents_no_fold(cycle):
    """It lies at 1 - eps/8 - 3 eps²/32 - 173 eps³/1024 (Zvonkin and Shubin, 1984)."""
    eps = 0.003
    rows = cycle(f"param a = 0.5\ninit x = 2, y = 0\nx' = (y - x^3/3 + x)/{eps}\ny' = a - x", "--vary", "a=0:1.2:20")
    assert rows.points("a") == approx(["hopf", 1])
    canards = [row["a"] for row in rows if -1.9 < row["min(x)"] < 0]
    assert len(canards) > 5
    assert canards == approx([1 - eps / 8 - 3 * eps**2 / 32 - 173 * eps**3 / 1024] * len(canards), abs=2e-9)


def test_a_winding_branch_ends_only_once_it_has_converged(cycle):
    """Towards a saddle-focus the folds close in on the homoclinic orbit from either side."""
    text = "param a = 0.3\ninit x = 0.1, y = 0, z = 0\nx' = y\ny' = z\nz' = -0.4*z - y + a*x - x^2"
    doubled = on_branch(cycle(text, "--vary", "a=0.1:1.5:20", "--doublings", "1"), 2)
    *_, earlier, later = (row["a"] for row in doubled if row["point"] == "fold")
    assert doubled[-1]["point"] == "homoclinic"
    assert (earlier, later) == approx([doubled[-1]["a"]] * 2, rel=3e-6)


def test_an_isola_closes(cycle):
    pull = "let pull = 1 - mu^2 - (x^2 + y^2 - 2)^2\n"
    rows = cycle(f"param mu = 0\n{pull}init x = 2, y = 0\nx' = pull*x - y\ny' = pull*y + x", "--vary", "mu=-2:2:20")
    assert sorted(row["mu"] for row in rows.special) == approx([-1, 1], rel=1e-8)
    assert (set(rows.column("point")), set(rows.column("branch")), rows.stderr) == ({"", "fold"}, {1}, "")


def test_a_resonance_curve(cycle):
    text = "param w = 1\ninit x = 0, x' = 0\nx'' = cos(w*t) - x - 0.2*x'"
    rows = cycle(text, "--period", "2*pi/w", "--vary", "w=0.2:3:20")
    assert (rows[0]["w"], rows[-1]["w"]) == (0.2, 3)
    for row in rows:
        w = row["w"]
        assert (row["max(x)"], row["multiplier"]) == approx(
            (1 / math.hypot(1 - w**2, 0.2 * w), math.exp(-0.2 * math.pi / w)), rel=1e-5
        )


def test_a_firing_rate_down_to_its_threshold(cycle):
    rows = cycle("param I = 2\ninit v = 0\nv' = I - v\nwhen v > 1: v = 0", "--vary", "I=0:3:20")
    assert rows.points("I") == close(["homoclinic", 1], 2e-7)
    far = [row for row in rows if row["I"] > 1.001]
    assert [row["period"] for row in far] == approx([-math.log1p(-1 / row["I"]) for row in far], rel=1e-8)


def test_a_branch_goes_on_when_its_cycle_starts_to_cross_a_switch(cycle):
    """Past x = 1 only the speed changes, so the radius stays the root of mu."""
    speed = "let speed = 1 + max(x - 1, 0)\nlet pull = mu - x^2 - y^2\n"
    rows = cycle(
        f"param mu = 0.5\n{speed}init x = 0.1, y = 0\nx' = speed*(pull*x - y)\ny' = speed*(pull*y + x)",
        "--vary",
        "mu=-1:4:20",
    )
    assert [row["max(x)"] ** 2 for row in rows] == approx(rows.column("mu"), abs=2e-5)
    # The integral of 1/(2 cos θ) over the arc where x > 1, and the rest at a speed of 1.
    assert (rows[-1]["mu"], rows[-1]["period"]) == approx((4, math.log(2 + math.sqrt(3)) + 4 * math.pi / 3), rel=1e-8)
    assert rows.stderr == ""


def test_a_branch_that_ends_early_says_where_and_why(cycle):
    text = "param mu = 0.5\ninit x = 0.1, y = 0\nlet pull = mu - x^2 - y^2\nx' = pull*x - y\ny' = pull*y + x\n"
    rows = cycle(text + "when x > 1: x = 0", "--vary", "mu=-1:4:20")
    place = re.search(r"branch 1 ends at mu = (\S+), with a period of 6.28319, where the cycle grazes", rows.stderr)
    assert float(place[1]) == approx(1, abs=1e-3)


def test_the_cycles_of_a_linear_centre_are_not_followed(cycle):
    rows = cycle("van_der_pol", "--vary", "mu=-1:1:20")
    assert "Hopf point at mu = 0 are not followed" in rows.stderr
    assert rows.points("mu") == approx(["branch", 0], abs=1e-7)


def test_the_picture_has_the_equilibria(cycle, tmp_path):
    cycle("morris_lecar", "--vary", "I=0:300:20", "--plot", tmp_path / "diagram.svg")
    picture = (tmp_path / "diagram.svg").read_text()
    assert all(f">{label}<" in picture for label in ("stable", "unstable cycle", "fold", "hopf"))


def test_a_timeout_fails(odec):
    assert "--timeout" in odec("cycle", *SLOW, "--timeout", "0.2", code=1).stderr


def test_ctrl_c_ends_the_search(odec, root):
    process = subprocess.Popen([odec.path, "cycle", *SLOW], cwd=root, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert process.returncode in (130, -signal.SIGINT)

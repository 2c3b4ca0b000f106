"""Every model in models/ against its golden rows. They are the true solution, so they hold on any CPU."""

import csv
import math
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
FOLDER = HERE.parent.parent / "models"
# These take no tolerance, and have tests of their own below.
MODELS = sorted(path for path in FOLDER.glob("*.ode") if path.stem not in ("henon", "logistic_map", "noisy_neuron"))

# Flags, and the error allowed as a share of each column's largest value.
RUNS = {
    "default": ([], 1e-4),
    "tight": (["--rtol", "1e-12", "--atol", "1e-15"], 1e-7),
    "lil4": (["--method", "lil4", "--rtol", "1e-11", "--atol", "1e-14"], 1e-4),
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_golden_rows(odec, model, run):
    flags, tolerance = RUNS[run]
    golden = list(csv.DictReader((HERE / "golden" / f"{model.stem}.csv").read_text().splitlines()))
    result = odec(model, "--at", ",".join(row["t"] for row in golden), "--to", golden[-1]["t"], *flags)
    assert result.stderr == ""
    for column in golden[0]:
        expected = [float(row[column]) for row in golden]
        scale = max(map(abs, expected))
        assert [row[column] for row in result.rows] == pytest.approx(expected, abs=tolerance * scale), column


def test_henon_is_its_own_iteration(odec):
    x = y = 0.1
    for _ in range(30):
        x, y = 1 - 1.4 * x**2 + y, 0.3 * x
    assert odec(FOLDER / "henon.ode", "--at", 30).rows == [pytest.approx({"t": 30, "x": x, "y": y}, abs=1e-9)]


def test_the_logistic_map_doubles_an_angle(odec):
    angle = math.asin(math.sqrt(0.3))
    rows = odec(FOLDER / "logistic_map.ode", "--to", 20).rows
    assert [row["x"] for row in rows] == pytest.approx([math.sin(2**k * angle) ** 2 for k in range(21)], abs=1e-8)


def test_the_noisy_neuron_fires_at_siegerts_rate(odec):
    # Testing at the ends of steps raises the threshold by 0.5826 σ √h.
    low, high = -0.8 / 0.3, 0.2 / 0.3 + 0.5826 * math.sqrt(0.001)
    places = [low + (high - low) * (k + 0.5) / 1000 for k in range(1000)]
    interval = math.sqrt(math.pi) * (high - low) * sum(math.exp(u * u) * math.erfc(-u) for u in places) / 1000
    spikes = odec(FOLDER / "noisy_neuron.ode", "--to", 20_000, "--final").rows[0]["spikes"]
    assert spikes == pytest.approx(20_000 / interval, rel=0.04)

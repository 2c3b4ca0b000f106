"""Every model in models/ against its golden rows. They are the true solution, so they hold on any CPU."""

import csv
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
MODELS = sorted((HERE.parent.parent / "models").glob("*.ode"))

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

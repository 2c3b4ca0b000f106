"""The `fit` fixture writes a model and its data to files, and reads the estimates."""

import csv

import pytest


@pytest.fixture
def estimates():
    def read(done):
        rows = list(csv.DictReader(done.stdout.splitlines()))
        done.values = {row["name"]: float(row["value"]) for row in rows if "name" in row}
        done.errors = {row["name"]: float(row["standard_error"]) for row in rows if "name" in row}
        done.intervals = {row["name"]: (float(row["low"]), float(row["high"])) for row in rows if "low" in row}
        return done

    return read


@pytest.fixture
def fit(odec, estimates, tmp_path):
    def run(model, data, *flags, code=0):
        """`data` is text, bytes, or a mapping of columns."""
        if isinstance(data, dict):
            data = "\n".join(",".join(map(str, row)) for row in [data, *zip(*data.values(), strict=True)])
        (tmp_path / "model.ode").write_text(model)
        (tmp_path / "data.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return estimates(odec("fit", "model.ode", "data.csv", *flags, code=code, cwd=tmp_path))

    return run


@pytest.fixture
def table(tmp_path):
    """Reads a file that the fit has written, as a mapping of columns."""

    def read(name):
        rows = list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        return {
            key: [row[key] if key in ("name", "experiment") else float(row[key] or "nan") for row in rows]
            for key in rows[0]
        }

    return read

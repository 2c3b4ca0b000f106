"""The `cycle` fixture runs `odec cycle` on a model's text, or on one of the gallery by its name."""

import csv

import pytest
from steady.conftest import Table


@pytest.fixture(scope="session")
def cycle(odec):
    def run(model, *flags, code=0):
        done = odec("cycle", "-" if "=" in model else f"models/{model}.ode", *flags, stdin=model, code=code)
        rows = csv.DictReader(done.stdout.splitlines())
        table = Table({name: float(cell) if name != "point" else cell for name, cell in row.items()} for row in rows)
        table.stderr = done.stderr
        return table

    return run

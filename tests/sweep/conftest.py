"""Fixtures that run a sweep and read its CSV."""

import csv

import pytest


@pytest.fixture
def table():
    def read(text):
        rows = csv.DictReader(text.splitlines())
        return [{name: cell if name == "status" else float(cell) for name, cell in row.items()} for row in rows]

    return read


@pytest.fixture
def sweep(odec, table):
    return lambda model, *flags: table(odec("sweep", "-", *flags, stdin=model).stdout)

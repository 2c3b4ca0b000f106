"""Fixtures that run a sweep and read its CSV."""

import csv
import subprocess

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


@pytest.fixture
def mpirun(odec, root):
    def run(ranks, *flags):
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", str(ranks)]
        command = [*launcher, odec.path, "sweep", *map(str, flags)]
        return subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=120)

    return run

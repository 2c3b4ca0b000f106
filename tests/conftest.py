"""The `odec` fixture runs the program under test: $ODEC, or else build/odec."""

import csv
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
os.environ["ODEC_VERIFY_IR"] = "1"
# Most tests are too short to repay compiling, and would otherwise try only the interpreter.
os.environ.setdefault("ODEC_COMPILE", "at-once")


class Result(subprocess.CompletedProcess):
    @property
    def rows(self):
        """Standard output as one dict of numbers a row."""
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(self.stdout.splitlines())]

    @property
    def stats(self):
        return json.loads(self.stderr.splitlines()[-1])


class Odec:
    path = os.environ.get("ODEC", str(ROOT / "build" / "odec"))

    def __call__(self, *arguments, stdin="", code=0, **options):
        """Runs odec in the project's root, and checks its exit code unless `code` is None."""
        command = [self.path, *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "cwd": ROOT, "timeout": 120, **options}
        done = subprocess.run(command, input=stdin, stderr=subprocess.PIPE, encoding="utf-8", **options)
        assert code is None or done.returncode == code, done.stderr
        return Result(command, done.returncode, done.stdout, done.stderr)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def odec():
    return Odec()


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def golden():
    """golden("rossler", 10) is that model's true row at t = 10."""

    def row(model, time):
        table = csv.DictReader((ROOT / "tests" / "models" / "golden" / f"{model}.csv").read_text().splitlines())
        return next({name: float(cell) for name, cell in row.items()} for row in table if float(row["t"]) == time)

    return row

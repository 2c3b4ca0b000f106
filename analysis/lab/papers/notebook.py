"""Runs odec, and collects one paper's tables and pictures."""

import csv
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]


@dataclass
class Result:
    ok: bool
    stdout: str
    stderr: str

    @property
    def records(self) -> list[dict[str, str]]:
        return list(csv.DictReader(self.stdout.splitlines()))

    @property
    def rows(self) -> list[list[float]]:
        return [[float(cell) for cell in line.split(",")] for line in self.stdout.splitlines()[1:]]

    @property
    def stats(self) -> dict[str, Any]:
        return json.loads(self.stderr.splitlines()[-1])


def model(name: str) -> Path:
    return ROOT / "models" / f"{name}.ode"


def method_flags(word: str) -> list[str]:
    """The flags of a run for `lil4` or `lil4:pec`."""
    method, _, corrector = word.partition(":")
    return ["--method", method, *(["--corrector", corrector] if corrector else [])]


def short(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e")


class Notebook:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.tables = ""
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, *arguments: object, stdin: str = "", may_fail: bool = False) -> Result:
        command = [os.environ["ODEC"], *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", check=False)
        if done.returncode not in ((0, 1) if may_fail else (0,)):
            sys.exit(f"{' '.join(command)}\n{done.stderr}")
        return Result(done.returncode == 0, done.stdout, done.stderr)

    def draw(self, name: str, *arguments: object) -> Result:
        """Leaves NAME.png and NAME.csv."""
        result = self.run(*arguments, "--plot", self.folder / f"{name}.png")
        (self.folder / f"{name}.csv").write_text(result.stdout, encoding="utf-8")
        return result

    def analyze(self, *arguments: object) -> dict[str, Any]:
        return json.loads(self.run("analyze", *arguments, "--json").stdout)

    def table(self, title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, *rows]]
        lines.insert(1, "|---" * len(header) + "|")
        text = f"{title}\n\n" + "\n".join(lines) + "\n\n"
        print(text, end="", flush=True)
        self.tables += text

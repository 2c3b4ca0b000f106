"""Runs the models under this folder, whose comments state their own right answers.

#> FLAGS           begins a run; {a,b} stands for one run with a and one with b
#= NAME VALUE TOL  the last row's NAME is within TOL of VALUE
#rows N            there are N rows
#steps N           there are at most N steps
#fails CODE TEXT   the exit code is CODE, and the message holds TEXT
"""

import itertools
import re
import shlex
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


def variations(flags):
    pieces = re.split(r"\{(.*?)\}", flags)
    choices = [piece.split(",") if i % 2 else [piece] for i, piece in enumerate(pieces)]
    return ["".join(chosen) for chosen in itertools.product(*choices)]


def runs():
    for model in sorted(HERE.rglob("*.ode")):
        for block in re.split(r"^#>", model.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]:
            claims = re.findall(r"^#(=|rows|steps|fails) (.*)", block, flags=re.MULTILINE)
            for flags in variations(block.partition("\n")[0].strip()):
                yield pytest.param(model, flags, claims, id=f"{model.relative_to(HERE)} {flags}")


@pytest.mark.parametrize(("model", "flags", "claims"), list(runs()))
def test_case(odec, model, flags, claims):
    assert claims
    code, _, message = dict(claims).get("fails", "0").partition(" ")
    result = odec(model, *shlex.split(flags), "--stats", code=int(code))
    assert message in result.stderr.replace(str(model), "")
    rows = result.rows
    for kind, claim in claims:
        if kind == "=":
            name, value, tolerance = claim.split()[:3]
            assert abs(rows[-1][name] - float(value)) <= float(tolerance), name
        elif kind == "rows":
            assert len(rows) == int(claim)
        elif kind == "steps":
            assert result.stats["steps"] <= int(claim)

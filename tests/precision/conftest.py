"""Runs in double-double, and seeded problems whose answers have closed forms.

ODEC_PRECISION_FULL=1 tries more seeds, and every method.
"""

import csv
import os
import random
from typing import NamedTuple

import mpmath
import pytest
from mpmath import mpf

FULL = bool(os.environ.get("ODEC_PRECISION_FULL"))
mpmath.mp.dps = 50


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(300 if FULL else 12))


@pytest.fixture(scope="session")
def full():
    return FULL


@pytest.fixture(scope="session")
def precisely(odec):
    """The rows of a run, with all their digits. A model with a line break is its text."""

    def rows(model, *flags, command="run"):
        text = model if "\n" in str(model) else ""
        # The interpreter gives the bits of native code, and long runs move to that by themselves.
        lazily = os.environ | {"ODEC_COMPILE": "lazy"}
        done = odec(command, "-" if text else model, "--precision", "double-double", *flags, stdin=text, env=lazily)
        table = csv.DictReader(done.stdout.splitlines())
        return [{name: cell if name == "status" else mpf(cell) for name, cell in row.items()} for row in table]

    return rows


# Changes of variable y = g(x) for 0 < y < 1: g, 1/g′ and the inverse. Together they hold every elementary function.
CHANGES = [
    ("X", "1", lambda y: y),
    ("exp(X)", "exp(-X)", mpmath.log),
    ("expm1(X)", "1/exp(X)", mpmath.log1p),
    ("log(X)", "X", mpmath.exp),
    ("log1p(X)", "(1 + X)", mpmath.expm1),
    ("log2(X)", "X*ln(2)", lambda y: 2**y),
    ("log10(X)", "X*ln(10)", lambda y: 10**y),
    ("sqrt(X)", "2*X^0.5", lambda y: y**2),
    ("X^1.5", "X^-0.5/1.5", lambda y: y ** (mpf(2) / 3)),
    ("X^(1/3)", "3*X^(2/3)", lambda y: y**3),
    ("X^0.7", "X^0.3/0.7", lambda y: y ** (mpf(10) / 7)),
    ("0.3^X", "1/(0.3^X*ln(0.3))", lambda y: mpmath.log(y) / mpmath.log(mpf(3) / 10)),
    ("sin(X)", "1/cos(X)", mpmath.asin),
    ("tan(X)", "cos(X)^2", mpmath.atan),
    ("asin(X)", "sqrt(1 - X^2)", mpmath.sin),
    ("acos(X)", "-sqrt(1 - X^2)", mpmath.cos),
    ("atan(X)", "(1 + X^2)", mpmath.tan),
    ("atan2(X, 0.7)", "(0.49 + X^2)/0.7", lambda y: mpmath.tan(y) * 7 / 10),
    ("sinh(X)", "1/cosh(X)", mpmath.asinh),
    ("tanh(X)", "cosh(X)^2", mpmath.atanh),
    ("asinh(X)", "hypot(1, X)", mpmath.sinh),
    ("acosh(X)", "sqrt(X^2 - 1)", mpmath.cosh),
    ("atanh(X)", "(1 - X^2)", mpmath.tanh),
    ("erf(X)", "sqrt(pi)/2*exp(X^2)", mpmath.erfinv),
    ("erfc(X)", "-sqrt(pi)/2*exp(X*X)", lambda y: mpmath.erfinv(1 - y)),
    ("hypot(X, 0.01)", "hypot(0.01, X)/X", lambda y: mpmath.sqrt(y**2 - mpf(1) / 10000)),
]


class Problem(NamedTuple):
    text: str
    flags: list[str]
    truth: object
    """From a time to each state's value."""


class Numbers:
    """Draws numbers that no double holds, and hands each to the model in one of the ways that there are."""

    def __init__(self, draw):
        self.draw, self.lines, self.flags = draw, [], []

    def between(self, low, high):
        near = self.draw.uniform(low, high)
        short, digits = f"{near:.2f}", f"{near:.3f}{self.draw.randrange(10**31):031}"
        parts, turns = round(near * 70), round(near * 10)
        text, value = self.draw.choice(
            [
                (short, mpf(short)),
                (digits, mpf(digits)),
                (f"{parts}/70", mpf(parts) / 70),
                (f"{turns}*pi/31.4", turns * mpmath.pi / mpf("31.4")),
            ]
        )
        name, kind = f"k{len(self.lines)}", self.draw.choice(["param", "const", "let", ""])
        is_set = kind in ("param", "const") and self.draw.random() < 0.5
        self.flags += ["--set", f"{name}={text}"] * is_set
        self.lines.append(f"{kind} {name} = {0.5 if is_set else text}" if kind else "")
        return name if kind else f"({text})", value


def system(draw, numbers):
    """Rates in the names Y0, Y1, …, and a solution that stays between 0.1 and 0.9."""
    (a, va), (b, vb) = numbers.between(0.2, 1), numbers.between(0.5, 3)
    start, half = mpf(1) / 5, mpf(1) / 2
    return draw.choice(
        [
            ([f"{a}*Y0*(0.8 - Y0)"], lambda t: [4 / (5 + 15 * mpmath.exp(-va * t * 4 / 5))]),
            ([f"{b}*(0.5 - Y0) + 0*{a}"], lambda t: [half + start * mpmath.exp(-vb * t)]),
            ([f"{a}*cos({b}*t)*Y0*{b}/2"], lambda t: [2 * start * mpmath.exp(va * mpmath.sin(vb * t) / 2)]),
            (
                [f"{a}*(0.5 - Y0) + {b}*(0.5 - Y1)", f"{a}*(0.5 - Y1) - {b}*(0.5 - Y0)"],
                lambda t: [half + start * mpmath.exp(-va * t) * turn(vb * t) for turn in (mpmath.cos, mpmath.sin)],
            ),
        ]
    )


@pytest.fixture
def problem(seed):
    """A few systems side by side, with each state in a variable of its own. It runs from 0 to 1."""
    draw = random.Random(seed)
    numbers = Numbers(draw)
    lines, parts = [], []
    for block in range(2):
        rates, solution = system(draw, numbers)
        # The changes are taken in turn, so that a few seeds reach them all.
        changes = [CHANGES[(3 * seed + len(parts) + i) % len(CHANGES)] for i in range(len(rates))]
        names = [f"x{block}{i}" for i in range(len(rates))]
        for i, (name, rate, (_, factor, inverse)) in enumerate(zip(names, rates, changes, strict=True)):
            for j, change in enumerate(changes):
                rate = rate.replace(f"Y{j}", f"({change[0].replace('X', names[j])})")
            start = mpmath.nstr(inverse(solution(0)[i]), 40)
            numbers.flags += ["--set", f"{name}={start}"] * (block == 0)
            lines += [f"init {name} = {start if block else 0.5}", f"{name}' = ({rate})*({factor.replace('X', name)})"]
            parts.append((name, inverse, solution, i))

    def truth(t):
        return {name: inverse(solution(t)[i]) for name, inverse, solution, i in parts}

    return Problem("\n".join([*numbers.lines, *lines, "time 0 .. 1\n"]), numbers.flags, truth)

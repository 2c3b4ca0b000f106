"""Exported solvers and FMUs as a host meets them, and seeded hybrid models whose answers have closed forms.

ODEC_EXPORT_FULL=1 tries more seeds, every method, and both compilers with their optimisers on.
"""

import ctypes
import itertools
import math
import os
import random
import shutil
import subprocess

import numpy as np
import pytest

FULL = bool(os.environ.get("ODEC_EXPORT_FULL"))
CLANG = shutil.which("clang-19") or "clang"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror"]


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(30 if FULL else 4))


class Solver:
    """A file from `export --solver`, compiled strictly and loaded, with one run."""

    def __init__(self, odec, folder, model, *flags, optimise=FULL):
        folder.mkdir()
        source = [model] if isinstance(model, os.PathLike) else ["-"]
        text = model if isinstance(model, str) else ""
        done = odec("export", *source, "--solver", "--prefix", "m", "-o", folder / "m.c", *flags, stdin=text)
        self.folder, self.warnings = folder, done.stderr
        (folder / "host.c").write_text('#include "m.c"\nconst int size = sizeof(m_run);\n')
        is_single = "single" in flags
        strict = STRICT + (["-Wdouble-promotion", "-Wfloat-conversion"] if is_single else [])
        # The optimiser finds further faults, but is slow on long routines.
        level = "-O2" if optimise and (folder / "m.c").stat().st_size < 300_000 else "-O0"
        subprocess.run(
            ["cc", *strict, level, "-shared", "-fPIC", "host.c", "-o", "m.so", "-lm"], cwd=folder, check=True
        )
        if optimise:
            subprocess.run([CLANG, *strict, "-fsyntax-only", "m.c"], cwd=folder, check=True)
        self.library = ctypes.CDLL(str(folder / "m.so"))
        self.library.m_message.restype = ctypes.c_char_p
        self.real = ctypes.c_float if is_single else ctypes.c_double
        self.states, self.parameters, self.outputs = (self.names(what) for what in ("state", "parameter", "output"))
        size = ctypes.c_int.in_dll(self.library, "size").value
        arrays = [
            (a, self.real * max(len(b), 1))
            for a, b in zip("xpy", (self.states, self.parameters, self.outputs), strict=False)
        ]
        counts = [("steps", ctypes.c_longlong), ("starting_steps", ctypes.c_longlong)]
        fields = [("t", ctypes.c_double), *arrays, *counts]
        self.memory = ctypes.create_string_buffer(b"\xa5" * size, size)
        self.run = type("Run", (ctypes.Structure,), {"_fields_": fields}).from_buffer(self.memory)

    def names(self, what):
        first = ctypes.addressof(ctypes.c_char_p.in_dll(self.library, f"m_{what}_names"))
        array = ctypes.cast(first, ctypes.POINTER(ctypes.c_char_p))
        return [name.decode() for name in itertools.takewhile(bool, (array[i] for i in itertools.count()))]

    def start(self, t=0.0):
        self.library.m_start(self.memory, ctypes.c_double(t))
        return self

    def advance(self, t):
        return self.library.m_advance(self.memory, ctypes.c_double(t))

    def feed(self, name, value):
        self.library.m_feed(self.memory, self.parameters.index(name), self.real(value))

    def message(self, status):
        return self.library.m_message(status).decode()

    def __setitem__(self, name, value):
        array, names = (self.run.x, self.states) if name in self.states else (self.run.p, self.parameters)
        array[names.index(name)] = value

    def __getitem__(self, name):
        return {**dict(zip(self.parameters, self.run.p, strict=False)), **self.row()}[name]

    def row(self):
        return {
            "t": self.run.t,
            **dict(zip(self.states, self.run.x, strict=False)),
            **dict(zip(self.outputs, self.run.y, strict=False)),
        }

    def at(self, t):
        status = self.advance(t)
        assert status == 0, (self.run.t, self.message(status))
        return self.row()


@pytest.fixture
def solver(odec, tmp_path):
    folders = (tmp_path / f"solver{k}" for k in itertools.count())
    return lambda *arguments, **options: Solver(odec, next(folders), *arguments, **options)


@pytest.fixture
def fmu(odec, tmp_path):
    """Exports a unit, and gives its path once FMPy has found no fault in it."""
    from fmpy.validation import validate_fmu

    paths = (tmp_path / f"unit{k}.fmu" for k in itertools.count())

    def export(model, *flags, **options):
        path = str(next(paths))
        source, text = ("-", model) if isinstance(model, str) else (model, "")
        export.warnings = odec("export", source, "-o", path, *flags, stdin=text, **options).stderr
        assert validate_fmu(path) == []
        return path

    return export


@pytest.fixture(scope="session")
def full():
    return FULL


@pytest.fixture(scope="session")
def strict():
    return STRICT


@pytest.fixture(scope="session")
def clang():
    return CLANG


# Each part gives its text, and its states as a function of time. They last until END.
END = 4.0


def number(draw, low, high):
    return round(draw.uniform(low, high), 3)


def ball(draw):
    floor, drop, g, e = draw.choice([0, 1.5]), number(draw, 1, 2), number(draw, 5, 10), number(draw, 0.85, 0.95)
    condition = draw.choice([f"h < {floor}", f"h <= {floor}", f"{floor} - h > 0", f"h == {floor}"])
    landing = draw.choice(["", f", h = {floor}"])

    def truth(t):
        t -= math.sqrt(2 * drop / g)
        speed = math.sqrt(2 * drop * g)
        if t < 0:
            return {"h": floor - speed * t - g * t * t / 2}
        while t > 2 * (speed := e * speed) / g:
            t -= 2 * speed / g
        return {"h": floor + speed * t - g * t * t / 2}

    return f"init h = {floor + drop}, h' = 0\nh'' = -{g}\nwhen {condition}: h' = -{e}*h'{landing}", truth


def neuron(draw):
    drive = number(draw, 1.5, 4)
    period = math.log(drive / (drive - 1))
    text = f"init v = 0, spikes = 0\nv' = {drive} - v\nspikes' = 0\nwhen v > 1: v = 0, spikes = spikes + 1"
    return text, lambda t: {"v": drive * (1 - math.exp(-(t % period))), "spikes": t // period}


def doses(draw):
    rate, period, first = number(draw, 0.2, 2), draw.choice([0.25, 0.7, number(draw, 0.3, 1)]), draw.choice([0, 0.3])
    extra = [number(draw, 0, END), 0, 1, 1]
    times = extra + [first + k * period for k in range(20) if first + k * period < 3 + 1e-9]
    text = f"param gap = {period}\ninit a = 0\na' = -{rate}*a\nevery gap from {first} to 3: a = a + 1\n"
    text += f"at {', '.join(map(str, extra))}: a = a + 1"
    return text, lambda t: {"a": sum(math.exp(rate * (time - t)) for time in times if time <= t)}


def pulses(draw):
    period = draw.choice([0.3, 0.5, number(draw, 0.2, 1)])
    width = draw.choice([1e-4, period / 2])
    text = f"init on = 0, ticks = 0\non' = mod(t, {period}) < {width}\nticks' = 0\n"
    text += f"when mod(t, {period}) == 0: ticks = ticks + 1"
    return text, lambda t: {"on": t // period * width + min(t % period, width), "ticks": t // period}


def tables(draw):
    places = sorted({draw.choice([k / 2, number(draw, 0.1, END)]) for k in range(1, 7)})
    values = [number(draw, -2, 2) for _ in places]
    samples = ", ".join(f"{place}: {value}" for place, value in zip(places, values, strict=False))

    def truth(t):
        times = np.array([0, *(place for place in places if place < t), t])
        joined = np.interp(times, places, values)
        return {"line": np.diff(times) @ (joined[1:] + joined[:-1]) / 2, "stair": np.diff(times) @ joined[:-1]}

    text = f"table joined = linear({samples}), held = hold({samples})\ninit line = 0, stair = 0\n"
    return text + "line' = joined(t)\nstair' = held(t)", truth


def tank(draw):
    level, opens = number(draw, 0.2, 1), number(draw, 1.5, 3)
    text = f"init w = {level}\nnonnegative w\nw' = t - {opens}"
    return text, lambda t: {"w": (t - opens) ** 2 / 2 if t > opens else max(level + t * t / 2 - opens * t, 0)}


def thermostat(draw):
    rate = number(draw, 1, 5)
    text = f"param heat = 1, power = {rate}*heat\ninit room = 0\nroom' = power\n"
    text += "when room >= 1: heat = -1\nwhen room <= -1: heat = 1"
    return text, lambda t: {"room": 2 / math.pi * math.asin(math.sin(math.pi / 2 * rate * t))}


def wheel(draw):
    speed = draw.choice([-1, 1]) * number(draw, 3, 9)
    rules = draw.choice(
        [
            "when angle >= pi: angle = -pi\nwhen angle <= -pi: angle = pi",
            "when angle > pi: angle = angle - 2*pi\nwhen angle < -pi: angle = angle + 2*pi",
        ]
    )
    text = f"init angle = 0, marks = 0, far = 0\nangle' = {speed}\nfar' = {speed}\nmarks' = 0\n{rules}\n"
    text += "when mod(far + 0.1, 0.7) == 0: marks = marks + 1"
    return text, lambda t: {"angle": math.remainder(speed * t, 2 * math.pi), "marks": abs((speed * t + 0.1) // 0.7)}


def rectifier(draw):
    omega = number(draw, 2, 6)
    text = f"init s = 0, c = 1, charge = 0\ns' = {omega}*c\nc' = -{omega}*s\n"
    text += "charge' = " + draw.choice(["abs(s)", "max(s, -s)", "if(s > 0, s, -s)", "s*sign(s)", "-min(s, -s)"])
    return text, lambda t: {"charge": (2 * (omega * t // math.pi) + 1 - math.cos(omega * t % math.pi)) / omega}


def graze(draw):
    """The condition holds for less than a step."""
    peak = number(draw, 0.5, 3) + 0.0004
    text = f"init q = {1e-7 - peak**2!r}, touched = 0\nq' = 2*({peak} - t)\ntouched' = 0\nwhen q > 0: touched = 1"
    return text, lambda t: {"touched": float(t > peak)}


@pytest.fixture
def hybrid(seed):
    """A model of several parts, its truth as a function of time, and times at which to look."""
    draw = random.Random(seed)
    kinds = [ball, neuron, doses, pulses, tables, tank, thermostat, wheel, rectifier, graze]

    def make(without=()):
        parts = [kind(draw) for kind in kinds if kind.__name__ not in without]
        text = "\n".join(part[0] for part in parts) + f"\ntime 0 .. {END}\n"
        times = sorted(draw.uniform(0, END) for _ in range(25))
        return text, lambda t: {name: value for _, truth in parts for name, value in truth(t).items()}, times

    return make

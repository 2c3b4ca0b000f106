"""`odec export`: the C is compiled strictly, loaded, and compared with Python's own functions and with differences."""

import ctypes
import math
import subprocess

import numpy as np
import pytest


class Exported:
    def __init__(self, odec, folder, text, *flags):
        self.stderr = odec("export", "-", "-o", folder / "model.c", *flags, stdin=text).stderr
        strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        subprocess.run(["cc", *strict, "model.c", "-o", "model.so", "-lm"], cwd=folder, check=True)
        self.library = ctypes.CDLL(str(folder / "model.so"))
        self.n = self.count("state")
        self.p = np.zeros(self.count("parameter"))
        self.call("default_parameters", self.p)

    def count(self, what):
        return ctypes.c_int.in_dll(self.library, f"model_{what}_count").value

    def call(self, name, *arguments):
        converted = [a.ctypes if isinstance(a, np.ndarray) else ctypes.c_double(a) for a in arguments]
        getattr(self.library, f"model_{name}")(*converted)

    def start(self):
        self.call("initial_state", 0, self.p, x := np.zeros(self.n))
        return x

    def f(self, t, x):
        self.call("f", t, x, self.p, out := np.zeros(self.n))
        return out

    def jacobian(self, t, x):
        self.call("jacobian", t, x, self.p, out := np.full((self.n, self.n), np.nan))
        return out

    def derivatives(self, t, x):
        self.call("derivatives", t, x, self.p, first := np.zeros(self.n), second := np.zeros(self.n))
        return first, second


X, Y, T = 0.3, 1.7, 0.9
SAME_IN_PYTHON = (
    "sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc"
)
FORMULAS = {
    **{f"{name}(x*y)": getattr(math, name)(X * Y) for name in SAME_IN_PYTHON.split() + ["lgamma"]},
    "acosh(y) + atan2(x, y) + hypot(x, t)": math.acosh(Y) + math.atan2(X, Y) + math.hypot(X, T),
    "-x^y^t - x^-2": -(X ** (Y**T)) - X**-2,
    "abs(x - y)*sign(x - t) + min(x, y)*max(x, y)": X - Y + X * Y,
    "floor(-y) + ceil(y)*x + mod(-y, 1.5) + heav(x)": -2 + 2 * X + 1.3 + 1,
    "if(x < y and not (t > y or x == y), x/(y*t), 7)": X / (Y * T),
    "1/2*x - (y - (t - x))/-3": X / 2 + (Y - T + X) / 3,
    "lgamma(x - y)": math.lgamma(X - Y),
    "factorial(x) + mod(factorial(floor(10*y)), 2)": math.gamma(X + 1),
    # From scipy.special.
    "besselj(0, y)": 0.397984859446109,
    "bessely(0, y)": 0.452027000181635,
    "besseli(0, y)": 1.863964962073840,
}


def test_every_operation_and_its_derivatives(odec, tmp_path):
    equations = "".join(f"u{i}' = {formula}\n" for i, formula in enumerate(FORMULAS))
    model = Exported(odec, tmp_path, f"init x = {X}, y = {Y}\nx' = y\ny' = t - x\n{equations}")
    x = model.start()
    f = model.f(T, x)
    assert f[2:] == pytest.approx(list(FORMULAS.values()), rel=1e-13)

    def slope(function, dt, dx, h=1e-6):
        return (function(T + h * dt, x + h * dx) - function(T - h * dt, x - h * dx)) / (2 * h)

    differences = np.array([slope(model.f, 0, direction) for direction in np.eye(model.n)]).T
    assert model.jacobian(T, x) == pytest.approx(differences, rel=1e-7, abs=1e-8)
    first, second = model.derivatives(T, x)
    assert first == pytest.approx(slope(model.f, 1, f), rel=1e-7, abs=1e-8)
    assert second == pytest.approx(slope(lambda t, x: model.derivatives(t, x)[0], 1, f), rel=1e-7, abs=1e-8)


def test_parameters_follow_those_they_read(odec, tmp_path):
    text = "param γ = 1 + b, b = 2*a, a = 1\ninit x = γ, x' = 0\nx'' = -γ*x\n"
    model = Exported(odec, tmp_path, text, "--set", "a=2", "--set", "x'=7")
    names = (ctypes.c_char_p * 4).in_dll(model.library, "model_parameter_names")
    assert list(names) == ["γ".encode(), b"b", b"a", None]
    assert [*model.p, *model.start()] == [5, 4, 2, 5, 7]
    model.p[2] = 3
    model.call("derive_parameters", model.p)
    assert list(model.p) == [7, 6, 3]


def test_a_removable_singularity_is_resolved(odec, tmp_path):
    model = Exported(odec, tmp_path, "init v = 0\nv' = v/(exp(v) - 1)\n")
    assert [model.f(0, model.start())[0], model.jacobian(0, model.start())[0, 0]] == pytest.approx([1, -0.5])


def test_no_parameters_no_jacobian_and_an_event(odec, tmp_path):
    model = Exported(odec, tmp_path, "init x = 0\nx' = 2\nwhen x > 1: x = 0\n")
    assert "warning: the model's events are left out" in model.stderr
    assert (model.count("nonzero"), model.jacobian(0, model.start())[0, 0], model.f(0, model.start())[0]) == (0, 0, 2)


def test_the_prefix_is_always_a_c_name(odec, tmp_path):
    for name, prefix in (("my-model*.ode", "my_model_"), ("2d.ode", "model")):
        (tmp_path / name).write_text("init x = 1\nx' = x\n")
        assert f"void {prefix}_f(" in odec("export", tmp_path / name).stdout
    assert "void mine_f(" in odec("export", tmp_path / "2d.ode", "--prefix", "mine").stdout
    assert "--prefix" in odec("export", tmp_path / "2d.ode", "--prefix", "a b", code=2).stderr

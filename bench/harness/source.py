"""Writes a problem's equations as C++, as a SciPy script and as diffsol's language."""

from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter

from .problems import Problem


class Printer(C99CodePrinter):  # type: ignore[misc]
    """Spells powers as a careful programmer would, since neither compiler expands pow() by itself."""

    def _print_Pow(self, power: Any) -> str:  # noqa: N802
        base, exponent = f"({self._print(power.base)})", abs(float(power.exp))
        product = "*".join([base] * int(exponent) + [f"sqrt{base}"] * (exponent % 1 == 0.5))
        return f"(1.0/({product}))" if power.exp < 0 else f"({product})"

    def _print_Float(self, number: Any) -> str:  # noqa: N802
        return repr(float(number))


def symbolic(problem: Problem, state: str, parameter: str) -> tuple[list[Any], list[Any]]:
    """The states and their rates, with symbols named by the two patterns."""
    assert problem.rates
    states = [sympy.Symbol(state.format(i)) for i in range(len(problem.initial))]
    parameters = [sympy.Symbol(parameter.format(i)) for i in range(len(problem.parameters))]
    return states, problem.rates(states, parameters, sympy)


def assignments(values: dict[str, Any]) -> str:
    shared, results = sympy.cse(list(values.values()), sympy.numbered_symbols("w"))
    show = Printer().doprint
    lines = [f"const double {name} = {show(value)};" for name, value in shared]
    lines += [f"{target} = {show(value)};" for target, value in zip(values, results, strict=True)]
    return "\n".join(lines)


def cpp_callbacks(problem: Problem) -> str:
    """The two functions of native/job.hpp."""
    states, rates = symbolic(problem, "y[{}]", "p[{}]")
    entries = {f"out[{i} + {j} * stride]": f.diff(y) for j, y in enumerate(states) for i, f in enumerate(rates)}
    arguments = "const double* __restrict y, const double* __restrict p, double* __restrict out"
    return f"""#include <math.h>
extern "C" void rates({arguments}) {{
{assignments({f"out[{i}]": rate for i, rate in enumerate(rates)})}
}}
extern "C" void jacobian({arguments}, long stride) {{
{assignments({target: entry for target, entry in entries.items() if entry != 0})}
}}
"""


def cpp_odeint(problem: Problem, driver: str, steppers: list[str]) -> str:
    """One entry point for each stepper of native/odeint.hpp."""
    states, rates = symbolic(problem, "y[{}]", "p[{}]")
    entries = (
        f'extern "C" bool {name}(bench::Job* job) {{ return bench::{driver}<System, bench::{name}>(*job); }}\n'
        for name in steppers
    )
    return f"""#include <math.h>
#include "odeint.hpp"
namespace {{
struct System {{
static constexpr int size = {len(states)};
std::array<double, {len(problem.parameters)}> p;
void operator()(const std::array<double, size>& __restrict y, std::array<double, size>& __restrict out, double) const {{
{assignments({f"out[{i}]": rate for i, rate in enumerate(rates)})}
}}
}};
}}
{"".join(entries)}"""


def scipy_script(problem: Problem, rows: int) -> str:
    """At odec's default tolerances: LSODA with the Jacobian for a stiff problem, and DOP853 for the others."""
    states, rates = symbolic(problem, "y{}", "p{}")
    jacobian = sympy.Matrix(rates).jacobian(states).tolist()
    unpack = f"{', '.join(map(str, states))} = y"
    parameters = "".join(f"p{i} = {value}\n" for i, value in enumerate(problem.parameters.values()))
    method = 'method="LSODA", jac=jacobian' if problem.published else 'method="DOP853"'
    return f"""import sys
import numpy as np
from scipy.integrate import solve_ivp
{parameters}
def rates(t, y):
    {unpack}
    return {rates}
def jacobian(t, y):
    {unpack}
    return np.array({jacobian}, dtype=float)
times = np.linspace(0, {problem.end}, {rows})
result = solve_ivp(rates, (0, {problem.end}), {problem.initial}, t_eval=times, rtol=1e-8, atol=1e-10, {method})
np.savetxt(sys.stdout, np.column_stack([times, result.y.T]), delimiter=",")
"""


def diffsl(problem: Problem) -> str:
    states, rates = symbolic(problem, "y{}", "p{}")
    inputs = ", ".join(f"p{i} = {value}" for i, value in enumerate(problem.parameters.values()))
    initial = ", ".join(f"{state} = {value}" for state, value in zip(states, problem.initial, strict=True))
    return (f"in_i {{ {inputs} }}\n" if inputs else "") + (
        f"u_i {{ {initial} }}\nF_i {{ {', '.join(map(Printer().doprint, rates))} }}\n"
    )

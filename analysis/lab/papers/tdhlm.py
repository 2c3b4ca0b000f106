"""R. I. Okuonghae and I. B. Aiguobasimwin, "Variable step-size implementation of hybrid linear multistep methods"."""

from collections.abc import Callable
from fractions import Fraction
from math import cos, dist, exp, sin

from analysis.lab.papers.notebook import Notebook, model, short

# The error constant and the angle for each number of steps.
TABLE_3 = {
    "tdhlm": [
        ("-1/480", 90),
        ("-9/16000", 89.9),
        ("-11881/55238400", 85),
        ("-27364/272662650", 62),
        ("-376791403/706667431800", 56),
        ("-1443710073/46479329776640", 30),
    ],
    "tdmm": [("-1/480", 90), ("-1/1800", 90), ("-11/50400", 90), ("-89/846720", 89.86), ("-5849/101606400", 89.1)],
}

# For each tolerance, the calls of f, the failed steps and the steps of TDHLM, then of TDMM.
Counts = dict[float, tuple[tuple[int, int, int], tuple[int, int, int]]]
TABLE_4: Counts = {
    1e-2: ((75, 4, 25), (4036, 9, 1009)),
    1e-4: ((129, 4, 43), (394324, 13, 98581)),
    1e-6: ((318, 3, 106), (684196, 15, 171048)),
    1e-8: ((942, 2, 314), (959508, 16, 239877)),
    1e-10: ((2889, 2, 963), (10397404, 17, 499351)),
}
TABLE_5: Counts = {
    1e-2: ((78, 14, 26), (952, 10, 238)),
    1e-4: ((240, 42, 80), (87604, 14, 21901)),
    1e-6: ((1698, 418, 566), (823920, 16, 205980)),
}


def solution_1(t: float) -> list[float]:
    return [2 * exp(-t) - exp(-50 * t), 2 * exp(-t) + 6 * exp(-50 * t)]


def solution_2(t: float) -> list[float]:
    slow, c, s = exp(-t / 2), exp(-20 * t) * cos(20 * t), exp(-20 * t) * sin(20 * t)
    return [(slow + c + s) / 2, (slow - c + s) / 2, -(slow + c - s) / 2]


def stability(notebook: Notebook) -> None:
    rows = []
    for family, published in TABLE_3.items():
        methods = [f"{family}{k}" for k in range(1, len(published) + 1)]
        notebook.draw(f"stability_{family}", "stability", *methods)
        for method, (constant, angle) in zip(methods, published, strict=True):
            found = notebook.analyze(method)
            alpha = "none" if found["alpha_degrees"] is None else f"{found['alpha_degrees']:.4g}°"
            islands = ", ".join(f"{low:.2f} … {high:.2f}" for low, high in found["unstable_real_intervals"])
            ours = "the same" if Fraction(found["error_constant"]) == Fraction(constant) else found["error_constant"]
            rows.append([f"`{method}`", found["order"], constant, ours, f"{angle}°", alpha, islands or "nowhere"])
    notebook.draw("islands", "stability", *(f"tdhlm{k}" for k in range(1, 5)), "--real=-2.9:-2.1")
    header = ["method", "order", "error constant, paper", "odec", "α, paper", "odec", "unstable for real hλ"]
    notebook.table("TDHLM, Table 3", header, rows)


def counts(notebook: Notebook, title: str, name: str, exact: Callable[[float], list[float]], published: Counts) -> None:
    rows = []
    for tolerance, pair in published.items():
        for method, (calls, failed, steps) in zip(["tdhlm1", "tdmm1"], pair, strict=True):
            flags = ["--method", method, "--rtol", 0, "--atol", tolerance, "--every", "step", "--stats"]
            run = notebook.run(model(name), *flags)
            error = max(dist(row[1:], exact(row[0])) for row in run.rows)
            ours = " / ".join(str(run.stats[count]) for count in ("steps", "rejected", "rhs_evals"))
            rows.append(
                [short(tolerance).replace(".0", ""), f"`{method}`", f"{steps} / {failed} / {calls}", ours, short(error)]
            )
    notebook.table(
        f"{title}: steps / failed steps / calls of f",
        ["tolerance", "method", "paper", "odec", "odec's true error"],
        rows,
    )


def reproduce(notebook: Notebook) -> None:
    stability(notebook)
    counts(notebook, "TDHLM, Table 4", "tdhlm_problem1", solution_1, TABLE_4)
    counts(notebook, "TDHLM, Table 5", "tdhlm_problem2", solution_2, TABLE_5)

"""M.-F. Danca, "A multistep algorithm for ODEs"."""

import math
from collections.abc import Callable

from analysis.lab.papers.notebook import Notebook, method_flags, model, short

# The paper's column, and the method of ours that stands for it. Its own scheme for LIL is pec.
COLUMNS = [
    ("R-K", "rk4"),
    ("Gear", "bdf4"),
    ("A-M", "am4"),
    ("A-B", "ab3"),
    ("Milne", "milne"),
    ("LIL", "lil3:pec"),
    ("LIL", "lil4:pec"),
]

# Step, end time, then the relative and the largest errors in the order of the paper's columns.
Case = tuple[float, float, list[float], list[float]]
TABLE_5: list[Case] = [
    (0.01, 100, [1.9e-4, 1.9e-4, 1.1e-7, 1.1e-7, 1.4e-7, 1.4e-7], [1.9e-2, 2.0e-2, 1.2e-5, 1.2e-5, 1.8e-5, 1.5e-5]),
    (0.001, 50, [3.8e-5, 3.8e-5, 2.3e-10, 2.3e-10, 2.8e-10, 2.8e-10], [1.9e-3, 2e-3, 1.2e-8, 1.8e-8, 1.8e-8, 1.5e-8]),
]
TABLE_6: list[Case] = [
    (0.05, math.tau, [2.4e-2, 4.9e-2, 7.7e-4, 4e-3, 5e-3, 5e-3], [3.7e-2, 5.3e-2, 4.9e-4, 2.6e-3, 3.9e-3, 3.3e-3]),
    (0.001, math.tau, [4.9e-4, 9.9e-4, 3.9e-7, 1.5e-6, 1.9e-6, 1.9e-6], [7.5e-4, 1e-3, 2.4e-7, 2.7e-7, 1.5e-6, 1.2e-6]),
]


def errors(notebook: Notebook, title: str, text: str, exact: Callable[[float], float], cases: list[Case]) -> None:
    rows = []
    for step, end, relative, largest in cases:
        ours = []
        for _, method in COLUMNS:
            run = notebook.run("-", *method_flags(method), "--step", step, "--to", end, "--columns", "t,x", stdin=text)
            pairs = [(x, exact(t)) for t, x in run.rows]
            misses = [abs(x - true) for x, true in pairs]
            ours.append((sum(misses) / sum(abs(true) for _, true in pairs), max(misses)))
        for index, (measure, published) in enumerate([("relative", relative), ("largest", largest)]):
            rows.append([step, measure, "paper", *map(short, [*published, published[-1]])])
            rows.append(["", "", "odec", *(short(pair[index]) for pair in ours)])
    notebook.table(title, ["h", "error", "", *(f"{name}, `{method}`" for name, method in COLUMNS)], rows)


def stability(notebook: Notebook) -> None:
    methods = [f"lil{m}" for m in range(1, 6)]
    found = [notebook.analyze(method) for method in methods]
    rows = [["error constant", *(each["error_constant"] for each in found)]]
    rows.append(["A(α), converged", *(f"{each['alpha_degrees']:.1f}°" for each in found)])
    notebook.draw("figure1", "stability", *methods)
    for corrector in "pece", "pec":
        limits = [
            notebook.analyze(method, "--corrector", corrector)["real_stability_interval"][0] for method in methods
        ]
        rows.append([f"`{corrector}`: stable down to hλ", *(f"{limit:.2f}" for limit in limits)])
        notebook.draw(f"figure1_{corrector}", "stability", *methods, "--corrector", corrector)
    notebook.table("LIL, stability", ["m", *range(1, 6)], rows)


def attractors(notebook: Notebook) -> None:
    end = 300

    def system(a: float, b: float) -> list[object]:
        return [model("rabinovich_fabrikant"), "--set", f"a={a},b={b},x=0.1,y=-0.1,z=0.1"]

    runs = [
        ("2a", 0.1, 0.2876, "lil4:pec", 0.005),
        ("2b", -1, -0.1, "lil4:pec", 0.005),
        ("3a", 0.3, 0.1, "lil4:pec", 0.005),
        ("3b", 0.3, 0.1, "lil4:pec", 0.0005),
        ("4a", 0.12, 0.05, "lil4:pec", 0.05),
        ("4b", 0.12, 0.05, "lil4:pec", 0.005),
        *(("5", 0.3, 0.1, method, 0.0005) for method in ["am4", "bdf4", "ab3", "rk4", "milne"]),
    ]
    rows = []
    for figure, a, b, method, step in runs:
        flags = [*system(a, b), *method_flags(method), "--step", step]
        run = notebook.run(*flags, "--to", end, "--columns", "t,z", may_fail=True)
        path = run.rows
        reached = path[-1][0]
        outcome = f"bounded, z up to {max(z for _, z in path):.3g}" if run.ok else f"fails near t = {reached:.0f}"
        rows.append([figure, a, b, f"`{method}`", step, outcome])
        # The picture of a run that fails ends before its last, wild steps.
        flags += ["--to", end if run.ok else 0.95 * reached, "--final"]
        name = f"figure{figure}_{method.partition(':')[0]}"
        notebook.draw(name, *flags, "--phase", "x,y,z")
        if figure == "2b":
            notebook.draw(f"{name}_plane", *flags, "--phase", "x,y")
            notebook.draw(f"{name}_series", *flags)
    notebook.table(f"LIL, Rabinovich–Fabrikant to t = {end}", ["Figure", "a", "b", "method", "h", "odec"], rows)

    times = [20, 30, 40, 50]
    true = notebook.run(*system(0.3, 0.1), "--rtol", 1e-12, "--to", times[-1], "--every", "step").rows
    sizes = [f"{max(math.hypot(*row[1:]) for row in true if row[0] <= time):.3g}" for time in times]
    notebook.table("LIL, a = 0.3 and b = 0.1 at rtol 1e-12", ["up to t", *times], [["largest distance from 0", *sizes]])


def reproduce(notebook: Notebook) -> None:
    errors(notebook, "LIL, Table 5", model("bernoulli").read_text("utf-8"), lambda t: -2 * t * t / (1 + t), TABLE_5)
    errors(notebook, "LIL, Table 6", "init x = 0\nx' = cos(t)\n", math.sin, TABLE_6)
    stability(notebook)
    attractors(notebook)

"""D. Butusov and others, "Semi-implicit multistep extrapolation ODE solvers", Mathematics 8 (2020), 943."""

from statistics import geometric_mean
from typing import NamedTuple

from analysis.lab.papers.notebook import Notebook, Result, model, short


class Setting(NamedTuple):
    """One column of the paper's Tables 3 to 6."""

    model: str
    orders: list[int]
    steps: str
    values: str = ""
    label: str = ""


SPLITS = {"rossler": "y,z,x", "sprott_a": "x,y,z", "sprott_e": "x,y,z", "van_der_pol": "y,x"}
FINE_VAN_DER_POL = "0.01,0.008,0.007,0.006,0.0055,0.005,0.0045,0.004"
SETTINGS = [
    Setting("rossler", [3], "0.02,0.015,0.01,0.008,0.006,0.003,0.002,0.001"),
    Setting("rossler", [4], "0.02,0.015,0.01,0.008,0.006,0.003,0.002,0.0015"),
    Setting("rossler", [5, 6], "0.008,0.0075,0.006,0.005,0.004,0.003,0.0025,0.002"),
    Setting("sprott_a", [3, 4, 5, 6], "0.04,0.03,0.025,0.02,0.015,0.012,0.01,0.008"),
    Setting("sprott_e", [3], "0.085,0.07,0.055,0.04,0.03,0.02,0.01,0.005"),
    Setting("sprott_e", [4], "0.02,0.015,0.01,0.008,0.006,0.003,0.0025,0.002"),
    Setting("sprott_e", [5, 6], "0.06,0.055,0.05,0.04,0.03,0.02,0.01,0.005"),
    Setting("van_der_pol", [3], "0.02,0.015,0.01,0.008,0.006,0.005,0.0045,0.004", "mu=1,x=1,y=0"),
    Setting("van_der_pol", [4], "0.01,0.008,0.007,0.006,0.005,0.0045,0.004,0.0035", "mu=1,x=5,y=3"),
    Setting("van_der_pol", [5, 6], FINE_VAN_DER_POL, "mu=0.5,x=2,y=1"),
    Setting("van_der_pol", [6], FINE_VAN_DER_POL, "mu=7,x=2,y=1", "_m7"),
]


def methods_of(order: int) -> list[str]:
    return [f"esimm{order}", f"esimm{order}-full", f"ab{order}", f"am{order}", f"bdf{order}"]


def by_step(result: Result, method: str) -> dict[float, dict[str, str]]:
    return {float(row["h"]): row for row in result.records if row["method"] == method and row["status"] == "ok"}


def against_esimm(result: Result, method: str, order: int) -> str:
    """The error at an equal step and the time at an equal error, each over the short ESIMM's."""
    own, base = by_step(result, method), by_step(result, f"esimm{order}")
    steps = own.keys() & base.keys()
    if not steps:
        return "–"
    error, time = (
        geometric_mean(float(own[h][column]) / float(base[h][column]) for h in steps) for column in ("error", "seconds")
    )
    # The error falls as the power `order` of the number of steps.
    return f"{float(f'{error:.2g}'):g} / {time * error ** (1 / order):.2f}"


def performance(notebook: Notebook) -> None:
    rows = []
    for setting in SETTINGS:
        flags = [model(setting.model), "--cd-order", SPLITS[setting.model], "--steps", setting.steps]
        flags += ["--set", setting.values, "--to", 30] if setting.values else []
        for order in setting.orders:
            methods = methods_of(order)
            name = setting.model + setting.label
            result = notebook.draw(f"performance_{name}_{order}", "compare", *flags, "--methods", ",".join(methods))
            step = setting.steps.split(",")[0]
            error = short(float(result.records[0]["error"]))
            rows.append([name, order, f"{error} at {step}", *(against_esimm(result, m, order) for m in methods[1:])])
    header = ["model", "order", "ESIMM's error at h", "full", "AB", "AM", "BDF"]
    notebook.table("ESIMM, Figures 3 to 7: error at equal step / time at equal error, over ESIMM's", header, rows)


def order_plots(notebook: Notebook) -> None:
    steps = [0.08, 0.04, 0.02, 0.01, 0.005]
    rows = []
    for figure, order in (8, 4), (9, 5):
        methods = [method for method in methods_of(order) if "full" not in method]
        flags = ["--cd-order", SPLITS["rossler"], "--methods", ",".join(methods), "--steps", ",".join(map(str, steps))]
        result = notebook.draw(f"figure{figure}", "order", model("rossler"), *flags)
        for method in methods:
            own = [row for row in result.records if row["method"] == method]
            cells = [f"{float(row['ratio']):.1f}" if row["status"] == "ok" else row["status"] for row in own]
            rows.append([f"`{method}`", 2**order, *cells])
    notebook.table(
        "ESIMM, Figures 8 and 9: E(h)/E(h/2) on Rössler", ["method", "ideal", *(f"h = {h}" for h in steps)], rows
    )


def stability(notebook: Notebook) -> None:
    orders = range(3, 7)
    rows = []
    for figure, label, family, flags in [
        (10, "ESIMM, k = 1", "esimm", ["--asymmetry", "1"]),
        (11, "ESIMM, k = 0", "esimm", ["--asymmetry", "0"]),
        (12, "Adams–Bashforth", "ab", []),
        (13, "Adams–Moulton", "am", []),
    ]:
        methods = [f"{family}{order}" for order in orders]
        notebook.draw(f"figure{figure}", "stability", *methods, *flags)
        rows.append([label, *(f"{notebook.analyze(m, *flags)['real_stability_interval'][0]:.3g}" for m in methods)])
    notebook.table("ESIMM, Figures 10 to 13: stable on the real axis down to hλ", ["order", *orders], rows)


def reproduce(notebook: Notebook) -> None:
    performance(notebook)
    order_plots(notebook)
    stability(notebook)

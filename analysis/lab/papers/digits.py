"""The orders of the papers' methods in double-double, down to errors that doubles cannot show."""

from analysis.lab.papers.notebook import Notebook, model, short

SMALLEST_ERROR = 1e-26
METHODS = {"lil5": 5, "esimm6": 6, "tdmm5": 8, "tdhlm3": 6, "tdhlm6": 9, "cd8": 8}
STEPS = ",".join(f"1/{2**k}" for k in range(4, 19))


def reproduce(notebook: Notebook) -> None:
    flags = ["--precision", "double-double", "--to", 1, "--methods", ",".join(METHODS), "--steps", STEPS]
    records = notebook.draw("digits", "order", model("rossler"), *flags).records
    rows = []
    for method, order in METHODS.items():
        last = next(
            row for row in records if row["method"] == method and float(row["error"]) < 2**order * SMALLEST_ERROR
        )
        errors = short(float(last["error"])), short(float(last["error"]) / float(last["ratio"]))
        rows.append(
            [f"`{method}`", order, f"1/{round(1 / float(last['h'])):,}", *errors, f"{float(last['order']):.2f}"]
        )
    notebook.table(
        "The first halving that ends below 1e-26", ["method", "order", "h", "E(h)", "E(h/2)", "measured"], rows
    )

"""Compiling a sheet of a million cells, against evaluating it. odec is its own peer here."""

from . import usage
from .large import LONGEST_SECONDS, command, megabytes, statistic
from .places import MODELS, ODEC
from .results import Result, duration, times
from .session import Session

SHEET = MODELS / "sheet.ode"
SIDES = (316, 1000)
EVALUATIONS = 100
MOST_TIME = 2
MOST_BYTES = 400e6


def compiling(session: Session) -> Result:
    table = [["Cells", "Compiling", f"{EVALUATIONS} evaluations", "ratio", "Peak memory, compiling", "and solving"]]
    for side in SIDES:
        size = f"--set=N={side}"
        solve = command(SHEET, size, "--method=dop853", "--final", "--columns=u[1][1]")
        runs = [usage.measure(solve, LONGEST_SECONDS) for _ in range(1 if session.quick else 3)]
        # It compiles the text and the Jacobian, but holds none of a run's vectors.
        checked = usage.measure([str(ODEC), "check", str(SHEET), size, "--no-cache"], LONGEST_SECONDS)
        if not all(run.ok for run in (*runs, checked)):
            return Result(f"odec does not solve the sheet at {side}", False)
        compiled = min(statistic(run, "compile_seconds") for run in runs)
        evaluated = min(EVALUATIONS * statistic(run, "solve_seconds") / statistic(run, "rhs_evals") for run in runs)
        ratio, peak, whole = compiled / evaluated, checked.peak_bytes, runs[0].peak_bytes
        seconds = [duration(compiled), duration(evaluated), f"**{times(ratio)}**"]
        table.append([f"{side**2:,}", *seconds, megabytes(peak), megabytes(whole)])
    figure = f"{times(ratio)} their time; {megabytes(peak)} ({megabytes(whole)} with the run's vectors)"
    return Result(figure, ratio <= MOST_TIME and peak <= MOST_BYTES, table)

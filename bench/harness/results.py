"""What a section of the benchmark comes to, and how it is written."""

import math
import re
from dataclasses import dataclass, field


@dataclass
class Result:
    figure: str
    met: bool  # Whether it is at its target.
    details: list[list[str]] = field(default_factory=list)  # A table, header first.
    excerpt: list[list[str]] = field(default_factory=list)  # What the manual shows of it, if not all.


def times(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio < 10 else f"{ratio:.1f}×"


def duration(seconds: float | None) -> str:
    if seconds is None or math.isnan(seconds):
        return "–"
    for unit, scale in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= 0.9995 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def markdown(table: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    rows = [table[0], ["-" * width for width in widths], *table[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def rewritten(page: str, name: str, result: Result) -> str:
    """The figure goes into the last cell of the section's row, and the details between its markers."""
    page, rows = re.subn(rf"(?m)^(\| `{name}` \|.*\| ).* \|$", lambda row: f"{row[1]}{result.figure} |", page)
    opening, closing = f"<!-- bench/run writes {name} -->\n", "\n<!-- to here -->"
    before, marked, rest = page.partition(opening)
    if not (rows or marked):
        raise LookupError(f"the page has no place for {name}")
    if not (marked and result.details):
        return page
    header, *body = result.excerpt or result.details
    lines = [f"| {' | '.join(cells)} |".replace("**", "") for cells in (header, ["---"] * len(header), *body)]
    return before + opening + "\n".join(lines) + rest[rest.index(closing) :]

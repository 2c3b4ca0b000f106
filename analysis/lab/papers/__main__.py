"""Repeats the papers' experiments. docs/papers.md discusses the results."""

import argparse
from pathlib import Path

from analysis.lab.papers import digits, esimm, lil, tdhlm
from analysis.lab.papers.notebook import ROOT, Notebook

PAPERS = {"lil": lil.reproduce, "esimm": esimm.reproduce, "tdhlm": tdhlm.reproduce, "digits": digits.reproduce}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/papers", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="lil, esimm, tdhlm or digits; by default all")
    parser.add_argument("--into", type=Path, default=ROOT / "build" / "papers", metavar="FOLDER")
    arguments = parser.parse_args()
    for name in arguments.papers:
        if name not in PAPERS:
            parser.error(f"there is no paper '{name}'")
    for name in arguments.papers or PAPERS:
        notebook = Notebook(arguments.into / name)
        PAPERS[name](notebook)
        (notebook.folder / "tables.md").write_text(notebook.tables, encoding="utf-8")
    print(f"The tables, pictures and CSV files are in {arguments.into}")


main()

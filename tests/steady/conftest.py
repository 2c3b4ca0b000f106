"""The `steady` fixture runs `odec steady` on a model's text."""

import csv

import pytest

WORDS = ("point", "curve", "kind")


class Table(list):
    """The rows, each a dict of numbers but for the WORDS."""

    stderr = ""

    def column(self, name):
        return [row[name] for row in self]

    @property
    def special(self):
        return [row for row in self if row["point"]]

    def points(self, name):
        """The kind of each bifurcation, and its value in that column, in turn."""
        return [cell for row in self.special for cell in (row["point"], row[name])]


@pytest.fixture(scope="session")
def steady(odec):
    def run(model, *flags, code=0):
        is_file = model.endswith(".ode")
        done = odec("steady", model if is_file else "-", *flags, stdin="" if is_file else model, code=code)
        table = Table(
            {name: cell if name in WORDS else float(cell) for name, cell in row.items()}
            for row in csv.DictReader(done.stdout.splitlines())
        )
        table.stderr = done.stderr
        return table

    return run


@pytest.fixture(scope="session")
def exchange():
    """SBML: A in a volume V turns into B in a volume of 2 and back, so that [B] = 3 [A] at rest."""
    return """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfCompartments><compartment id="V" size="0.5"/><compartment id="W" size="2"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="V" initialConcentration="4"/>
<species id="B" compartment="W" initialConcentration="1"/></listOfSpecies>
<listOfParameters><parameter id="k" value="3"/></listOfParameters>
<listOfReactions><reaction id="J">
<listOfReactants><speciesReference species="A"/></listOfReactants>
<listOfProducts><speciesReference species="B"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><minus/><apply><times/><ci>k</ci><ci>A</ci></apply><ci>B</ci></apply></math></kineticLaw>
</reaction></listOfReactions></model></sbml>"""

"""The `sbml` fixture writes small models, whose formulas are given in Python's syntax."""

import ast

import pytest

MATHML = "http://www.w3.org/1998/Math/MathML"
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
OPERATORS = {
    ast.Add: "plus",
    ast.Sub: "minus",
    ast.USub: "minus",
    ast.Mult: "times",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Lt: "lt",
    ast.Gt: "gt",
    ast.GtE: "geq",
    ast.Eq: "eq",
}
LISTS = {
    "functionDefinition": "FunctionDefinitions",
    "compartment": "Compartments",
    "species": "Species",
    "parameter": "Parameters",
    "initialAssignment": "InitialAssignments",
    "assignmentRule": "Rules",
    "rateRule": "Rules",
    "algebraicRule": "Rules",
    "reaction": "Reactions",
    "event": "Events",
}


def content(node):
    def apply(head, *operands):
        return f"<apply>{head}{''.join(map(content, operands))}</apply>"

    def symbol(name):
        return f'<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{name}">{name}</csymbol>'

    match node:
        case ast.Constant(value):
            return f"<cn>{value}</cn>"
        case ast.Name(name):
            return symbol(name) if name == "time" else f"<ci>{name}</ci>"
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return apply(f"<{OPERATORS[type(op)]}/>", left, right)
        case ast.UnaryOp(op, operand):
            return apply(f"<{OPERATORS[type(op)]}/>", operand)
        case ast.Call(ast.Name("delay" | "rateOf" as name), operands):
            return apply(symbol(name), *operands)
        case ast.Call(ast.Name(name), operands):
            return apply(f"<ci>{name}</ci>" if name.isupper() else f"<{name.rstrip('_')}/>", *operands)
    raise ValueError(ast.dump(node))


def formula(text):
    return content(ast.parse(str(text), mode="eval").body)


def element(tag, inner="", **attributes):
    words = {name: str(value).lower() if isinstance(value, bool) else value for name, value in attributes.items()}
    return f"<{tag}{''.join(f' {name}={str(value)!r}' for name, value in words.items())}>{inner}</{tag}>"


def with_math(tag, text, **attributes):
    return element(tag, element("math", formula(text), xmlns=MATHML), **attributes)


class Writer:
    """Each method but `model` gives an element, on one line. A function of the model has a name in capitals."""

    comp = COMP

    def __init__(self, folder):
        self.folder = folder

    def function(self, name, arguments, body):
        bound = "".join(f"<bvar><ci>{argument}</ci></bvar>" for argument in arguments)
        return element(
            "functionDefinition", element("math", element("lambda", bound + formula(body)), xmlns=MATHML), id=name
        )

    def compartment(self, name, size, constant=True):
        return element("compartment", id=name, size=size, spatialDimensions=3, constant=constant)

    def species(self, name, **attributes):
        usual = {"compartment": "cell", "hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
        return element("species", id=name, **usual | attributes)

    def parameter(self, name, value=None, constant=False):
        return element("parameter", id=name, constant=constant, **({} if value is None else {"value": value}))

    def initial(self, name, text):
        return with_math("initialAssignment", text, symbol=name)

    def rule(self, name, text):
        return with_math("assignmentRule", text, variable=name)

    def rate(self, name, text):
        return with_math("rateRule", text, variable=name)

    def algebraic(self, text):
        return with_math("algebraicRule", text)

    def reaction(self, name, reactants, products, law, local=None, **attributes):
        def side(tag, counts):
            references = (
                element("speciesReference", species=s, stoichiometry=n, constant=True) for s, n in counts.items()
            )
            return element(tag, "".join(references)) if counts else ""

        own = "".join(element("localParameter", id=key, value=value) for key, value in (local or {}).items())
        math = element("math", formula(law), xmlns=MATHML) + (own and element("listOfLocalParameters", own))
        inner = side("listOfReactants", reactants) + side("listOfProducts", products) + element("kineticLaw", math)
        return element("reaction", inner, id=name, reversible=True, **attributes)

    def event(self, trigger, sets, *, delay=None, priority=None, holds=True, persists=True, at_start=False):
        inner = with_math("trigger", trigger, initialValue=not at_start, persistent=persists)
        inner += "" if delay is None else with_math("delay", delay)
        inner += "" if priority is None else with_math("priority", priority)
        assignments = "".join(with_math("eventAssignment", text, variable=name) for name, text in sets.items())
        return element("event", inner + element("listOfEventAssignments", assignments), useValuesFromTriggerTime=holds)

    def lists(self, *elements):
        groups = {name: [] for name in LISTS.values()}
        for text in elements:
            groups[LISTS[text[1:].replace(">", " ").split()[0]]].append(text)
        return "\n".join(element(f"listOf{name}", "\n" + "\n".join(items)) for name, items in groups.items() if items)

    def file(self, inner, name="model.xml", version=2, root=""):
        path = self.folder / name
        namespace = f"http://www.sbml.org/sbml/level3/version{version}/core"
        path.write_text(f'<sbml xmlns="{namespace}" level="3" version="{version}" {root}>\n{inner}\n</sbml>\n')
        return path

    def model(self, *elements, **options):
        return self.file(element("model", self.lists(*elements), id="main"), **options)


@pytest.fixture
def sbml(tmp_path):
    return Writer(tmp_path)

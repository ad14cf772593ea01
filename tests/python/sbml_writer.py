"""Writes small SBML models, with formulas given in Python's syntax."""

import ast

MATHML = "http://www.w3.org/1998/Math/MathML"
SYMBOLS = "http://www.sbml.org/sbml/symbols"
OPERATORS = {
    ast.Add: "plus",
    ast.Sub: "minus",
    ast.USub: "minus",
    ast.Mult: "times",
    ast.Div: "divide",
    ast.Pow: "power",
}
# Python keeps these words for itself.
RENAMED = {"all": "and", "any": "or", "no": "not"}
CONSTANTS = {"pi", "exponentiale", "true", "false"}


def content(node):
    match node:
        case ast.Constant(value):
            return f"<cn>{value}</cn>"
        case ast.Name("TIME" | "AVOGADRO" as name):
            return f'<csymbol encoding="text" definitionURL="{SYMBOLS}/{name.lower()}">s</csymbol>'
        case ast.Name(name):
            return f"<{name}/>" if name in CONSTANTS else f"<ci> {name} </ci>"
        case ast.BinOp(left, operator, right):
            return f"<apply><{OPERATORS[type(operator)]}/>{content(left)}{content(right)}</apply>"
        case ast.UnaryOp(operator, operand):
            return f"<apply><{OPERATORS[type(operator)]}/>{content(operand)}</apply>"
        case ast.Lambda(arguments, body):
            variables = "".join(f"<bvar><ci>{each.arg}</ci></bvar>" for each in arguments.args)
            return f"<lambda>{variables}{content(body)}</lambda>"
        case ast.Call(ast.Name("piecewise"), arguments):
            parts = [content(argument) for argument in arguments]
            pairs = zip(parts[::2], parts[1::2], strict=False)
            pieces = "".join(f"<piece>{value}{test}</piece>" for value, test in pairs)
            other = f"<otherwise>{parts[-1]}</otherwise>" if len(parts) % 2 else ""
            return f"<piecewise>{pieces}{other}</piecewise>"
        case ast.Call(ast.Name(name), arguments, keywords):
            head = f"<ci>{name}</ci>" if name.startswith("f_") else f"<{RENAMED.get(name, name)}/>"
            qualifiers = "".join(f"<{k.arg}>{content(k.value)}</{k.arg}>" for k in keywords)
            return f"<apply>{head}{qualifiers}{''.join(map(content, arguments))}</apply>"
    raise ValueError(ast.dump(node))


def math(formula):
    return f'<math xmlns="{MATHML}">{content(ast.parse(formula, mode="eval").body)}</math>'


def element(tag, inner="", **attributes):
    spelt = (
        str(value).lower() if isinstance(value, bool) else value for value in attributes.values()
    )
    pairs = "".join(f' {key}="{value}"' for key, value in zip(attributes, spelt, strict=True))
    return f"<{tag}{pairs}>{inner}</{tag}>\n"


class Model:
    """A model with one compartment, `cell`. Each method adds to it, and returns it."""

    def __init__(self, level=3, size=1, **attributes):
        self.level, self.attributes, self.lists = level, attributes, {}
        self.compartment("cell", size=size)

    def add(self, plural, tag, inner="", **attributes):
        self.lists.setdefault(plural, []).append(element(tag, inner, **attributes))
        return self

    def compartment(self, id, **attributes):
        attributes = {"constant": True, "spatialDimensions": 3, **attributes}
        return self.add("Compartments", "compartment", id=id, **attributes)

    def species(self, id, **attributes):
        flags = dict.fromkeys(["hasOnlySubstanceUnits", "boundaryCondition", "constant"], False)
        return self.add(
            "Species", "species", id=id, **{"compartment": "cell", **flags, **attributes}
        )

    def parameter(self, id, value, constant=True):
        return self.add("Parameters", "parameter", id=id, value=value, constant=constant)

    def function(self, id, formula):
        return self.add("FunctionDefinitions", "functionDefinition", math(formula), id=id)

    def rule(self, kind, variable, formula):
        return self.add("Rules", f"{kind}Rule", math(formula), variable=variable)

    def start(self, symbol, formula):
        return self.add("InitialAssignments", "initialAssignment", math(formula), symbol=symbol)

    def reference(self, species, number):
        """`number` is a stoichiometry: in Level 2 also a formula, and in Level 3 also an id."""
        fixed = {"constant": True} if self.level == 3 else {}
        if not isinstance(number, str):
            return element("speciesReference", species=species, stoichiometry=number, **fixed)
        if self.level == 2:
            return element(
                "speciesReference", element("stoichiometryMath", math(number)), species=species
            )
        return element("speciesReference", species=species, id=number, constant=False)

    def reaction(self, id, used, made, rate, **local):
        sides = [
            element(f"listOf{name}", "".join(self.reference(*pair) for pair in side.items()))
            for name, side in [("Reactants", used), ("Products", made)]
            if side
        ]
        tag = "localParameter" if self.level == 3 else "parameter"
        values = "".join(element(tag, id=name, value=value) for name, value in local.items())
        listed = element(f"listOf{tag[0].upper()}{tag[1:]}s", values) if local else ""
        law = element("kineticLaw", math(rate) + listed)
        return self.add("Reactions", "reaction", "".join(sides) + law, id=id, reversible=True)

    def __str__(self):
        order = (
            "FunctionDefinitions Compartments Species Parameters InitialAssignments Rules Reactions"
        )
        present = (name for name in order.split() if name in self.lists)
        lists = "".join(element(f"listOf{name}", "".join(self.lists[name])) for name in present)
        version, suffix = (2, "/core") if self.level == 3 else (4, "")
        space = f"http://www.sbml.org/sbml/level{self.level}/version{version}{suffix}"
        model = element("model", lists, id="test", **self.attributes)
        root = element("sbml", model, xmlns=space, level=self.level, version=version)
        return '<?xml version="1.0" encoding="UTF-8"?>\n' + root

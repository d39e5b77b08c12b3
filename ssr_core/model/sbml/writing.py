"""From a model to SBML, in items, with each rate as a kinetic law."""

import json
import re
from collections.abc import Collection
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from ssr_core.errors import InputError
from ssr_core.model.expression import Call, Expression, names
from ssr_core.model.network import Model
from ssr_core.model.sbml.library import ANNOTATED_KEYS, NAMESPACE, import_libsbml

_VERSIONS = {2: 4, 3: 2}  # by level
_OPERATORS = {"+": "PLUS", "-": "MINUS", "neg": "MINUS", "*": "TIMES", "/": "DIVIDE"}
# libsbml's names for functions, where they are not ours in capitals.
_RENAMED = {"pow": "POWER", "log": "LN", "log10": "LOG", "sqrt": "ROOT"}
_FIRST_ARGUMENTS = {"sqrt": 2, "log10": 10}  # a root's degree, and a logarithm's base


class _Numbers:
    """libsbml writes only 15 digits. So it is given each number's index, to be replaced later."""

    def __init__(self) -> None:
        self._values: list[float] = []

    def index(self, value: float) -> float:
        self._values.append(float(value))
        return float(len(self._values) - 1)

    def restore(self, xml: str) -> str:
        def value(index: re.Match[str]) -> float:
            return self._values[int(index[2])]

        xml = re.sub(r'( (?:value|initialAmount)=")(\d+)', lambda m: f"{m[1]}{value(m)!r}", xml)
        # MathML's real numbers have no exponent.
        return re.sub(
            r"(<cn> )(\d+)", lambda m: m[1] + np.format_float_positional(value(m), trim="-"), xml
        )


def write_sbml(model: Model, level: int) -> str:
    libsbml, taken = import_libsbml(), {*model.species, *model.parameters, *model.observables}
    if level not in _VERSIONS:
        raise InputError(f"cannot write SBML level {level}. Choose 2 or 3.")
    for name in sorted(taken):
        if not name.isascii():
            raise InputError(f"SBML does not allow the name {name!r}. Spell it in ASCII.")
    document = libsbml.SBMLDocument(level, _VERSIONS[level])
    target, numbers = document.createModel(), _Numbers()
    target.setName("".join(filter(str.isprintable, model.name)))
    data = json.loads(model.definition)
    ours = escape(json.dumps({key: data[key] for key in ANNOTATED_KEYS if data.get(key)}))
    target.setAnnotation(f'<annotation><model xmlns="{NAMESPACE}">{ours}</model></annotation>')
    if level == 3:
        _set(target, SubstanceUnits="item", ExtentUnits="item")
    else:
        units = _set(target.createUnitDefinition(), Id="substance")
        units.createUnit().setKind(libsbml.UNIT_KIND_ITEM)
    patch = _fresh("patch", taken)
    _set(target.createCompartment(), Id=patch, Size=1, SpatialDimensions=3, Constant=True)
    for name in model.species:
        species = _set(target.createSpecies(), Id=name, Compartment=patch, Constant=False)
        _set(species, HasOnlySubstanceUnits=True, BoundaryCondition=False)
        if model.initial:
            species.setInitialAmount(numbers.index(model.initial.get(name, 0)))
    for name, value in model.parameters.items():
        _set(target.createParameter(), Id=name, Value=numbers.index(value), Constant=True)
    for name, formula in model.observables.items():
        _set(target.createParameter(), Id=name, Constant=False)
        _set(target.createAssignmentRule(), Variable=name, Math=_tree(formula, level, numbers))
    for index, (label, needs, change, rate) in enumerate(model.reactions, 1):
        reaction = _set(target.createReaction(), Id=_fresh(f"reaction{index}", taken))
        _set(reaction, Name=" ".join(label.split()), Reversible=label in model.net_rates)
        for name, need, gain in zip(model.species, needs, change, strict=True):
            if need:
                _set(reaction.createReactant(), Species=name, Stoichiometry=need, Constant=True)
            if made := need + gain:
                _set(reaction.createProduct(), Species=name, Stoichiometry=made, Constant=True)
            if not (need or gain) and name in names(rate):
                reaction.createModifier().setSpecies(name)
        reaction.createKineticLaw().setMath(_tree(rate, level, numbers))
    return numbers.restore(libsbml.writeSBMLToString(document))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def _fresh(name: str, taken: Collection[str]) -> str:
    return _fresh(f"{name}_", taken) if name in taken else name


def _tree(expression: Expression, level: int, numbers: _Numbers) -> Any:
    libsbml = import_libsbml()
    if isinstance(expression, str):
        return _set(libsbml.ASTNode(libsbml.AST_NAME), Name=expression)
    if not isinstance(expression, Call):
        return _set(libsbml.ASTNode(libsbml.AST_REAL), Value=numbers.index(expression))
    function, arguments = expression
    if function in ("min", "max") and level == 2:
        raise InputError(f"SBML level 2 has no {function}. Use level 3.")
    kind = _OPERATORS.get(function) or f"FUNCTION_{_RENAMED.get(function, function.upper())}"
    node = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
    if function in _FIRST_ARGUMENTS:
        node.addChild(_set(libsbml.ASTNode(libsbml.AST_INTEGER), Value=_FIRST_ARGUMENTS[function]))
    for argument in arguments:
        node.addChild(_tree(argument, level, numbers))
    return node

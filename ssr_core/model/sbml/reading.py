"""From SBML, level 2 or 3, to the data of a model file. What has no equivalent is refused.

Amounts are counts, and a kinetic law is the whole propensity. Units are not converted.
"""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ssr_core.errors import InputError
from ssr_core.model.expression import Call, evaluate, names, parse, walk
from ssr_core.model.sbml.library import ANNOTATED_KEYS, NAMESPACE, import_libsbml
from ssr_core.model.sbml.mathml import Translator, number

_DEEPEST = 200  # of elements: libsbml recurses, and would crash on far more
_HARMLESS_PACKAGES = {"layout", "render", "groups", "l3v2extendedmath"}
_CORE_ERRORS_ONLY = 10**6  # libsbml numbers those of packages from here


def is_sbml(text: str) -> bool:
    return bool(re.match(r"\s*<[^<]", text))


def read_sbml(text: str) -> dict[str, Any]:
    libsbml = import_libsbml()
    body = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)  # it is decoded, so its declaration is stale
    annotation = _scan(body)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    if document.getLevel() == 1:
        raise InputError("ssr does not support SBML level 1. Convert it to level 2 or 3.")
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getErrorId() < _CORE_ERRORS_ONLY:
            raise InputError(f"line {error.getLine()}: not valid SBML: {error.getShortMessage()}.")
    if (model := document.getModel()) is None:
        raise InputError("it has no model.")
    if unsupported := list(dict.fromkeys(_unsupported(document, model, body))):
        raise InputError(
            f"ssr does not support {', '.join(unsupported)}. Rewrite the model without."
        )
    return _Reader(model).data() | annotation


def _scan(body: str) -> dict[str, Any]:
    """Refuse XML that could harm a parser, and return our annotation."""
    if re.search("<!(DOCTYPE|ENTITY)", body):
        raise InputError("SBML has no DOCTYPE. Remove it.")
    parser: Any = ElementTree.XMLPullParser(["start", "end"])
    depth, ours = 0, "{}"
    try:
        parser.feed(body)
        parser.close()
        for event, element in parser.read_events():
            depth += 1 if event == "start" else -1
            if depth > _DEEPEST:
                raise InputError(f"it is nested more than {_DEEPEST} deep. Flatten it.")
            ours = element.text or "{}" if element.tag == f"{{{NAMESPACE}}}model" else ours
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}.") from None
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        if set(keys := dict(json.loads(ours))) <= set(ANNOTATED_KEYS):
            return keys
    raise InputError("ssr's annotation is damaged. Export the model again, or remove it.")


def _unsupported(document: Any, model: Any, body: str) -> Iterator[str]:
    for package in re.findall(
        r'xmlns:\w+\s*=\s*["\']http://www\.sbml\.org/sbml/level3/version\d/(\w+)/', body
    ):
        if package not in _HARMLESS_PACKAGES:
            yield f"the package {package}"
    if model.getNumEvents():
        yield "events"
    if model.getNumConstraints():
        yield "constraints"
    for rule in model.getListOfRules():
        if not rule.isAssignment():
            yield "rate rules" if rule.isRate() else "algebraic rules"
    if any(one.isSetConversionFactor() for one in [model, *model.getListOfSpecies()]):
        yield "conversion factors"
    assigned = {rule.getVariable() for rule in model.getListOfRules()}
    if any(compartment.getId() in assigned for compartment in model.getListOfCompartments()):
        yield "compartments whose size has a rule"
    assigned |= {one.getSymbol() for one in model.getListOfInitialAssignments()}
    for reaction in model.getListOfReactions():
        if reaction.getFast():
            yield "fast reactions"
        for reference in [*reaction.getListOfReactants(), *reaction.getListOfProducts()]:
            if reference.isSetStoichiometryMath() or (
                reference.isSetId() and reference.getId() in assigned
            ):
                yield "computed stoichiometry"


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.rules = {rule.getVariable(): rule.getMath() for rule in model.getListOfRules()}
        self.assigned = {
            one.getSymbol(): one.getMath() for one in model.getListOfInitialAssignments()
        }
        self.species = {
            s.getId(): s for s in model.getListOfSpecies() if s.getId() not in self.rules
        }
        self.constants = {
            one.getId(): one
            for one in [*model.getListOfCompartments(), *model.getListOfParameters()]
            if one.getId() not in self.rules
        }
        self.parameters: dict[str, str] = {}
        self.functions = {one.getId(): one for one in model.getListOfFunctionDefinitions()}
        self.translator = Translator(self.functions, self.meaning)

    def data(self) -> dict[str, Any]:
        model = self.model
        for parameter in model.getListOfParameters():
            if parameter.isSetValue() and parameter.getId() not in self.rules | self.assigned:
                self.parameters[parameter.getId()] = number(parameter.getValue())
        reactions, observables, initial = [], {}, {}
        for reaction in model.getListOfReactions():
            with _naming(f"the reaction {reaction.getId()}"):
                reactions.append(self.reaction(reaction))
        for name, tree in self.rules.items():
            with _naming(f"the rule for {name}"):
                observables[name] = self.as_amount(name, self.translator.text(tree, {}))
        unset = not any(
            own.isSetInitialAmount() or own.isSetInitialConcentration() or name in self.assigned
            for name, own in self.species.items()
        )
        for name in [] if unset else self.species:
            with _naming(f"the initial amount of {name}"):
                initial[name] = self.initial_count(name)
        return {
            "name": model.getName() or model.getId() or "model",
            "species": list(self.species),
            "parameters": self.parameters,
            "reactions": reactions,
            "initial": initial,
            "observables": observables,
        }

    def meaning(self, name: str) -> Any:
        """In a rate. A constant that is assigned at the start keeps its formula."""
        if name in self.rules:
            return self.rules[name]
        if name in self.species:
            per_size = self.size_for(name)
            return f"{name}/{per_size}" if per_size else name
        if name not in self.constants:
            raise InputError(f"{name!r} is not a species, parameter or compartment.")
        if name in self.assigned:
            return f"({self.assignment(name)})"
        if name not in self.parameters:
            own = self.constants[name]
            if not (own.isSetSize() if hasattr(own, "isSetSize") else own.isSetValue()):
                raise InputError(f"{name} has no value. Give it one.")
            self.parameters[name] = number(own.getSize())
        return name

    def assignment(self, name: str) -> str:
        return Translator(self.functions, self.meaning_at_start).text(self.assigned[name], {})

    def meaning_at_start(self, name: str) -> Any:
        if name in self.assigned or name not in self.species:
            return self.assigned.get(name) or self.meaning(name)
        own, compartment = self.species[name], self.species[name].getCompartment()
        if not (own.isSetInitialAmount() or own.isSetInitialConcentration()):
            raise InputError(f"{name} has no initial amount. Give it one.")
        value = number(
            own.getInitialAmount() if own.isSetInitialAmount() else own.getInitialConcentration()
        )
        if own.isSetInitialAmount() == own.getHasOnlySubstanceUnits():
            return value
        if own.isSetInitialAmount():
            return f"{value}/{self.size_for(name) or 1}"
        return f"{value}*{self.size_of(compartment)}"

    def size_for(self, name: str) -> str | None:
        """The size of a species' compartment, if its name stands for a concentration."""
        own = self.model.getSpecies(name)
        if own is None or own.getHasOnlySubstanceUnits():
            return None
        compartment = self.model.getCompartment(own.getCompartment())
        pointlike = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        return None if pointlike else self.size_of(own.getCompartment())

    def size_of(self, compartment: str) -> str:
        if self.model.getCompartment(compartment) is None:
            raise InputError(f"there is no compartment {compartment!r}.")
        return str(self.meaning(compartment))

    def as_amount(self, name: str, text: str) -> str:
        return f"({text})*{size}" if (size := self.size_for(name)) else text

    def initial_count(self, name: str) -> str:
        own = self.species[name]
        if name in self.assigned:
            text = self.assignment(name)
        elif own.isSetInitialAmount():
            text = number(own.getInitialAmount())
        else:
            text = self.meaning_at_start(name)
        if name in self.assigned or not own.isSetInitialAmount():
            text = self.as_amount(name, text)
        formula = parse(text)
        amount = float(
            evaluate(formula, {one: float(self.parameters[one]) for one in names(formula)})
        )
        if not 0 <= amount < 2**53 or abs(amount - round(amount)) > 1e-9 * amount:
            raise InputError(f"{amount:g} is not a count. ssr does not convert units; give items.")
        return str(round(amount))

    def reaction(self, reaction: Any) -> dict[str, str]:
        if (law := reaction.getKineticLaw()) is None:
            raise InputError("it has no kinetic law. Add one.")
        local = {}
        for parameter in (
            law.getListOfParameters() if law.getLevel() < 3 else law.getListOfLocalParameters()
        ):
            name = f"{reaction.getId()}_{parameter.getId()}"
            while name in self.parameters or self.model.getElementBySId(name):
                name += "_"
            if not parameter.isSetValue():
                raise InputError(f"{parameter.getId()} has no value. Give it one.")
            local[parameter.getId()], self.parameters[name] = name, number(parameter.getValue())
        rate = self.translator.text(law.getMath(), local)
        # Level 2 calls a reaction reversible by default; only a law that subtracts counts can be.
        if reaction.getReversible() and any(
            isinstance(node, Call)
            and node.function in ("-", "neg", "log")
            and self.species.keys() & names(node)
            for node in walk(parse(rate))
        ):
            raise InputError(
                "ssr does not support reversible reactions, since a net rate does not say how "
                'often each way fires. Split it in two or, if it is not, write reversible="false".'
            )
        sides = map(self.side, (reaction.getListOfReactants(), reaction.getListOfProducts()))
        return {"reaction": " -> ".join(sides), "rate": rate}

    def side(self, references: Any) -> str:
        terms = []
        for reference in references:
            name, count = reference.getSpecies(), reference.getStoichiometry()
            if (own := self.model.getSpecies(name)) is None:
                raise InputError(f"there is no species {name!r}.")
            if not (count >= 0 and float(count).is_integer()):
                raise InputError(
                    f"ssr does not support the stoichiometry {count:g}. Give a whole number."
                )
            if not own.getBoundaryCondition():  # one that is never changes
                if own.getConstant() or name in self.rules:
                    raise InputError(f"it changes {name}, which is constant or has a rule.")
                terms.append(name if count == 1 else f"{count:.0f} {name}")
        return " + ".join(terms) or "0"


@contextlib.contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {place}: {error}") from None
    except RecursionError:
        raise InputError(f"in {place}: its assignments are circular. Untangle them.") from None

"""From SBML, level 2 or 3, to a model. What has no equivalent is refused.

Amounts are counts, and a kinetic law is the whole propensity. Units are not converted.
"""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from ssr_core.documents import Document
from ssr_core.errors import InputError
from ssr_core.model.expression import TIME, evaluate, names, parse
from ssr_core.model.network import Model
from ssr_core.model.sbml.clock import clock_name, with_clock_as_time
from ssr_core.model.sbml.coincidence import Rules, check_rules
from ssr_core.model.sbml.event_reading import FoundEvent, entry_of, found_events
from ssr_core.model.sbml.event_writing import counter_of
from ssr_core.model.sbml.library import ORIGINALS, import_libsbml, naming, require_distinct
from ssr_core.model.sbml.markup import core_of
from ssr_core.model.sbml.mathml import Translator, number
from ssr_core.model.sbml.net_rates import is_net_rate, runs_backwards
from ssr_core.model.sbml.originals import Originals
from ssr_core.model.schema import build_model

_CORE_ERRORS_ONLY = 10**6  # libsbml numbers those of packages from here


def is_sbml(text: str) -> bool:
    return bool(re.match(r"\s*<[^<]", text))


def read_sbml(text: str, place: str) -> Model:
    """`place` names the file in errors."""
    document = Document({}, {(): place})
    with document.blaming():
        body = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)  # it is decoded: its declaration is stale
        core = core_of(body)
        sbml = _parse(core.xml)
        _require_valid(sbml, body)
        source = sbml.getModel()
        _require_supported(source)
        document.data, rules, remarks = _model_file(source, core.annotation)
    model = build_model(document)
    with document.blaming():
        warnings = (*core.warnings, *remarks, *check_rules(model, rules))
    net_rates, doubts = [], list(_unit_warnings(source))
    originals = source.getListOfReactions()
    for original, (label, needs, _, rate) in zip(originals, model.reactions, strict=True):
        reactants = [name for name, need in zip(model.species, needs, strict=True) if need]
        if original.getReversible() and is_net_rate(rate, model.parameters):
            net_rates.append(label)
        elif runs_backwards(rate, model.parameters, reactants):
            doubts.append(
                f"The reaction {original.getId()} is marked irreversible, but its law looks like a "
                "net rate, which gives too little noise. If it is one, split the reaction in two."
            )
    return dataclasses.replace(
        model, warnings=warnings, stochastic_warnings=tuple(doubts), net_rates=tuple(net_rates)
    )


def _model_file(
    source: Any, annotation: dict[str, Any]
) -> tuple[dict[str, Any], list[Rules], list[str]]:
    """Its data, the rules that its events ask for, and warnings."""
    parts = [
        *source.getListOfCompartments(),
        *source.getListOfSpecies(),
        *source.getListOfParameters(),
    ]
    clock = clock_name([part.getId() for part in parts], annotation)
    reader = _Reader(source, clock)
    data = reader.data() | annotation
    events = list(found_events(source, reader.translator, reader.as_amount))
    originals = Originals(data.pop(ORIGINALS, {}), data, clock, source.getLevel())
    restored = [originals.event(one, [o for o in events if o is not one]) for one in events]
    for reaction, entry in zip(source.getListOfReactions(), data["reactions"], strict=True):
        entry["rate"] = originals.formula(reaction.getId(), entry["rate"])
    for name, text in data["observables"].items():
        data["observables"][name] = originals.formula(name, text)
    warnings = []
    for event, entry in zip(events, restored, strict=True):
        data.setdefault("events", []).append(entry or reader.entry(event, data["initial"]))
        if entry and "every" in entry:
            del data["parameters"][counter_of(event.id)]
        if not entry and originals.was_dilution(event):
            warnings.append(
                f"ssr exported {event.rules.label} as a random dilution, but the file has changed "
                "since, so its assignments are taken as they stand. To dilute, convert the file "
                "to YAML and write `dilute`."
            )
    # Level 2 cannot ask for our rules, which are what our own events mean.
    are_ours = source.getLevel() < 3 and all(restored)
    data, renamed = with_clock_as_time(data, clock)
    return data, [] if are_ours else [event.rules for event in events], warnings + renamed


def _parse(body: str) -> Any:
    return import_libsbml().readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')


def _errors(sbml: Any) -> Iterator[Any]:
    for error in map(sbml.getError, range(sbml.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getErrorId() < _CORE_ERRORS_ONLY:
            yield error


def _require_valid(sbml: Any, as_saved: str) -> None:
    if sbml.getLevel() == 1:
        raise InputError("ssr does not support SBML level 1. Convert it to level 2 or 3.")
    for error in _errors(sbml):
        original = _parse(as_saved)  # whose lines are the user's
        lines = {one.getMessage(): one.getLine() for one in reversed(list(_errors(original)))}
        where = f"line {line}: " if (line := lines.get(error.getMessage())) else ""
        raise InputError(f"{where}not valid SBML: {error.getShortMessage()}.")
    if (model := sbml.getModel()) is None:
        raise InputError("it has no model.")
    parts = [
        *model.getListOfFunctionDefinitions(),
        *model.getListOfCompartments(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfReactions(),
    ]
    require_distinct([part.getId() for part in parts], "the id {} is used twice. Rename one.")
    targets = [rule.getVariable() for rule in model.getListOfRules() if rule.isAssignment()]
    require_distinct(targets, "{} has two rules. Keep one.")
    targets = [one.getSymbol() for one in model.getListOfInitialAssignments()]
    require_distinct(targets, "{} has two initial assignments. Keep one.")


def _require_supported(model: Any) -> None:
    if unsupported := ", ".join(dict.fromkeys(_unsupported(model))):
        raise InputError(f"ssr does not support {unsupported}. Rewrite the model without.")
    if not model.getNumSpecies():
        raise InputError("it has no species. Add some, and reactions that change them.")
    if not model.getNumReactions():
        raise InputError("it has no reactions. Add some.")


def _unit_warnings(model: Any) -> Iterator[str]:
    redefined = model.getLevel() < 3 and model.getUnitDefinition("substance")
    default = "substance" if redefined else model.getSubstanceUnits()
    units = [one.getSubstanceUnits() or default for one in model.getListOfSpecies()]
    units.append(model.getExtentUnits())
    if others := sorted({unit for unit in units if unit and not _is_item(model, unit)}):
        yield (
            f"Amounts are in the unit {' and '.join(map(repr, others))}, and ssr takes each one "
            "for an individual, which sets the size of the noise. Give amounts and laws in items."
        )


def _is_item(model: Any, unit: str) -> bool:
    if (definition := model.getUnitDefinition(unit)) is None:
        return unit == "item"
    return all(
        part.isItem() and part.getMultiplier() * 10.0 ** part.getScale() == 1
        for part in definition.getListOfUnits()
    )


def _unsupported(model: Any) -> Iterator[str]:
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


def _has_start(species: Any) -> bool:
    return bool(species.isSetInitialAmount() or species.isSetInitialConcentration())


class _Reader:
    def __init__(self, model: Any, clock: str) -> None:
        self.model, self.clock = model, clock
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
        self.variables = [  # the parameters that events set
            one.getVariable()
            for event in model.getListOfEvents()
            for one in event.getListOfEventAssignments()
            if model.getParameter(one.getVariable()) and one.getVariable() not in self.rules
        ]
        self.parameters: dict[str, str] = {}
        self.locals: dict[str, dict[str, str]] = {}
        self.functions = {one.getId(): one for one in model.getListOfFunctionDefinitions()}
        self.translator = Translator(self.functions, self.meaning)

    def data(self) -> dict[str, Any]:
        model = self.model
        for parameter in model.getListOfParameters():
            if parameter.isSetValue() and parameter.getId() not in self.rules | self.assigned:
                self.parameters[parameter.getId()] = number(parameter.getValue())
        for name in self.variables:
            with naming(f"the initial value of {name}"):
                start = self.assignment(name) if name in self.assigned else self.meaning(name)
                self.parameters[name] = number(self.value_of(start))
        reactions, observables, initial = [], {}, {}
        for reaction in model.getListOfReactions():
            with naming(f"the reaction {reaction.getId()}"):
                reactions.append(self.reaction(reaction))
        for name, tree in self.rules.items():
            with naming(f"the rule for {name}"):
                observables[name] = self.as_amount(name, self.translator.text(tree, {}))
        if any(_has_start(one) or name in self.assigned for name, one in self.species.items()):
            for name in self.species:
                with naming(f"the initial amount of {name}"):
                    initial[name] = self.initial_amount(name)
        return {
            "name": model.getName() or model.getId() or "model",
            "species": list(self.species),
            "parameters": self.parameters,
            "reactions": reactions,
            "initial": initial,
            "observables": observables,
        }

    def entry(self, event: FoundEvent, initial: dict[str, str]) -> dict[str, Any]:
        constants = {name: float(value) for name, value in self.parameters.items()}
        start = {name: float(initial.get(name, 0)) for name in self.species}
        start |= {name: constants.pop(name) for name in set(self.variables)}
        return entry_of(event, self.clock, constants, start)

    def meaning(self, name: str) -> Any:
        """In a rate. A constant that is assigned at the start keeps its formula."""
        if name == TIME:
            return self.clock
        if name in self.rules:
            return self.rules[name]
        if name in self.species:
            per_size = self.size_for(name)
            return f"{name}/{per_size}" if per_size else name
        if reaction := self.model.getReaction(name):
            return f"({self.law(reaction, self.meaning)})"
        if name not in self.constants:
            raise InputError(f"{name!r} is not a species, parameter or compartment.")
        if name in self.assigned and name not in self.variables:
            return f"({self.assignment(name)})"
        if name not in self.parameters:
            constant = self.constants[name]  # a compartment, or a parameter with no value
            if not (hasattr(constant, "isSetSize") and constant.isSetSize()):
                raise InputError(f"{name} has no value. Give it one.")
            self.parameters[name] = number(constant.getSize())
        return name

    def assignment(self, name: str) -> str:
        return Translator(self.functions, self.meaning_at_start).text(self.assigned[name], {})

    def meaning_at_start(self, name: str) -> Any:
        if name == TIME:
            return "0"
        if name in self.variables and name not in self.assigned:
            return self.parameters[self.meaning(name)]  # its name would follow the events
        if reaction := self.model.getReaction(name):
            return f"({self.law(reaction, self.meaning_at_start)})"
        if name in self.assigned or name not in self.species:
            return self.assigned.get(name) or self.meaning(name)
        species = self.species[name]
        if not _has_start(species):
            raise InputError(f"{name} has no initial amount. Give it one.")
        means_amount = species.getHasOnlySubstanceUnits()
        if species.isSetInitialAmount():
            amount = number(species.getInitialAmount())
            return amount if means_amount else f"{amount}/{self.size_for(name) or 1}"
        density = number(species.getInitialConcentration())
        return f"{density}*{self.size_of(species.getCompartment())}" if means_amount else density

    def size_for(self, name: str) -> str | None:
        """The size of a species' compartment, if its name stands for a concentration."""
        species = self.model.getSpecies(name)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        compartment = species.getCompartment()
        return None if self.is_sizeless(compartment) else self.size_of(compartment)

    def is_sizeless(self, name: str) -> bool:
        """A point has no size in level 2. In level 3 it may have, and then that counts."""
        compartment = self.model.getCompartment(name)
        is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        if not is_point or name in self.assigned:
            return False
        if compartment.getLevel() < 3 or not compartment.isSetSize():
            return True
        # A size of 1 that no formula mentions changes nothing.
        return compartment.getSize() == 1 and f"<ci> {name} </ci>" not in self.xml

    @functools.cached_property
    def xml(self) -> str:
        return str(self.model.toSBML())

    def size_of(self, compartment: str) -> str:
        if self.model.getCompartment(compartment) is None:
            raise InputError(f"there is no compartment {compartment!r}.")
        return str(self.meaning(compartment))

    def as_amount(self, name: str, text: str) -> str:
        return f"({text})*{size}" if (size := self.size_for(name)) else text

    def initial_amount(self, name: str) -> str:
        if name in self.assigned:
            text = self.as_amount(name, self.assignment(name))
        elif self.species[name].isSetInitialAmount():
            text = number(self.species[name].getInitialAmount())
        else:
            text = self.as_amount(name, self.meaning_at_start(name))
        amount = self.value_of(text)
        if not 0 <= amount < math.inf:
            raise InputError(f"{amount:g} is not an amount. Give 0 or more.")
        # A concentration times a size may miss a whole count by a few bits.
        whole = round(amount)
        return str(whole) if abs(amount - whole) <= 1e-9 * amount else number(amount)

    def value_of(self, text: str) -> float:
        formula = parse(text)
        values = {parameter: float(self.parameters[parameter]) for parameter in names(formula)}
        return float(evaluate(formula, values))

    def law(self, reaction: Any, meaning: Callable[[str], Any]) -> str:
        if (law := reaction.getKineticLaw()) is None:
            raise InputError("it has no kinetic law. Add one.")
        if (name := reaction.getId()) not in self.locals:
            self.locals[name] = self.local_parameters(name, law)
        return Translator(self.functions, meaning).text(law.getMath(), self.locals[name])

    def local_parameters(self, reaction: str, law: Any) -> dict[str, str]:
        """Make each a parameter of the model, and return its name there."""
        listed = law.getListOfParameters() if law.getLevel() < 3 else law.getListOfLocalParameters()
        require_distinct([one.getId() for one in listed], "the id {} is used twice. Rename one.")
        local = {}
        for parameter in listed:
            name = f"{reaction}_{parameter.getId()}"
            while name in self.parameters or self.model.getElementBySId(name):
                name += "_"
            if not parameter.isSetValue():
                raise InputError(f"{parameter.getId()} has no value. Give it one.")
            local[parameter.getId()], self.parameters[name] = name, number(parameter.getValue())
        return local

    def reaction(self, reaction: Any) -> dict[str, str]:
        rate = self.law(reaction, self.meaning)
        sides = map(self.side, (reaction.getListOfReactants(), reaction.getListOfProducts()))
        return {"reaction": " -> ".join(sides), "rate": rate}

    def side(self, references: Any) -> str:
        terms = []
        for reference in references:
            name, count = reference.getSpecies(), reference.getStoichiometry()
            if (species := self.model.getSpecies(name)) is None:
                raise InputError(f"there is no species {name!r}.")
            if not (count >= 0 and float(count).is_integer()):
                raise InputError(
                    f"ssr does not support the stoichiometry {count:g}. Give a whole number."
                )
            if not species.getBoundaryCondition():  # reactions never change a boundary species
                if species.getConstant() or name in self.rules:
                    raise InputError(f"it changes {name}, which is constant or has a rule.")
                terms.append(name if count == 1 else f"{count:.0f} {name}")
        return " + ".join(terms) or "0"

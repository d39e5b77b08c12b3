"""From a model to SBML, in items, with each rate as a kinetic law."""

import functools
import json
import re
from xml.sax.saxutils import escape

import numpy as np

from ssr_core.errors import InputError
from ssr_core.model.expression import names
from ssr_core.model.network import Model
from ssr_core.model.sbml.event_writing import counter_of, free_id, write_event
from ssr_core.model.sbml.library import (
    ANNOTATED_KEYS,
    NAMESPACE,
    ORIGINALS,
    filled,
    fresh,
    import_libsbml,
)
from ssr_core.model.sbml.originals import originals_of
from ssr_core.model.sbml.trees import tree_of

_VERSIONS = {2: 4, 3: 2}  # by level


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
    tree = functools.partial(tree_of, level=level, number=numbers.index)
    reaction_ids = [fresh(f"reaction{n + 1}", taken) for n in range(len(model.reactions))]
    event_ids = [free_id(f"event{n + 1}", taken) for n in range(len(model.events))]
    data = json.loads(model.definition) | {ORIGINALS: originals_of(model, reaction_ids, event_ids)}
    keys = [*ANNOTATED_KEYS, ORIGINALS]
    ours = escape(json.dumps({key: data[key] for key in keys if data.get(key)}))
    target.setAnnotation(f'<annotation><model xmlns="{NAMESPACE}">{ours}</model></annotation>')
    if level == 3:
        filled(target, SubstanceUnits="item", ExtentUnits="item")
    else:
        units = filled(target.createUnitDefinition(), Id="substance")
        units.createUnit().setKind(libsbml.UNIT_KIND_ITEM)
    patch = fresh("patch", taken)
    filled(target.createCompartment(), Id=patch, Size=1, SpatialDimensions=3, Constant=True)
    for name in model.species:
        species = filled(target.createSpecies(), Id=name, Compartment=patch, Constant=False)
        filled(species, HasOnlySubstanceUnits=True, BoundaryCondition=False)
        if model.initial:
            species.setInitialAmount(numbers.index(model.initial.get(name, 0)))
    for name, value in model.parameters.items():
        parameter = filled(target.createParameter(), Id=name, Value=numbers.index(value))
        parameter.setConstant(name not in model.variables)
    for name, formula in model.observables.items():
        filled(target.createParameter(), Id=name, Constant=False)
        filled(target.createAssignmentRule(), Variable=name, Math=tree(formula))
    for reaction_id, (label, needs, change, rate) in zip(
        reaction_ids, model.reactions, strict=True
    ):
        reaction = filled(target.createReaction(), Id=reaction_id)
        filled(reaction, Name=" ".join(label.split()), Reversible=label in model.net_rates)
        for name, need, gain in zip(model.species, needs, change, strict=True):
            if need:
                filled(reaction.createReactant(), Species=name, Stoichiometry=need, Constant=True)
            if made := need + gain:
                filled(reaction.createProduct(), Species=name, Stoichiometry=made, Constant=True)
            if not (need or gain) and name in names(rate):
                reaction.createModifier().setSpecies(name)
        reaction.createKineticLaw().setMath(tree(rate))
    for event_id, event in zip(event_ids, model.events, strict=True):
        if event.every is not None:
            counter = filled(target.createParameter(), Id=counter_of(event_id), Constant=False)
            counter.setValue(numbers.index(0))
        write_event(target, event, event_id, tree)
    return numbers.restore(libsbml.writeSBMLToString(document))

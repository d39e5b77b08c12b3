"""From SBML's events to the entries of a model file."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ssr_core.errors import InputError
from ssr_core.model.conditions import is_met, normalised
from ssr_core.model.expression import (
    COMPARISONS,
    TIME,
    Call,
    Expression,
    evaluate,
    names,
    parse,
    substitute,
    walk,
)
from ssr_core.model.sbml.coincidence import Rules
from ssr_core.model.sbml.library import import_libsbml, naming, require_distinct
from ssr_core.model.sbml.mathml import Translator


class FoundEvent(NamedTuple):
    """An event of a file, with its mathematics as our text."""

    id: str
    trigger: str
    initial_value: bool  # the trigger's truth before time 0
    assignments: dict[str, str]
    rules: Rules


def found_events(
    model: Any, translator: Translator, as_amount: Callable[[str, str], str]
) -> Iterator[FoundEvent]:
    """Those that do something. `as_amount` converts the value that is given to a name."""
    for number, event in enumerate(model.getListOfEvents(), 1):
        label, trigger = f"the event {event.getId() or number}", event.getTrigger()
        if not event.getNumEventAssignments():
            continue
        with naming(label):
            _require_supported(model, event)
            values = {
                one.getVariable(): as_amount(one.getVariable(), translator.text(one.getMath(), {}))
                for one in event.getListOfEventAssignments()
            }
            condition = translator.condition(trigger.getMath())
        rules = Rules(label, event.getUseValuesFromTriggerTime(), trigger.getPersistent())
        yield FoundEvent(event.getId(), condition, trigger.getInitialValue(), values, rules)


def _require_supported(model: Any, event: Any) -> None:
    if not event.isSetTrigger():
        raise InputError("it has no trigger. Add one.")
    delay = event.getDelay().getMath() if event.isSetDelay() else None
    if delay is not None and not (delay.isNumber() and delay.getValue() == 0):
        raise InputError(
            "ssr does not support delays. Add the delay to the trigger's time, or let this event "
            "set a parameter to time + delay, and a second one wait for time >= that."
        )
    if event.isSetPriority():
        raise InputError(
            "ssr does not support priorities. Remove them, and list the events in the order in "
            "which they should run."
        )
    targets = [one.getVariable() for one in event.getListOfEventAssignments()]
    require_distinct(targets, "it assigns {} twice. Keep one.")
    for name in targets:
        _require_assignable(model, name)


def _require_assignable(model: Any, name: str) -> None:
    if model.getCompartment(name):
        raise InputError(
            f"ssr does not support assignments to compartments, such as {name}. Give the species "
            "as amounts, and make the size a parameter of the laws."
        )
    if (target := model.getSpecies(name) or model.getParameter(name)) is None:
        if isinstance(model.getElementBySId(name), import_libsbml().SpeciesReference):
            raise InputError(
                f"ssr does not support assignments to stoichiometries, such as {name}. Write a "
                "reaction for each value, and let the event switch their rates."
            )
        raise InputError(f"it assigns {name!r}, which is not a species or parameter.")
    if target.getConstant() or model.getRule(name):
        raise InputError(
            f'it assigns {name}, which is constant or has a rule. Mark it constant="false", with '
            "no rule."
        )


def entry_of(
    event: FoundEvent, clock: str, constants: Mapping[str, float], start: Mapping[str, float]
) -> dict[str, Any]:
    """`start` has the first values of the species, and of the parameters that events set."""
    entry: dict[str, Any] = {"set": event.assignments}
    with naming(event.rules.label):
        if moment := _set_time(event, clock, constants):
            return {"at": moment} | entry
        condition = substitute(parse(event.trigger, condition=True), {clock: TIME})
        normalised(condition)
        if not _may_happen_at_start(condition, event.initial_value, {**constants, **start}):
            entry["at_start"] = False
    return {"when": event.trigger} | entry


def _set_time(event: FoundEvent, clock: str, constants: Mapping[str, float]) -> str | None:
    """T, if the trigger is time >= T or the like, and so the event happens once, at T."""
    term = "(?P<moment>[^<>=]+)"
    found = re.fullmatch(f"{clock} (?P<symbol>>=|>|==) {term}", event.trigger)
    found = found or re.fullmatch(f"{term} (?P<symbol><=|<|==) {clock}", event.trigger)
    if not found or not set(names(formula := parse(found["moment"]))) <= set(constants):
        return None
    moment, is_strict = evaluate(formula, constants), "=" not in found["symbol"]
    happens = moment > 0 or (moment == 0 and (is_strict or not event.initial_value))
    return found["moment"] if happens else None


def _may_happen_at_start(
    condition: Expression, initial_value: bool, values: Mapping[str, float]
) -> bool:
    """SBML tells time 0 from the moment after, when `time > 0` turns true. To ssr they are one."""
    values = {**values, TIME: 0.0}
    tests = [one for one in walk(condition) if isinstance(one, Call)]
    timed = [one for one in tests if one.function in COMPARISONS and TIME in names(one)]
    if all(evaluate(one, values) == is_met(one, values, []) for one in timed):
        return not initial_value
    at_zero = bool(evaluate(condition, values))
    if at_zero and not initial_value and not is_met(condition, values, []):
        raise InputError("its trigger is true at time 0 and not after. Write time >= 0 for that.")
    return not (at_zero and initial_value)

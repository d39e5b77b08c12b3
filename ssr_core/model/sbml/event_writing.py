"""From our events to SBML's, which have only a trigger and assignments."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from ssr_core.model.events import Event
from ssr_core.model.expression import AND, COMPARISONS, TIME, Call, Expression, substitute
from ssr_core.model.network import Model
from ssr_core.model.sbml.coincidence import order_matters
from ssr_core.model.sbml.library import filled


class CoreEvent(NamedTuple):
    """An event as SBML core can say it."""

    trigger: Expression
    initial_value: bool
    assignments: dict[str, Expression]


def counter_of(event_id: str) -> str:
    """The parameter that counts how often a periodic event has happened."""
    return f"{event_id}_count"


def free_id(name: str, taken: Collection[str]) -> str:
    return free_id(f"{name}_", taken) if name in taken or counter_of(name) in taken else name


def core_event(event: Event, event_id: str, level: int) -> CoreEvent:
    """A dilution becomes its mean."""
    means: dict[str, Expression] = {name: Call("*", (name, keep)) for name, keep in event.chances}
    assignments = means | {name: substitute(value, means) for name, value in event.assignments}
    moment, counter = event.at, counter_of(event_id)
    if event.every is not None:
        assignments[counter] = Call("+", (counter, 1.0))
        if event.at is None:
            moment = Call("*", (assignments[counter], event.every))
        else:
            moment = Call("+", (event.at, Call("*", (counter, event.every))))
    if moment is None:
        trigger, may_start = _with_logic(event.when), event.at_start
    else:
        trigger = Call(">=", (TIME, moment))
        may_start = event.at == 0 or isinstance(event.at, str | Call)
    if level == 2 and may_start:  # in which nothing happens at time 0, but may straight after
        trigger = Call("and", (trigger, Call(">", (TIME, 0.0))))
    return CoreEvent(trigger, level == 2 or not event.at_start, assignments)


def _with_logic(condition: Expression | None) -> Call:
    assert isinstance(condition, Call)
    if condition.function in COMPARISONS:
        return condition
    parts = tuple(map(_with_logic, condition.arguments))
    return Call("and" if condition.function == AND else "or", parts)


def write_event(
    target: Any, event: Event, event_id: str, tree: Callable[[Expression], Any]
) -> None:
    level = target.getLevel()
    trigger, initial_value, assignments = core_event(event, event_id, level)
    written = filled(target.createEvent(), Id=event_id)
    filled(written.createTrigger(), Math=tree(trigger))
    if level == 3:  # level 2 has no choice of these
        filled(written, UseValuesFromTriggerTime=False)
        filled(written.getTrigger(), InitialValue=initial_value, Persistent=True)
    for name, value in assignments.items():
        filled(written.createEventAssignment(), Variable=name, Math=tree(value))


def event_warnings(model: Model) -> Iterator[str]:
    """Where another tool may not do what ssr does."""
    if any(event.chances for event in model.events):
        yield (
            "SBML has no random dilution, so other tools will take its mean, the count times the "
            "chance. ssr reads it back as a dilution."
        )
    for first, second in order_matters(model):
        yield (
            f"If events {first + 1} and {second + 1} are due at one instant their order matters, "
            "and other tools need not keep it. To be sure, merge them or part their times."
        )

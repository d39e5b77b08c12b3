"""Events: sudden changes to each patch, at set times or when a condition becomes true in it.

Events that are due at one instant happen in the order of the file, and each sees what the earlier
ones did. One whose condition they make true joins the queue.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ssr_core.errors import InputError
from ssr_core.model.conditions import is_met
from ssr_core.model.expression import Expression, names, parse
from ssr_core.model.rounding import on_paper
from ssr_core.model.validity import MAX_COUNT, Values, require

MOST_AT_ONCE = 1000  # in one patch; more are taken to trigger each other for ever
MOST_DILUTED = 10**9  # of a species in a patch, since each individual is drawn
WHOLE = 1e-12  # a count may miss a whole number by this share of itself
# An event is early by this share of its time, so that 3 × 0.1 is not after a sample at 0.3.
EARLY = 2.0**-50

_PERIOD = "its period must be above zero", "0 < x < 1e300"
_MOMENT = "its time must be 0 or more", "0 <= x < 1e300"
_CHANCE = "the chance under `dilute` must be from 0 to 1", "0 <= x <= 1"


class Event(NamedTuple):
    """It has either `when`, or one or both of `at` and `every`.

    It first dilutes: each individual of a species stays with its chance. Then it makes its
    assignments, to species or parameters, all at once.
    """

    at: Expression | None
    every: Expression | None
    when: Expression | None
    at_start: bool  # whether it happens at time 0 if `when` is true already
    chances: tuple[tuple[str, Expression], ...]
    assignments: tuple[tuple[str, Expression], ...]

    @property
    def first_time(self) -> Expression | None:
        return self.every if self.at is None else self.at

    @property
    def formulas(self) -> list[Expression]:
        triggers = [one for one in (self.at, self.every, self.when) if one is not None]
        return triggers + [formula for _, formula in self.chances + self.assignments]


def check_events(events: Sequence[Event], values: Values, changing: Sequence[str]) -> None:
    """Refuse what can be seen before a run. `changing` are the parameters that events set."""
    fixed = set(values) - set(changing)
    for number, event in enumerate(events, 1):
        rules = [(event.every, *_PERIOD), (event.at, *_MOMENT)]
        rules += [(chance, *_CHANCE) for _, chance in event.chances]
        for formula, rule, test in rules:
            if formula is not None and set(names(formula)) <= fixed:
                value = on_paper(formula, values, [])
                holds = is_met(parse(test, condition=True), {"x": value}, [])
                require(holds, f"event {number}: {rule}", names(formula), values)


def bad_chance(index: int, chance: float, time: float) -> InputError:
    return InputError(
        f"event {index + 1}: {_CHANCE[0]}, and at time {time:g} it is {chance:g}. "
        "Change its formula."
    )


def too_many_to_dilute(index: int, count: float, time: float) -> InputError:
    return InputError(
        f"event {index + 1}: at time {time:g} it dilutes {count:g} of a species, over the limit "
        f"of {MOST_DILUTED:.0e}. Use fewer, or leave that species out of `dilute`."
    )


def bad_assignment(index: int, value: float, time: float) -> InputError:
    return InputError(
        f"event {index + 1}: at time {time:g} it sets a value of {value:g}. A value must be "
        "finite, and a count not negative. Except in the ODE, a count is whole and at most "
        f"{MAX_COUNT:.0e}. To keep a share of the individuals, use `dilute`."
    )


def endless_events(index: int, time: float) -> InputError:
    return InputError(
        f"at time {time:g} events trigger each other for ever, event {index + 1} among them: "
        f"{MOST_AT_ONCE:,} happened in one instant. Change their conditions."
    )

"""Formulas and events as a model file had them, before SBML wrote them out.

The annotation keeps them. Each is used only if writing it out again gives what the SBML now says,
so an edit to the SBML always wins.
"""

import contextlib
import json
from collections.abc import Sequence
from typing import Any

import pydantic

from ssr_core.documents import Document
from ssr_core.errors import InputError
from ssr_core.model.expression import TIME
from ssr_core.model.network import Model
from ssr_core.model.sbml.event_reading import FoundEvent
from ssr_core.model.sbml.event_writing import core_event, counter_of
from ssr_core.model.sbml.library import DAMAGED, mentions
from ssr_core.model.sbml.mathml import Translator
from ssr_core.model.sbml.trees import tree_of
from ssr_core.model.schema import build_model


class _Kept(pydantic.BaseModel):
    """By id. The formulas are those of reactions and observables."""

    formulas: dict[str, str] = {}
    events: dict[str, dict[str, Any]] = {}


def originals_of(model: Model, reactions: Sequence[str], events: Sequence[str]) -> dict[str, Any]:
    """For the annotation, given the ids. A model that SBML says in its own words needs none."""
    data = json.loads(model.definition)
    if not (data.get("define") or model.has_sets or model.events or model.has_timed_rates):
        return {}
    rates = dict(zip(reactions, [one["rate"] for one in data["reactions"]], strict=True))
    entries = dict(zip(events, data.get("events", []), strict=True))
    return _Kept(formulas=rates | data["observables"], events=entries).model_dump()


class Originals:
    """`data` is what was read from the SBML, with the annotation's other keys."""

    def __init__(self, kept: object, data: dict[str, Any], clock: str, level: int) -> None:
        try:
            self._kept = _Kept.model_validate(kept)
        except pydantic.ValidationError:
            raise InputError(DAMAGED) from None
        self._data, self._level = data, level
        self._translator = Translator({}, lambda name: clock if name == TIME else name)

    def formula(self, name: str, found: str) -> str:
        if (original := self._kept.formulas.get(name)) is not None:
            with contextlib.suppress(InputError):
                tree = tree_of(self._model(original, []).reactions[0].rate, self._level)
                if self._translator.text(tree, {}) == found:
                    return original
        return found

    def event(self, found: FoundEvent, others: Sequence[FoundEvent]) -> dict[str, Any] | None:
        """Its entry, if it has one that is still true."""
        if (entry := self._kept.events.get(found.id)) is None:
            return None
        if "every" in entry and not self._only_counts(counter_of(found.id), others):
            return None
        with contextlib.suppress(InputError):
            [event] = self._model("0", [entry]).events
            trigger, initial_value, assignments = core_event(event, found.id, self._level)
            condition = self._translator.condition(tree_of(trigger, self._level))
            values = {
                name: self._translator.text(tree_of(value, self._level), {})
                for name, value in assignments.items()
            }
            said = found.trigger, found.initial_value, found.assignments
            if (condition, initial_value, values) == said:
                return entry
        return None

    def was_dilution(self, found: FoundEvent) -> bool:
        return "dilute" in self._kept.events.get(found.id, {})

    def _only_counts(self, counter: str, others: Sequence[FoundEvent]) -> bool:
        """Whether it starts at 0 and nothing else uses it, so that it can go."""
        rest = self._data | {"parameters": None}, others
        return self._data["parameters"].get(counter) == "0" and not mentions(rest, counter)

    def _model(self, rate: str, events: list[dict[str, Any]]) -> Model:
        """One with the same names, in which to read a formula or an event."""
        keys = ("name", "species", "phenotypes", "parameters", "define")
        data = {key: self._data.get(key) for key in keys}
        reactions = [{"reaction": "0 -> 0", "rate": rate}]
        return build_model(Document(data | {"reactions": reactions, "events": events}))

"""The names that a model's formulas may use. Definitions are written out wherever they appear."""

import graphlib
import itertools
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ssr_core.documents import Document
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.expression import TIME, Call, Expression, join, names, parse, substitute, walk

MAX_WRITTEN_OUT = 2000  # symbols
_DEEPEST = 210  # of operations, which are worked out by recursion. No one line of text reaches it


class Vocabulary(NamedTuple):
    """`definitions` has those under `define`, each phenotype's weighted total, and `time`."""

    species: tuple[str, ...]
    parameters: tuple[str, ...]
    definitions: Mapping[str, Expression]

    @classmethod
    def of(
        cls,
        species: Collection[str],
        parameters: Collection[str],
        members: Mapping[str, Mapping[str, float]],
        texts: Mapping[str, str],
        document: Document,
    ) -> "Vocabulary":
        """`texts` are those under `define` in the `document`, and may come in any order."""
        implied = {"time": TIME} | {name: _total(weights) for name, weights in members.items()}
        taken = {*species, *parameters, *texts}
        definitions = {name: meaning for name, meaning in implied.items() if name not in taken}
        uses = {}
        for name, text in texts.items():
            with document.blaming("define", name):
                used = names(parse(text, declared={*taken, *definitions}))
            uses[name] = [other for other in used if other in texts]
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            problem = f"the definitions go in a circle: {' uses '.join(circle)}. Break it."
            raise document.error(("define", circle[0]), problem) from None
        vocabulary = cls(tuple(species), tuple(parameters), definitions)
        for name in order:
            with document.blaming("define", name):
                definitions[name] = vocabulary.read(texts[name])
        return vocabulary

    def read(self, text: str, *, condition: bool = False) -> Expression:
        """A formula of counts, parameters and the time."""
        known = [*self.species, *self.parameters, *self.definitions]
        return self._read(text, condition, "species or parameter", known)

    def read_constant(self, text: str, *, condition: bool = False) -> Expression:
        """A formula of parameters alone."""
        return self._read(text, condition, "parameter", [*self.parameters, *self.constants])

    @property
    def constants(self) -> dict[str, Expression]:
        """The definitions that use only parameters."""
        return {
            name: meaning
            for name, meaning in self.definitions.items()
            if set(names(meaning)) <= set(self.parameters)
        }

    def _read(self, text: str, condition: bool, kind: str, known: list[str]) -> Expression:
        declared = {*self.species, *self.parameters, *self.definitions}
        expression = parse(text, condition=condition, declared=declared)
        for name in names(expression):
            if name in self.definitions and name not in known:
                raise InputError(f"{name} changes during a run. Use parameters alone here.")
            if name not in known:
                raise InputError(unknown_name(kind, name, known))
        expression = substitute(expression, self.definitions)
        excess = next(itertools.islice(walk(expression), MAX_WRITTEN_OUT, None), None)
        if excess is not None or _depth(expression) > _DEEPEST:
            raise InputError(
                f"with its definitions written out it is over the limit of {MAX_WRITTEN_OUT:,} "
                f"symbols, or of {_DEEPEST} operations in a row. Simplify it."
            )
        return expression


def _total(weights: Mapping[str, float]) -> Expression:
    terms = [name if weight == 1 else Call("*", (weight, name)) for name, weight in weights.items()]
    return join("+", list(terms))


def _depth(expression: Expression) -> int:
    return 1 + max(map(_depth, expression.arguments)) if isinstance(expression, Call) else 0

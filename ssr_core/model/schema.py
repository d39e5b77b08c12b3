"""The data of a model file: its schema, and the checks that turn it into a `Model`."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ssr_core.documents import Document, Keys, Number, Schema, to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.expression import NAME, Expression, names, parse
from ssr_core.model.network import Condition, Model, Reaction

MAX_SPECIES = 32
MAX_REACTIONS = 128
_ARROW = re.compile(r"[-–—−=]+>|[→⟶⇒⟹➔➝➞]")
_BACKWARD_ARROW = re.compile(r"<[-–—−=]|[↔⟷⇌⇋⇄⇆⇔⟺←⟵]")


def _check_name(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise InputError(f"{name!r} is not a name. Use letters, digits and _, with no digit first")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
# A whole amount is kept as an integer. Only the ODE can start from any other.
_Amount = Annotated[
    int | float,
    BeforeValidator(lambda value: int(x) if (x := to_number(value)).is_integer() else x),
    Field(ge=0),
]


class _ReactionEntry(Schema):
    reaction: str
    rate: str


class _ModelFile(Schema):
    name: str
    species: list[Name] = Field(min_length=1, max_length=MAX_SPECIES)
    phenotypes: Annotated[list[Name], Field(min_length=2, max_length=2)] | None = None
    size: str = "1"
    cost: str | None = None
    parameters: dict[Name, Number] = Field(default_factory=dict)
    reactions: list[_ReactionEntry] = Field(min_length=1, max_length=MAX_REACTIONS)
    dispersal: dict[str, str] = Field(default_factory=dict)
    initial: dict[str, _Amount] = Field(default_factory=dict)
    observables: dict[Name, str] = Field(default_factory=dict, max_length=MAX_REACTIONS)
    residents: dict[str, dict[str, str]] = Field(default_factory=dict)
    limits: list[str] = Field(default_factory=list)
    bounded_if: list[str] = Field(default_factory=list)


def build_model(document: Document) -> Model:
    return _Builder(document).model()


class _Builder:
    """Checks what the schema cannot: that every name means something."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.file = document.validate(_ModelFile)
        self.declared = {*self.file.species, *self.file.parameters}

    def model(self) -> Model:
        file, phenotypes = self.file, self.file.phenotypes or []
        declared = set()
        for key in ("species", "parameters", "observables"):
            for name in getattr(file, key):
                if name in declared:
                    keys = (key,) if key == "species" else (key, name)
                    raise self.document.error(keys, f"{name!r} is declared twice. Rename one.")
                declared.add(name)
        self.require("species", phenotypes, file.species, ("phenotypes",))
        self.require("parameter", [file.cost] if file.cost else [], file.parameters, ("cost",))
        if len(set(phenotypes)) == 1:
            raise self.document.error(("phenotypes",), "name two different species.")
        self.require("species", file.initial, file.species, ("initial",))
        self.require("phenotype", file.residents, phenotypes, ("residents",))
        for resident, state in file.residents.items():
            if set(state) & set(phenotypes) != {resident}:
                problem = f"give the count of {resident}, and none for the other phenotype."
                raise self.document.error(("residents", resident), problem)
        return Model(
            name=file.name,
            species=tuple(file.species),
            phenotypes=tuple(phenotypes),
            parameters=file.parameters,
            reactions=tuple(self.reaction(index) for index in range(len(file.reactions))),
            size=self.formula(file.size, ("size",)),
            cost=file.cost,
            initial=file.initial,
            observables={name: self.observable(name) for name in file.observables},
            dispersal=self.by_species(file.dispersal, ("dispersal",)),
            residents={
                resident: self.by_species(state, ("residents", resident))
                for resident, state in file.residents.items()
            },
            limits=self.conditions(file.limits, "limits"),
            bounded_if=self.conditions(file.bounded_if, "bounded_if"),
            definition=file.model_dump_json(exclude_none=True),
        )

    def require(self, kind: str, used: Iterable[str], known: Collection[str], keys: Keys) -> None:
        for name in used:
            if name not in known:
                raise self.document.error(keys, unknown_name(kind, name, known))

    def formula(self, text: str, keys: Keys, *, condition: bool = False) -> Expression:
        """An expression of parameters alone."""
        with self.document.blaming(*keys):
            expression = parse(text, condition=condition, declared=self.declared)
        self.require("parameter", names(expression), self.file.parameters, keys)
        return expression

    def of_state(self, text: str) -> Expression:
        """An expression of counts and parameters."""
        expression = parse(text, declared=self.declared)
        for name in names(expression):
            if name not in self.declared:
                known = [*self.file.species, *self.file.parameters]
                raise InputError(unknown_name("species or parameter", name, known))
        return expression

    def observable(self, name: str) -> Expression:
        with self.document.blaming("observables", name):
            return self.of_state(self.file.observables[name])

    def conditions(self, texts: list[str], key: str) -> tuple[Condition, ...]:
        return tuple(
            Condition(text, self.formula(text, (key, index), condition=True))
            for index, text in enumerate(texts)
        )

    def by_species(self, texts: dict[str, str], keys: Keys) -> dict[str, Expression]:
        self.require("species", texts, self.file.species, keys)
        present = [species for species in self.file.species if species in texts]
        return {species: self.formula(texts[species], (*keys, species)) for species in present}

    def reaction(self, index: int) -> Reaction:
        entry = self.file.reactions[index]
        try:
            if _BACKWARD_ARROW.search(entry.reaction):
                raise InputError(
                    "write each direction as a reaction with its own rate: A -> B, and B -> A."
                )
            sides = _ARROW.split(entry.reaction)
            if len(sides) != 2:
                raise InputError("write one arrow, as in X + Y -> 2 X, with 0 for nothing.")
            needs, makes = map(self.side, sides)
            rate = self.of_state(entry.rate)
        except InputError as error:
            problem = f"in {entry.reaction!r}: {error}"
            raise self.document.error(("reactions", index), problem) from None
        change = tuple(made - needed for made, needed in zip(makes, needs, strict=True))
        return Reaction(entry.reaction, needs, change, rate)

    def side(self, text: str) -> tuple[int, ...]:
        counts = dict.fromkeys(self.file.species, 0)
        for term in [] if text.strip() in ("", "0", "∅") else text.split("+"):
            match = re.fullmatch(rf"(?:([0-9]{{1,6}})\s*[*×·⋅]?)?\s*({NAME})", term.strip())
            if not match:
                raise InputError(f"cannot read {term.strip()!r}. Write a term as X or 2 X.")
            if match[2] not in counts:
                raise InputError(unknown_name("species", match[2], counts))
            counts[match[2]] += int(match[1] or 1)
        return tuple(counts.values())

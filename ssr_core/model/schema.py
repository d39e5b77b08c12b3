"""The data of a model file: its schema, and the checks that turn it into a `Model`."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from ssr_core.documents import Document, Keys, Number, Schema, to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.conditions import normalised
from ssr_core.model.events import Event
from ssr_core.model.expression import NAME, Expression, names
from ssr_core.model.network import Condition, Model, Reaction
from ssr_core.model.vocabulary import Vocabulary

MAX_SPECIES = 32
MAX_REACTIONS = 128
MAX_PHENOTYPES = 12
MAX_EVENTS = 32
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


def _shape(value: object) -> str:
    return "<mapping>" if isinstance(value, dict) else "<other>"


_Members = Annotated[
    Annotated[dict[Name, Annotated[Number, Field(gt=0)]], Field(min_length=1), Tag("<mapping>")]
    | Annotated[list[Name], Field(min_length=1), Tag("<other>")],
    Discriminator(_shape),
]
_Several = Field(min_length=2, max_length=MAX_PHENOTYPES)
_Phenotypes = Annotated[
    Annotated[dict[Name, _Members], _Several, Tag("<mapping>")]
    | Annotated[list[Name], _Several, Tag("<other>")],
    Discriminator(_shape),
]
_Chances = Annotated[
    Annotated[dict[str, str], Tag("<mapping>")] | Annotated[str, Tag("<other>")],
    Discriminator(_shape),
]


class _EventEntry(Schema):
    at: str | None = None
    every: str | None = None
    when: str | None = None
    at_start: bool | None = None
    dilute: _Chances | None = None
    set: dict[str, str] | None = None


class _ModelFile(Schema):
    """A key that is new has the default None. That keeps it out of the definitions of older
    models, by which stored files are named."""

    name: str
    source: str | None = None
    species: list[Name] = Field(min_length=1, max_length=MAX_SPECIES)
    phenotypes: _Phenotypes | None = None
    size: str = "1"
    cost: str | None = None
    parameters: dict[Name, Number] = Field(default_factory=dict)
    define: Annotated[dict[Name, str], Field(max_length=MAX_REACTIONS)] | None = None
    reactions: list[_ReactionEntry] = Field(min_length=1, max_length=MAX_REACTIONS)
    events: Annotated[list[_EventEntry], Field(max_length=MAX_EVENTS)] | None = None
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
        self.require_distinct_names()
        self.members = self.phenotypes()
        self.vocabulary = Vocabulary.of(
            self.file.species, self.file.parameters, self.members, self.file.define or {}, document
        )

    def model(self) -> Model:
        file = self.file
        self.require("parameter", [file.cost] if file.cost else [], file.parameters, ("cost",))
        self.require("species", file.initial, file.species, ("initial",))
        self.require("phenotype", file.residents, self.members, ("residents",))
        model = Model(
            name=file.name,
            species=tuple(file.species),
            phenotypes=tuple(self.members),
            parameters=file.parameters,
            source=file.source,
            members=self.members,
            vocabulary=self.vocabulary,
            reactions=tuple(self.reaction(index) for index in range(len(file.reactions))),
            events=tuple(self.event(*pair) for pair in enumerate(file.events or [])),
            size=self.formula(file.size, ("size",)),
            cost=file.cost,
            initial=file.initial,
            observables={
                name: self.of_state(text, ("observables", name))
                for name, text in file.observables.items()
            },
            dispersal=self.by_species(file.dispersal, ("dispersal",)),
            residents={
                resident: self.by_species(state, ("residents", resident))
                for resident, state in file.residents.items()
            },
            limits=self.conditions(file.limits, "limits"),
            bounded_if=self.conditions(file.bounded_if, "bounded_if"),
            definition=file.model_dump_json(exclude_none=True),
        )
        self.check_phenotypes(model)
        self.check_variables(model)
        return model

    def require_distinct_names(self) -> None:
        declared = set()
        for key in ("species", "parameters", "define", "observables"):
            for name in getattr(self.file, key) or []:
                if name in declared:
                    keys = (key,) if key == "species" else (key, name)
                    raise self.document.error(keys, f"{name!r} is declared twice. Rename one.")
                declared.add(name)

    def phenotypes(self) -> dict[str, dict[str, float]]:
        """The weight of each species of each."""
        file, given = self.file, self.file.phenotypes or []
        if len(set(given)) < len(given):
            raise self.document.error(("phenotypes",), "name different species.")
        members = {}
        for name in given:
            species = given[name] if isinstance(given, dict) else [name]
            keys = ("phenotypes", name) if isinstance(given, dict) else ("phenotypes",)
            self.require("species", species, file.species, keys)
            if len(set(species)) < len(species):
                raise self.document.error(keys, "name each species once, with its weight: {AA: 2}.")
            taken = {*file.species, *file.parameters, *(file.define or {})} - set(species)
            if name in taken:
                raise self.document.error(keys, f"{name!r} is declared twice. Rename one.")
            members[name] = species if isinstance(species, dict) else dict.fromkeys(species, 1.0)
        return members

    def check_phenotypes(self, model: Model) -> None:
        for phenotype in model.phenotypes:
            if not (alone := model.species_alone(phenotype)):
                problem = "each of its species is in another phenotype too, so it could never fix."
                raise self.document.error(
                    ("phenotypes", phenotype), f"{problem} Add one of its own."
                )
            given = set(model.residents.get(phenotype, alone))
            foreign = {name for one in model.others(phenotype) for name in model.members[one]}
            if given & foreign or given.isdisjoint(alone):
                problem = (
                    f"give the count of {' and '.join(alone)}, and none for another phenotype."
                )
                raise self.document.error(("residents", phenotype), problem)

    def check_variables(self, model: Model) -> None:
        times = [time for one in model.events for time in (one.at, one.every) if time is not None]
        for name in names(*times, *model.dispersal.values()):
            if name in model.variables:
                raise self.document.error(
                    ("events",),
                    f"an event sets {name}, so `at`, `every` and `dispersal` cannot use it. "
                    "Give them a parameter of their own.",
                )

    def require(self, kind: str, used: Iterable[str], known: Collection[str], keys: Keys) -> None:
        for name in used:
            if name not in known:
                raise self.document.error(keys, unknown_name(kind, name, known))

    def formula(self, text: str, keys: Keys, *, condition: bool = False) -> Expression:
        """An expression of parameters alone."""
        with self.document.blaming(*keys):
            return self.vocabulary.read_constant(text, condition=condition)

    def of_state(self, text: str, keys: Keys) -> Expression:
        """An expression of counts, parameters and the time."""
        with self.document.blaming(*keys):
            return self.vocabulary.read(text)

    def conditions(self, texts: list[str], key: str) -> tuple[Condition, ...]:
        return tuple(
            Condition(text, self.formula(text, (key, index), condition=True))
            for index, text in enumerate(texts)
        )

    def by_species(self, texts: dict[str, str], keys: Keys) -> dict[str, Expression]:
        self.require("species", texts, self.file.species, keys)
        present = [species for species in self.file.species if species in texts]
        return {species: self.formula(texts[species], (*keys, species)) for species in present}

    def event(self, index: int, entry: _EventEntry) -> Event:
        file, keys = self.file, ("events", index)
        if (entry.when is None) == (entry.at is None and entry.every is None):
            raise self.document.error(keys, "give either `when`, or a time by `at` or `every`.")
        if not (entry.dilute or entry.set):
            raise self.document.error(keys, "it does nothing. Add `dilute` or `set`.")
        if entry.at_start is not None and entry.when is None:
            raise self.document.error((*keys, "at_start"), "this goes with `when`. Write at: 0.")
        when = None
        if entry.when is not None:
            with self.document.blaming(*keys, "when"):
                when = self.vocabulary.read(entry.when, condition=True)
                normalised(when)
        chances = entry.dilute or {}
        if isinstance(chances, str):
            chances = dict.fromkeys(file.species, chances)
        values, settable = entry.set or {}, [*file.species, *file.parameters]
        self.require("species", chances, file.species, (*keys, "dilute"))
        self.require("species or parameter", values, settable, (*keys, "set"))
        return Event(
            at=None if entry.at is None else self.formula(entry.at, (*keys, "at")),
            every=None if entry.every is None else self.formula(entry.every, (*keys, "every")),
            when=when,
            at_start=entry.at_start is not False,
            chances=tuple(
                (name, self.of_state(chances[name], (*keys, "dilute")))
                for name in file.species
                if name in chances
            ),
            assignments=tuple(
                (name, self.of_state(text, (*keys, "set", name))) for name, text in values.items()
            ),
        )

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
            rate = self.vocabulary.read(entry.rate)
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

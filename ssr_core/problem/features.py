"""What a question may have in it that not every method can take."""

import enum
from collections.abc import Collection

from ssr_core.errors import InputError
from ssr_core.model.network import Model


class Feature(enum.Enum):
    SETS = "a phenotype that is a set of species"
    SEVERAL = "three or more phenotypes"
    CONDITIONS = "the conditions `win` and `lose`"
    TIME = "a rate or a condition that uses `time`"
    EVENTS = "`events`"
    GRAPH = "a graph other than a periodic lattice"


def features_of(model: Model) -> set[Feature]:
    has = {
        Feature.SETS: model.has_sets,
        Feature.SEVERAL: len(model.phenotypes) > 2,
        Feature.TIME: model.has_timed_rates,
        Feature.EVENTS: bool(model.events),
    }
    return {feature for feature in has if has[feature]}


def refuse(features: Collection[Feature], subject: str, advice: str) -> None:
    """If there are any of these, say that the subject cannot take them."""
    if named := [feature.value for feature in Feature if feature in features]:
        raise InputError(f"{subject} cannot take {', nor '.join(named)}. {advice}")

"""From the probability of each direction to who beats whom, and from that to a ranking."""

import graphlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.methods.base import InvasionMethod
from ssr_core.methods.statistics import Columns
from ssr_core.problem.problem import Problem
from ssr_core.theory.fixation import favoured_by


class Match(NamedTuple):
    """Two directions that are compared, by their places. The arrays are by point."""

    first: int
    second: int
    pair: tuple[str, str]
    gap: Columns
    winner: NDArray[np.object_]  # None where the data cannot tell


class Standing(NamedTuple):
    """At one point. Each part is None unless the resolved matches show it."""

    leader: str | None  # who beats every other
    ranking: list[str] | None  # the best first
    cycle: list[str] | None  # each beats the next, and the last beats the first

    @property
    def text(self) -> str | None:
        if self.cycle:
            return " > ".join(self.cycle + self.cycle[:1])
        if self.ranking:
            return " > ".join(self.ranking)
        return f"{self.leader} > the rest" if self.leader else None


def matches(
    directions: Sequence[Problem], results: Sequence[Columns], method: InvasionMethod
) -> list[Match]:
    """Each direction against its reverse or, from counts of several phenotypes, against all."""
    found = []
    for (i, first), (j, second) in itertools.combinations(enumerate(directions), 2):
        if first.resident is None or first.pair == second.pair[::-1]:
            gap, sign = method.compare(results[i], results[j])
            pair = str(first.invader), str(second.invader)
            found.append(Match(i, j, pair, gap, favoured_by(sign, pair)))
    return found


def standing(played: Sequence[Match], point: int = 0) -> Standing:
    betters: dict[str, list[str]] = {one: [] for match in played for one in match.pair}
    wins = dict.fromkeys(betters, 0)
    for match in played:
        if winner := match.winner[point]:
            wins[winner] += 1
            betters[match.pair[match.pair[0] == winner]].append(winner)
    leader = next((one for one in wins if wins[one] == len(wins) - 1), None)
    try:
        order = list(graphlib.TopologicalSorter(betters).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][:-1]
        first = cycle.index(min(cycle, key=list(wins).index))  # so that it has one spelling
        return Standing(leader, None, cycle[first:] + cycle[:first])
    return Standing(leader, order if sum(wins.values()) == len(played) else None, None)

"""A guide's view of a problem, on arrays of states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ssr_core.kernels import guide as h
from ssr_core.kernels import portable
from ssr_core.kernels.guide import Guide, shape_of
from ssr_core.kernels.program import Program
from ssr_core.model.conditions import comparisons, normalised
from ssr_core.model.equilibria import Floats
from ssr_core.model.expression import Expression, evaluate, names
from ssr_core.model.rounding import on_paper
from ssr_core.problem.problem import Problem


class Landscape:
    """A state is by (walker, patch, column). `plain` is a guide that knows only the margins."""

    def __init__(self, problem: Problem, program: Program) -> None:
        self.problem, self.program, self.shape = problem, program, shape_of(program)
        stop = problem.conditions
        self._ending = [normalised(one.test) for one in (stop.win, stop.lose)] if stop else []
        members = self._members()
        self.plain = Guide(*map(np.zeros, Guide.sizes(self.shape)))._replace(
            members=members, values=members, steps=self._steps()
        )

    def _members(self) -> Floats:
        model, invader = self.problem.model, str(self.problem.invader)
        if self._ending:
            named = [names(test) for test in reversed(self._ending)]
            return np.array([[name in side for name in model.species] for side in named], float)
        each = dict(zip(model.species, np.eye(len(model.species)), strict=True))
        rivals = sum(model.total(one, each) for one in model.others(invader))
        return np.array([model.total(invader, each), rivals])

    @np.errstate(all="ignore")
    def _steps(self) -> Floats:
        start, species = self.problem.patches().sum(axis=0), self.program.species
        nearby = start[:, None] + np.eye(species, species + 1)
        gaps = [
            self._value(one.arguments[0], nearby) + np.zeros(species + 1)
            for test in self._ending
            for one in comparisons(test)
        ]
        steps = np.array([np.abs(gap - gap[-1]).max() for gap in gaps])
        return np.where((steps > 0) & (steps < np.inf), steps, 1.0)

    def _value(self, formula: Expression, counts: Any) -> Any:
        species = self.problem.model.species
        values = {**self.problem.parameters, **dict(zip(species, counts, strict=False))}
        return on_paper(formula, values, species, portable.FUNCTIONS)

    def seen(self, states: Floats) -> Floats:
        """What the guide sees of them, by (column, patch, walker)."""
        columns = states[..., : self.shape.columns].transpose(2, 1, 0)
        return np.ascontiguousarray(
            columns.sum(1, keepdims=True) if self.shape.is_pooled else columns
        )

    @np.errstate(all="ignore")
    def margins(self, seen: Sequence[Any] | Floats) -> h.Pair:
        def value_of(formula: Expression) -> Any:
            return self._value(formula, seen) + 0 * seen[0]

        return h.margins(self.plain, list(seen), self._ending, value_of, np.where)

    def progress(self, states: Floats) -> Floats:
        """From 0 at a loss to 1 at a win: the invader's share of the margins, in the mean patch."""
        invader, rivals = self.margins(self.seen(states))
        size = invader + rivals + h.TINY
        invader, rivals = (h.total(side / size) for side in (invader, rivals))
        return np.asarray(invader / (invader + rivals + h.TINY))

    @np.errstate(all="ignore")
    def rates(self, states: Floats) -> Floats:
        """By (patch, channel, walker). A faulty one is 0: the runs will report it if they meet
        it."""
        problem, model = self.problem, self.problem.model
        counts = np.ascontiguousarray(states.transpose(2, 1, 0))
        rates = [self._value(one.rate, counts) + 0 * counts[0] for one in model.reactions]
        if problem.topology.is_spatial:
            outflow = (
                counts[self.program.outflow_column]
                if self.program.on_graph
                else problem.topology.degree
            )
            rates[:0] = [
                outflow * evaluate(rate, problem.parameters) * counts[model.species.index(name)]
                for name, rate in model.dispersal.items()
            ]
        table = np.stack(rates, axis=1)
        table = np.where((table > 0) & (table < np.inf), table, 0.0)
        return np.asarray(h.total(table)[None] if self.shape.is_pooled else table)

    def generation(self, states: Floats) -> float:
        """Events in all the patches for each birth or death of one competitor, where those are
        slowest."""
        rates, members = self.rates(states).sum(axis=0), self.plain.members.any(axis=0)
        turnovers = [
            np.dot(np.abs(one.change), members) * (not one.hop) for one in self.program.channels
        ]
        competitors = states[..., : len(members)][..., members].sum(axis=(1, 2))
        pace = h.dot(turnovers, rates) / np.maximum(competitors, 1)
        return float(rates.sum(axis=0).mean() / (pace.min() + h.TINY))

    def with_coordinates(self, seen: Floats) -> Guide:
        """The plain guide, with coordinates that are centred on these states.

        The first choice is the total of the competitors, and then single columns. Those come first
        that can change while the share and the earlier ones do not.
        """
        shape, species = self.shape, self.program.species
        columns = np.eye(shape.columns)
        members = self.plain.members @ columns[:species]
        ways = np.vstack([np.array(shape.moves) @ columns[:species], columns[species:]])
        columns[species:] *= 100 / (seen[-1].max() + h.TINY)  # an outflow may have any scale
        order = np.argsort(members[0] + members.any(axis=0), kind="stable")
        candidates = [members.max(axis=0) if self._ending else members.sum(axis=0), *columns[order]]
        known, rank = ([], 0) if self._ending else ([members[0]], 1)
        forms: list[Floats] = []
        spare: list[Floats] = []
        for form in candidates:
            known.append(form)
            rank, earlier = int(np.linalg.matrix_rank(ways @ np.transpose(known))), rank
            if rank > earlier or not (forms or shape.is_pooled):
                forms.append(form)
            elif (ways @ form).any():
                spare.append(form)
        chosen = np.reshape([*forms, *spare, *columns][: shape.coordinates], (-1, shape.columns))
        centres = np.array([np.median(h.dot(form, seen)) + 1 for form in chosen])
        return self.plain._replace(forms=chosen, centres=centres)

"""The backward equation, E[H(next)] = H, at some states, as a function of a guide's parameters."""

from typing import NamedTuple

import numpy as np

from ssr_core.kernels import guide as h
from ssr_core.kernels import portable
from ssr_core.kernels.guide import Guide, jumps_of
from ssr_core.methods.martingale.landscape import Landscape
from ssr_core.model.equilibria import Floats

# These parameters come first; then the logs of the species' values, and the warps. SECOND_WEIGHT is
# the log-odds of the second slope's term.
SLOPE, SECOND_SLOPE, SECOND_WEIGHT, MIXING, VALUES = range(5)
_FLATTEST = 1e-4  # of slopes, which are divisors
_MOST_LOG_VALUE = 12


class Trial(NamedTuple):
    """A guide at the states, which are the last axis of each array."""

    parameters: Floats
    guide: Guide
    worths: h.Pair  # by patch and move
    totals: h.Pair  # after each jump, and last with none
    chances: Floats  # H, likewise
    rises: Floats  # in H at each jump, over H
    noise: Floats  # their root mean square
    residual: Floats  # their mean, over the noise. So a guide gains nothing by being flat


class Equations:
    def __init__(self, landscape: Landscape, states: Floats) -> None:
        self.shape = shape = landscape.shape
        self.progress = landscape.progress(states)
        seen, self._moves = landscape.seen(states), len(shape.moves)
        changes = np.zeros((shape.columns, 1, self._moves, 1))
        changes[: len(shape.moves[0]), 0, :, 0] = np.transpose(shape.moves)
        moved = np.maximum(seen[:, :, None] + changes, 0)
        self._state = list(moved.reshape(shape.columns, -1, len(states)))
        self._margin = landscape.margins(self._state)
        self._plain = landscape.with_coordinates(seen)
        self.terms = np.array(h.terms_at(shape, self._plain, self._state, self._margin))

        jumps = jumps_of(landscape.program, landscape.problem.topology)
        rates = landscape.rates(states).reshape(-1, len(states))
        self.activity = rates.sum(axis=0) + h.TINY
        self._odds = rates[jumps["channel"]] * jumps["share"][:, None] / self.activity
        self._ends = [np.append(jumps[end], 0) for end in ("first", "second")]
        self._places = [
            (ends[:, None] * len(states) + np.arange(len(states))) for ends in self._ends
        ]
        # Values are relative to that of each side's first species.
        self._valued = [np.flatnonzero(side)[1:] for side in self._plain.members]
        self.first_warp = VALUES + sum(map(len, self._valued))
        self.size = self.first_warp + self._plain.warps.size

    def _guide(self, parameters: Floats) -> Guide:
        slopes = parameters[: self.shape.slopes]
        slopes = np.copysign(np.abs(slopes).clip(_FLATTEST, h.STEEPEST), slopes)
        odds = h.expm1(min(max(parameters[SECOND_WEIGHT], -h.STEEPEST), h.STEEPEST)) + 1
        weights = np.array([1, odds][: len(slopes)])
        values, first = self._plain.values.copy(), VALUES
        for side, species in zip(values, self._valued, strict=True):
            for one in species:
                side[one] *= (
                    h.expm1(min(max(parameters[first], -_MOST_LOG_VALUE), _MOST_LOG_VALUE)) + 1
                )
                first += 1
        return self._plain._replace(
            values=values,
            warps=parameters[first:].reshape(self._plain.warps.shape),
            mixing=max(parameters[MIXING], 0),
            slopes=slopes,
            scales=weights / weights.sum() / [h.expm1(slope) for slope in slopes.tolist()],
        )

    def trial(self, parameters: Floats) -> Trial:
        guide = self._guide(parameters)
        warps = portable.product(guide.warps, self.terms.reshape(len(self.terms), -1))
        warps = warps.reshape(-1, *self.terms.shape[1:])
        worths = h.worth(self.shape, guide, self._state, self._margin, list(warps), np.where)
        invader, rivals = map(self._after_each_jump, worths)
        chances = h.chance(guide, invader, rivals, np.where) + h.TINY
        rises = np.minimum(chances[:-1] / chances[-1] - 1, 1e30)
        flows = self._odds * rises
        noise = np.sqrt((flows * rises).sum(axis=0) + 1e-24)
        residual = flows.sum(axis=0) / noise
        return Trial(parameters, guide, worths, (invader, rivals), chances, rises, noise, residual)

    def _after_each_jump(self, worth: Floats) -> Floats:
        now = worth[:: self._moves]
        gains = worth - np.repeat(now, self._moves, axis=0)
        return np.asarray(now.sum(axis=0) + (gains[self._ends[0]] + gains[self._ends[1]]))

    def derivatives(self, trial: Trial, count: int) -> Floats:
        """Of the residual, by state, for the first `count` parameters: those before the warps, or
        all.

        The chain rule runs backwards through `trial`.
        """
        guide, (invader, rivals) = trial.guide, trial.totals
        by_chance = self._odds * (1 - trial.rises * (trial.residual / trial.noise))
        by_chance = np.vstack([by_chance, -by_chance.sum(axis=0)]) / (
            trial.noise * trial.chances[-1]
        )
        whole = invader + rivals + h.TINY
        share, by_share = invader / whole, np.zeros_like(whole)
        found = np.zeros((count, len(self.progress)))
        for index, (slope, scale) in enumerate(zip(guide.slopes, guide.scales, strict=True)):
            if not scale:
                continue
            term = h.expm1(share * slope) * scale
            by_share += by_chance * (term + scale) * slope
            by_slope = share * (term + scale) - term * (1 + 1 / h.expm1(slope))
            found[SLOPE + index] = (by_chance * by_slope).sum(axis=0)
            if index:  # the residual does not depend on the scale of H, so only this term matters
                found[SECOND_WEIGHT] = (by_chance * term).sum(axis=0)

        row, terms = VALUES, len(self.terms)
        for side, lever in enumerate([(1 - share) / whole, -share / whole]):
            by_log_worth = self._by_move(by_share * lever) * trial.worths[side]
            if not self.shape.is_pooled:
                excess = self._margin[0] + self._margin[1] - guide.centres[0]
                found[MIXING] += (by_log_worth * excess / h.patch_size(guide, self._margin)).sum(
                    axis=0
                )
            for species in self._valued[side]:
                valued = h.dot(guide.values[side], self._state) + h.TINY
                part = guide.values[side, species] * self._state[species] / valued
                found[row] = (part * by_log_worth).sum(axis=0)
                row += 1
            if side < self.shape.warped_sides and count > self.first_warp:
                first = self.first_warp + side * terms
                for move, own in enumerate(by_log_worth):
                    found[first : first + terms] += self.terms[:, move] * own
        return found

    def _by_move(self, by_jump: Floats) -> Floats:
        """From a derivative by the total after each jump, to one by the worth after each move."""
        size = self.terms[0].size
        found = h.total(
            np.bincount(places.ravel(), by_jump.ravel(), size) for places in self._places
        )
        found = found.reshape(-1, self._moves, by_jump.shape[1])
        found[:, 0] += by_jump.sum(axis=0) - found.sum(axis=1)
        return np.asarray(found.reshape(self.terms.shape[1:]))

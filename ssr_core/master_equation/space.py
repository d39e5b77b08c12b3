"""Finite sets of states, the jump chain on one, and how to grow one towards where it leaks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ssr_core.errors import InputError
from ssr_core.model.network import Model
from ssr_core.model.rates import reaction_rates
from ssr_core.model.validity import Values

_MOST_LAYERS = 1000  # at a time; a long thin space is slow to walk

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]


class TooLargeError(InputError):
    """A state space past its limit."""


class Chain(NamedTuple):
    """The jump chain on a set of states, with a list of the jumps that leave the set."""

    jumps: sparse.csr_array  # probabilities, from row to column
    total_rates: Floats
    exit_sources: Integers  # indices into the set
    exit_targets: Integers
    exit_chances: Floats


class Space:
    """States are packed into integer keys, with the phenotypes in the highest bits.

    A set is a sorted array of keys, so states that differ only in the environment are adjacent.
    `is_over` tells, from counts by species and state, where the process has ended.
    """

    def __init__(
        self, model: Model, values: Values, is_over: Callable[[Integers], NDArray[np.bool_]]
    ) -> None:
        self.model, self.values, self.is_over = model, values, is_over
        self.bits = 62 // len(model.species)
        self.slow = [model.species[index] for index in model.phenotype_indices] or model.species
        order = sorted(model.species, key=lambda species: species in self.slow)
        self.shifts = np.array([self.bits * order.index(species) for species in model.species])
        self.changes = np.array([reaction.change for reaction in model.reactions])

    def keys(self, counts: Integers | Sequence[Sequence[int]]) -> Integers:
        """From counts by state and species."""
        if np.max(counts, initial=0) + self.changes.max(initial=0) >= 2**self.bits:
            raise TooLargeError(f"a count passes {2**self.bits - 1:,}")
        return np.asarray(np.left_shift(counts, self.shifts).sum(axis=1))

    def counts(self, keys: Integers) -> Integers:
        """By species and state."""
        return np.asarray(keys >> self.shifts[:, None] & (2**self.bits - 1))

    def blocks(self, keys: Integers) -> Integers:
        """A number for each state, shared by those in which each phenotype has the same total.

        A space of two dimensions is quick to solve whole, so there its stages are kept apart.
        """
        model = self.model
        if not (model.has_sets and np.linalg.matrix_rank(model.changes) > 2):
            slow = keys >> self.bits * (len(model.species) - len(self.slow))
            return np.cumsum(np.diff(slow, prepend=slow[0]) != 0)
        named = dict(zip(model.species, self.counts(keys), strict=True))
        totals = [model.total(phenotype, named) for phenotype in model.phenotypes]
        return np.unique(totals, axis=1, return_inverse=True)[1]

    def _moves(self, keys: Integers) -> tuple[Floats, Integers]:
        """Each reaction's rate in each state, and its change to a key."""
        counts = self.counts(keys)
        self.keys(counts.max(axis=1, initial=0)[None])  # the neighbours must fit too
        steps = (self.changes * 2**self.shifts).sum(axis=1)
        return reaction_rates(self.model, self.values, counts), steps

    def chain(self, keys: Integers) -> Chain:
        rates, steps = self._moves(keys)
        total_rates = rates.sum(axis=0)
        inner, outer = [], []
        for rate, step in zip(rates, steps, strict=True):
            sources = np.flatnonzero(rate).astype(np.int32)
            targets, chances = keys[sources] + step, rate[sources] / total_rates[sources]
            places = np.searchsorted(keys, targets).clip(max=len(keys) - 1).astype(np.int32)
            inside = keys[places] == targets
            inner.append((chances[inside], sources[inside], places[inside]))
            outer.append((sources[~inside], targets[~inside], chances[~inside]))
        chances, sources, places = map(np.concatenate, zip(*inner, strict=True))
        jumps = sparse.csr_array((chances, (sources, places)), shape=(len(keys), len(keys)))
        return Chain(jumps, total_rates, *map(np.concatenate, zip(*outer, strict=True)))

    def grow(self, keys: Integers, seeds: Integers, extra: float) -> Integers:
        """Add states by breadth-first search from the `seeds`, until about `extra` are new."""
        added, layer = np.empty(0, dtype=np.int64), seeds
        for _ in range(_MOST_LAYERS):
            layer = np.unique(layer)
            seen = _among(layer, keys) | _among(layer, added)
            layer = layer[~(seen | self.is_over(self.counts(layer)))]
            added = np.sort(np.concatenate([added, layer]), kind="stable")  # merges two runs
            if not len(layer) or len(added) >= extra:
                break
            rates, steps = self._moves(layer)
            layer = (layer + steps[:, None])[rates > 0]
        return np.sort(np.concatenate([keys, added]), kind="stable")


def _among(keys: Integers, known: Integers) -> NDArray[np.bool_]:
    return np.searchsorted(known, keys, "right") > np.searchsorted(known, keys)


def all_but_smallest(keys: Integers, sizes: Floats, allowed: float) -> Integers:
    """Drop keys, smallest size first, while the sizes dropped sum to no more than `allowed`."""
    order = np.argsort(sizes)
    return keys[order[np.cumsum(sizes[order]) > allowed]]

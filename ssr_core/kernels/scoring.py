"""The martingale estimator's scores, in lanes.

For any function H of the state, H(start) + Σ (E[H(next)] - H(now)) + (win - H(end)) has the
probability of a win as its mean. This is the method of control variates: the score is the outcome
less a martingale of mean zero. The nearer H is to the probability of a win, the less it varies.

In one patch H is the theory's Q(f) = expm1(s f)/expm1(s), f being the invader's share. On a lattice
it is the mean of the Moran formula (1 - r^-k)/(1 - r^-C) over the number k of patches won, if each
is won with chance Q(f): that is (1 - Π (1 - (1 - 1/r) Q(f)))/(1 - r^-C). No one r suits every
lattice, so a run keeps a score for each of several, and `estimate.scores` blends them.

The sum takes only every `period`-th event, from a random phase, and counts it that many times.
This keeps the mean, and adds little variance because the state changes slowly.
"""

import contextlib
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator

from numba.core.cgutils import for_range

from ssr_core.kernels.guide import Guide, rough_expm1
from ssr_core.kernels.lane_patches import load_patch
from ssr_core.kernels.program import Program
from ssr_core.kernels.rates import cells_in, event_rates
from ssr_core.kernels.vectors import WORD, Block, Vector, where

_Chance = Callable[[int, int], Vector]


def note_guesses(program: Program, block: Block) -> None:
    """Put the value of each H in the `guesses` rows."""
    if not program.scores:
        return
    guide, rows = _guide(program, block), range(program.rows.guesses, program.rows.counts)
    if not program.lattice.is_spatial:
        block.store(rows[0], _chance_after(program, guide, _counts(program, block))(0, 0))
        return
    one = guide.disadvantage.like(1.0)
    for row in rows:
        block.store(row, one)
    with _each_patch(program, block) as (_, counts):
        chance = _chance_after(program, guide, counts)(0, 0)
        for row, spread in zip(rows, guide.spreads, strict=True):
            block.store(row, block.load(row) * (one - spread * chance))
    for row, scale in zip(rows, guide.lattice_scales, strict=True):
        block.store(row, (one - block.load(row)) * scale)


def score(program: Program, block: Block) -> None:
    """Add to each score the expected change in its H at the next event."""
    if not program.scores:
        return
    if program.lattice.is_spatial:
        drifts, total = _lattice_drifts(program, block)
    else:
        counts = _counts(program, block)
        rates = event_rates(program, counts, cells_in(program, block))
        chance = _chance_after(program, _guide(program, block), counts)
        drifts, total = [_patch_drift(program, rates, chance)], _sum(rates)
    weight = where(total > 0.0, total.like(program.period) / total, 0.0)
    for row, drift in enumerate(drifts, program.rows.scores):
        block.add(row, drift * weight)


def _sum(terms: Iterable[Vector]) -> Vector:
    return functools.reduce(operator.add, terms)


def _guide(program: Program, block: Block) -> Guide:
    return Guide.unpack(list(map(block.load, range(program.rows.guide, program.rows.populations))))


def _counts(program: Program, block: Block) -> list[Vector]:
    return [block.load(row) for row in program.state_rows]


@contextlib.contextmanager
def _each_patch(program: Program, block: Block) -> Iterator[tuple[Block, list[Vector]]]:
    """A loop at run time. It gives the block moved down by the patch's number, and the counts."""
    with for_range(block.builder, WORD(program.lattice.patches)) as loop:
        yield block.below(loop.index), load_patch(program, block, [loop.index] * block.width)


def _chance_after(program: Program, guide: Guide, counts: list[Vector]) -> _Chance:
    """A function that gives Q in a patch, after the phenotypes change by the given numbers."""
    first, second = (counts[species] for species in program.pair)
    first_invades = guide.first_invades > 0.0
    invaders, everyone = where(first_invades, first, second), first + second

    @functools.cache
    def chance(more_first: int, more_second: int) -> Vector:
        size = everyone + (more_first + more_second)
        more = where(first_invades, float(more_first), float(more_second))
        exponent = (invaders + more) * (guide.disadvantage / where(size > 1.0, size, 1.0))
        result: Vector = rough_expm1(exponent, where) * guide.patch_scale
        return result

    return chance


def _patch_drift(program: Program, rates: list[Vector], chance: _Chance) -> Vector:
    """The rate at which Q changes in a patch, not counting arrivals."""
    drift = rates[0].like(0.0)
    for channel, rate in zip(program.channels, rates, strict=True):
        first, second = (channel.change[species] for species in program.pair)
        if first or second:
            drift += rate * (chance(first, second) - chance(0, 0))
    return drift


def _lattice_drifts(program: Program, block: Block) -> tuple[list[Vector], Vector]:
    """The rate at which each H changes, and the rate of events.

    An event scales one or two factors of the product in H, so what is summed is the relative fall
    in that product: first from the patch where the event happens, then from where a hop lands.
    """
    lattice, guide = program.lattice, _guide(program, block)
    scratch = iter(range(program.rows.scratch, program.rows.total))
    total, one = next(scratch), guide.disadvantage.like(1.0)
    products, falls = ([next(scratch) for _ in guide.spreads] for _ in range(2))
    for row in [total, *products, *falls]:
        block.store(row, one.like(float(row in products)))
    hops = [
        (index, [-channel.change[species] for species in program.pair])
        for index, channel in enumerate(program.channels)
        if channel.hop and any(channel.change[species] for species in program.pair)
    ]
    # For each H and hop, two spans with a row for each patch.
    spans = itertools.islice(scratch, 0, None, lattice.patches)
    outflows, arrivals = ([[next(spans) for _ in hops] for _ in products] for _ in range(2))

    with _each_patch(program, block) as (patch, counts):
        rates = event_rates(program, counts, cells_in(program, block))
        chance = _chance_after(program, guide, counts)
        drift = _patch_drift(program, rates, chance)
        block.add(total, _sum(rates))
        for h, spread in enumerate(guide.spreads):
            factor = one - spread * chance(0, 0)
            leverage = spread / factor
            block.store(products[h], block.load(products[h]) * factor)
            block.add(falls[h], drift * leverage)
            for hop, (index, (first, second)) in enumerate(hops):
                remaining = one - leverage * (chance(-first, -second) - chance(0, 0))
                patch.store(outflows[h][hop], rates[index] * (1 / lattice.degree) * remaining)
                patch.store(arrivals[h][hop], leverage * (chance(first, second) - chance(0, 0)))

    stars = [[patch, *ends] for patch, ends in enumerate(lattice.neighbours().tolist())]
    with block.for_each(stars) as [patch, *neighbours]:
        for fall, outflows_by_hop, arrivals_by_hop in zip(falls, outflows, arrivals, strict=True):
            for outflow, arrival in zip(outflows_by_hop, arrivals_by_hop, strict=True):
                block.add(fall, patch.load(outflow) * _sum(n.load(arrival) for n in neighbours))
    terms = zip(products, falls, guide.lattice_scales, strict=True)
    drifts = [block.load(product) * scale * block.load(fall) for product, fall, scale in terms]
    return drifts, block.load(total)

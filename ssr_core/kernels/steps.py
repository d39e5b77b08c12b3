"""One event of Gillespie's direct method in each lane of a block.

A step returns flags for the lanes that must stop, and for those where an individual hopped. A lane
stops when a phenotype has died out, or when the rates are all zero or not valid. In the second case
the counts are left as they were, for `ensemble` to explain.

Fixation depends only on the order of events, so no waiting time is drawn. The clock advances by
its mean, 1/total, which keeps the mean time unbiased.
"""

import math
from collections.abc import Sequence

from ssr_core.kernels.program import TIME, Program
from ssr_core.kernels.rates import constants_in, running_sums
from ssr_core.kernels.streams import choice, draw, uniform
from ssr_core.kernels.vectors import FLAG, WORD, Block, Vector, look_up, where


def well_mixed_step(program: Program, block: Block) -> tuple[Vector, Vector]:
    counts = [block.load(row) for row in program.species_rows]
    sums = running_sums(program, counts, constants_in(program, block))
    target = uniform(draw(block, program.rows.stream)) * sums[-1]

    reached = [target < running for running in sums]
    for species in range(program.species):
        counts[species] += _pick(reached, [channel.change[species] for channel in program.events])
        block.store(program.species_rows[species], counts[species])
    populations = [counts[species] for species in program.phenotypes]
    return _finish(block, target, sums[-1], populations), target.like(0, FLAG)


def lattice_step(program: Program, block: Block) -> tuple[Vector, Vector]:
    """A hop only takes the individual out of its patch here; `arrive` completes it."""
    lattice = program.lattice
    tree = _sum_tree([block.load(program.rows.totals + patch) for patch in range(lattice.patches)])
    word = draw(block, program.rows.stream)
    target = uniform(word) * tree[0][0]
    patch, remainder = _descend(tree, target)

    counts = _gather_patch(program, block, patch)
    sums = running_sums(program, counts, constants_in(program, block))
    # Rounding can leave the remainder past the last sum, about once in 10^15. Nothing fires then.
    reached = [remainder < running for running in sums]
    for species in range(program.species):
        counts[species] += _pick(reached, [channel.change[species] for channel in program.events])
    _scatter_patch(program, block, patch, counts)

    populations = []
    for row, species in enumerate(program.phenotypes, program.rows.populations):
        births = [channel.change[species] * (not channel.hop) for channel in program.events]
        populations.append(block.load(row) + _pick(reached, births))
        block.store(row, populations[-1])
    travellers = [channel.change.index(-1) + 1 if channel.hop else 0 for channel in program.events]
    block.store(program.rows.traveller, _pick(reached, travellers))
    direction = choice(block, program.rows.stream, word, lattice.degree)
    block.store(program.rows.edge, patch * lattice.degree + direction)
    hopped = reached[sum(channel.hop for channel in program.events) - 1]  # hops are listed first
    return _finish(block, target, tree[0][0], populations), hopped


def arrive(program: Program, block: Block) -> None:
    """Put each lane's traveller, if it has one, in the patch at the end of its edge."""
    lattice = program.lattice
    if not lattice.is_spatial:
        return
    patch = look_up(lattice.neighbours().ravel().tolist(), block.load(program.rows.edge, WORD))
    traveller = block.load(program.rows.traveller)
    counts = _gather_patch(program, block, patch)
    for species in range(program.species):
        counts[species] = where(traveller.equals(species + 1), counts[species] + 1, counts[species])
    _scatter_patch(program, block, patch, counts)


def _gather_patch(program: Program, block: Block, patch: Vector) -> list[Vector]:
    return [block.gather(row, patch) for row in program.species_rows]


def _scatter_patch(program: Program, block: Block, patch: Vector, counts: list[Vector]) -> None:
    for row, count in zip(program.species_rows, counts, strict=True):
        block.scatter(row, patch, count)
    # Worked out afresh: a total updated by differences would drift.
    total = running_sums(program, counts, constants_in(program, block))[-1]
    block.scatter(program.rows.totals, patch, total)


def _pick(reached: list[Vector], values: Sequence[int]) -> Vector:
    """The value for the channel that fires, which is the first one `reached`; 0 if none does."""
    picked = where(reached[-1], float(values[-1]), 0.0)
    for index in reversed(range(len(values) - 1)):
        if values[index] != values[index + 1]:
            picked = where(reached[index], float(values[index]), picked)
    return picked


def _sum_tree(leaves: list[Vector]) -> list[list[Vector]]:
    """Levels of sums of pairs, from the root down. An odd node out is carried up as it is."""
    levels = [leaves]
    while len(level := levels[0]) > 1:
        pairs = [left + right for left, right in zip(level[::2], level[1::2], strict=False)]
        levels.insert(0, pairs + level[2 * len(pairs) :])
    return levels


def _descend(tree: list[list[Vector]], target: Vector) -> tuple[Vector, Vector]:
    """The leaf whose share of the root holds `target`, and how far into that share it is."""
    turns: list[Vector] = []
    leaf = target.like(0, WORD)
    for level in tree[1:]:
        lefts = level[::2]
        if len(level) % 2:
            lefts[-1] = target.like(math.nan)  # no sibling: nothing compares as past NaN
        left = _follow(turns, lefts)
        turns.append(target >= left)
        target = where(turns[-1], target - left, target)
        leaf = where(turns[-1], leaf + (1 << (len(tree) - 1 - len(turns))), leaf)
    return leaf, target


def _follow(turns: list[Vector], nodes: list[Vector]) -> Vector:
    """The node of a level that the turns lead to. The oldest turn goes first: it is ready first."""
    for depth, right in enumerate(turns, start=1):
        half = 1 << (len(turns) - depth)
        nodes = [
            where(right, nodes[half + i], node) if half + i < len(nodes) else node
            for i, node in enumerate(nodes[:half])
        ]
    return nodes[0]


def _finish(block: Block, target: Vector, total: Vector, populations: list[Vector]) -> Vector:
    block.store(TIME, block.load(TIME) + total.like(1.0) / total)
    fired = target < total
    return ~(fired & (populations[0] * populations[1] > 0.0))

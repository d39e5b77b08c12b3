"""Reading and writing one patch in each lane, where every lane has chosen its own.

On a lattice the `counts` rows are not laid out as rows. Each lane has a stretch of them, in which a
patch's columns lie side by side. So one load fetches a patch, and a transposition turns the patches
into a vector for each column. The CPU's own gather and scatter are slow on AMD,
and AVX2 has no scatter.
"""

import functools
from collections.abc import Iterator, Sequence

from llvmlite import ir

from ssr_core.kernels.intrinsics import Jitted, inlined
from ssr_core.kernels.program import COLUMNS_AT_ONCE, LANES, Program
from ssr_core.kernels.vectors import FLOAT, WORD, Block, Vector


def locator(program: Program) -> Jitted:
    """For numba: where in memory a lane keeps a row."""
    first, end = program.rows.counts, program.rows.stream
    stretch = (end - first) * program.lattice.is_spatial

    @inlined
    def cell_of(row: int, lane: int) -> int:
        if 0 <= row - first < stretch:
            return first * LANES + lane * stretch + row - first
        return row * LANES + lane

    return cell_of


def load_patch(program: Program, block: Block, patches: Sequence[ir.Value]) -> list[Vector]:
    """A vector for each column. `patches` has a number for each lane."""
    builder, side = block.builder, min(COLUMNS_AT_ONCE, block.part_width)
    columns: list[Vector] = []
    for first in range(0, program.columns, side):
        places = _places(program, block, patches, first, side)
        pieces = [builder.load(place, align=8) for place in places]
        columns += _transposed([_joined(block, pieces[row::side]) for row in range(side)])
    return columns[: program.columns]


def store_patch(
    program: Program, block: Block, patches: Sequence[ir.Value], state: list[Vector], total: Vector
) -> None:
    """With the total of its rates."""
    builder, side = block.builder, min(COLUMNS_AT_ONCE, block.part_width)
    padded = state + [total] * (program.patch_width - program.columns)  # anything would do
    for first in range(0, program.species, side):  # a reaction changes no other column
        rows = _transposed(padded[first : first + side])
        for lane, place in enumerate(_places(program, block, patches, first, side)):
            part, start = divmod(lane - lane % side, block.part_width)
            whole = rows[lane % side].parts[part]
            piece = _shuffled(builder, whole, whole, range(start, start + side))
            builder.store(piece, place, align=8)
    for lane, patch in enumerate(patches):
        offset = builder.mul(patch, WORD(LANES))
        place = builder.gep(block.cell(program.rows.totals, lane), [offset])
        builder.store(total.lane(lane), builder.bitcast(place, FLOAT.as_pointer()))


def _places(
    program: Program, block: Block, patches: Sequence[ir.Value], column: int, side: int
) -> Iterator[ir.Value]:
    """For each lane, a pointer to `side` columns of its patch."""
    builder, rows = block.builder, program.rows
    stretch = rows.stream - rows.counts
    first = builder.gep(block.cell(rows.counts), [builder.mul(block.first_lane, WORD(stretch - 1))])
    for lane, patch in enumerate(patches):
        cell = builder.gep(first, [builder.mul(patch, WORD(program.patch_width))])
        cell = builder.gep(cell, [WORD(lane * stretch + column)])
        yield builder.bitcast(cell, ir.VectorType(FLOAT, side).as_pointer())


def _transposed(rows: list[Vector]) -> list[Vector]:
    """With n rows, transpose each square of n lanes: swap its corners, then theirs, and so on."""
    builder, width, rows = rows[0].builder, rows[0].part_width, rows.copy()
    for size in (2**power for power in range(len(rows).bit_length() - 1)):
        lefts = [width + lane - size if lane & size else lane for lane in range(width)]
        for top in (row for row in range(len(rows)) if not row & size):
            upper, lower = rows[top], rows[top + size]
            rows[top], rows[top + size] = (
                upper.map(functools.partial(_shuffled, builder, order=order), lower)
                for order in (lefts, [lane + size for lane in lefts])
            )
    return rows


def _joined(block: Block, pieces: list[ir.Value]) -> Vector:
    """End to end. A register holds one piece, or two."""
    if pieces[0].type.count < block.part_width:
        join = functools.partial(_shuffled, block.builder, order=range(block.part_width))
        pieces = list(map(join, pieces[::2], pieces[1::2]))
    return Vector(block.builder, pieces)


def _shuffled(
    builder: ir.IRBuilder, first: ir.Value, second: ir.Value, order: Sequence[int]
) -> ir.Value:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)

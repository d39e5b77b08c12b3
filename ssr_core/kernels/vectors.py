"""Arithmetic on many lanes at once, as LLVM vector instructions.

A `Vector` holds no numbers. Each operation on one appends an instruction to the function that
numba is compiling, so plain Python loops over species and reactions unroll into branch-free code.
Nothing here is fused or reordered, so every CPU gets the same bits.

A vector is kept in parts that each fill one of the CPU's registers. LLVM would split it too, but
without AVX-512 it then packs and unpacks flags at every use, which takes half of the time.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core.cgutils import for_range, get_or_insert_function

from ssr_core.kernels.compiler import register_width
from ssr_core.kernels.program import LANES

FLOAT, WORD, FLAG = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
_LEFTMOST = WORD(0)

Operand: TypeAlias = "Vector | float"


def _arithmetic(on_floats: str, on_words: str) -> Callable[["Vector", Operand], "Vector"]:
    def method(self: "Vector", other: Operand) -> "Vector":
        emit = getattr(self.builder, on_floats if self.kind == FLOAT else on_words)
        return self.map(emit, self.like(other))

    return method


def _comparison(symbol: str) -> Callable[["Vector", Operand], "Vector"]:
    def method(self: "Vector", other: Operand) -> "Vector":
        emit = self.builder.fcmp_ordered if self.kind == FLOAT else self.builder.icmp_signed
        return self.map(functools.partial(emit, symbol), self.like(other))

    return method


class Vector:
    """A float, a 64-bit word or a flag in each lane. A comparison with NaN is false."""

    def __init__(self, builder: ir.IRBuilder, parts: Sequence[ir.Value]) -> None:
        self.builder = builder
        self.parts = parts
        self.kind: ir.Type = parts[0].type.element
        self.part_width: int = parts[0].type.count

    __add__ = _arithmetic("fadd", "add")
    __sub__ = _arithmetic("fsub", "sub")
    __mul__ = _arithmetic("fmul", "mul")
    __truediv__ = _arithmetic("fdiv", "")
    __and__ = _arithmetic("", "and_")
    __or__ = _arithmetic("", "or_")
    __xor__ = _arithmetic("", "xor")
    __lshift__ = _arithmetic("", "shl")
    __rshift__ = _arithmetic("", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")

    def __neg__(self) -> "Vector":
        return self.map(self.builder.fneg)

    def __invert__(self) -> "Vector":
        return self.map(self.builder.not_)

    def __bool__(self) -> bool:
        raise TypeError("lanes cannot branch: use where()")

    def map(self, emit: Callable[..., ir.Value], *others: "Vector") -> "Vector":
        """Apply `emit` to each part, with the same part of the others."""
        return Vector(self.builder, list(map(emit, self.parts, *(one.parts for one in others))))

    def type_of(self, kind: ir.Type) -> ir.VectorType:
        return ir.VectorType(kind, self.part_width)

    def like(self, value: Operand, kind: ir.Type | None = None) -> "Vector":
        """`value` in every lane, of this vector's kind unless another is given."""
        if isinstance(value, Vector):
            return value
        constant = ir.Constant(self.type_of(kind or self.kind), [value] * self.part_width)
        return self.map(lambda _: constant)

    def bits_as(self, kind: ir.Type) -> "Vector":
        return self.map(lambda part: self.builder.bitcast(part, self.type_of(kind)))

    def apply(self, intrinsic: str) -> "Vector":
        """One of LLVM's exactly rounded functions: sqrt or fabs."""
        name = f"llvm.{intrinsic}.v{self.part_width}f64"
        return self.map(lambda part: _call(self.builder, name, part.type, [part]))

    def lane(self, index: int) -> ir.Value:
        part, place = divmod(index, self.part_width)
        return self.builder.extract_element(self.parts[part], WORD(place))

    def to_bitmask(self) -> ir.Value:
        """Flags as one word, lane 0 in the lowest bit."""
        builder, mask = self.builder, WORD(0)
        for index, part in enumerate(self.parts):
            bits = builder.zext(builder.bitcast(part, ir.IntType(self.part_width)), WORD)
            mask = builder.or_(mask, builder.shl(bits, WORD(index * self.part_width)))
        return mask


def where(flags: Vector, if_set: Operand, otherwise: Operand) -> Vector:
    """Choose lane by lane. Two Python ints give words; other plain numbers give floats."""
    vectors = [operand for operand in (if_set, otherwise) if isinstance(operand, Vector)]
    both_ints = isinstance(if_set, int) and isinstance(otherwise, int)
    kind = vectors[0].kind if vectors else WORD if both_ints else FLOAT
    return flags.map(flags.builder.select, flags.like(if_set, kind), flags.like(otherwise, kind))


def constant_table(builder: ir.IRBuilder, table: Sequence[int]) -> ir.Value:
    array = ir.ArrayType(WORD, len(table))
    stored = ir.GlobalVariable(builder.module, array, builder.module.get_unique_name("table"))
    stored.initializer = ir.Constant(array, list(table))
    stored.global_constant, stored.linkage = True, "private"
    return builder.bitcast(stored, WORD.as_pointer())


class Block:
    """`width` neighbouring lanes of the kernel's memory, a table of rows by `columns`."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        memory: ir.Value,
        width: int,
        columns: int = LANES,
        first_lane: ir.Value = _LEFTMOST,
    ) -> None:
        self.builder = builder
        self.first_lane = first_lane
        self._corner = builder.gep(memory, [first_lane])
        self.width = width
        self.part_width = min(width, register_width())
        self.columns = columns

    def load(self, row: int, kind: ir.Type = FLOAT) -> Vector:
        places = self._parts_at(row, kind)
        return Vector(self.builder, [self.builder.load(place, align=8) for place in places])

    def words(self, row: int) -> list[ir.Value]:
        """Each lane's by itself, to index memory with."""
        return [self.builder.load(self.cell(row, lane)) for lane in range(self.width)]

    def store(self, row: int, vector: Vector) -> None:
        for part, place in zip(vector.parts, self._parts_at(row, vector.kind), strict=True):
            self.builder.store(part, place, align=8)

    @contextlib.contextmanager
    def for_each(self, offsets: Sequence[Sequence[int]]) -> Iterator[list["Block"]]:
        """A loop at run time. It makes one pass for each row of `offsets`.

        A pass gets one block for each offset in its row: this block, moved down by that many rows.
        Vectors do not outlive a pass; what must carry over goes in memory.
        """
        builder, width = self.builder, len(offsets[0])
        table = constant_table(builder, [rows for row in offsets for rows in row])
        with for_range(builder, WORD(len(offsets))) as loop:
            row = builder.gep(table, [builder.mul(loop.index, WORD(width))])
            cells = [builder.load(builder.gep(row, [WORD(column)])) for column in range(width)]
            yield list(map(self.below, cells))

    def below(self, rows: ir.Value) -> "Block":
        corner = self.builder.gep(self._corner, [self.builder.mul(rows, WORD(self.columns))])
        return Block(self.builder, corner, self.width, self.columns)

    def add(self, row: int, vector: Vector) -> None:
        self.store(row, self.load(row) + vector)

    def cell(self, row: int, lane: int = 0) -> ir.Value:
        return self.builder.gep(self._corner, [WORD(row * self.columns + lane)])

    def _parts_at(self, row: int, kind: ir.Type) -> list[ir.Value]:
        pointer = ir.VectorType(kind, self.part_width).as_pointer()
        firsts = range(0, self.width, self.part_width)
        return [self.builder.bitcast(self.cell(row, lane), pointer) for lane in firsts]


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, arguments: list[ir.Value]) -> ir.Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, signature, name), arguments)

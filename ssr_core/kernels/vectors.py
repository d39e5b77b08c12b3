"""Arithmetic on many lanes at once, as LLVM vector instructions.

A `Vector` holds no numbers. Each operation on one appends an instruction to the function that
numba is compiling, so plain Python loops over species and reactions unroll into branch-free code.
LLVM splits a vector to fit the CPU. Nothing here is fused or reordered, so every CPU gets the
same bits.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core.cgutils import for_range, get_or_insert_function

from ssr_core.kernels.program import LANES

FLOAT, WORD, FLAG = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
_INT32 = ir.IntType(32)

Operand: TypeAlias = "Vector | float"


def _arithmetic(on_floats: str, on_words: str) -> Callable[["Vector", Operand], "Vector"]:
    def method(self: "Vector", other: Operand) -> "Vector":
        emit = getattr(self.builder, on_floats if self.kind == FLOAT else on_words)
        return self.wrap(emit(self.value, self.like(other).value))

    return method


def _comparison(symbol: str) -> Callable[["Vector", Operand], "Vector"]:
    def method(self: "Vector", other: Operand) -> "Vector":
        emit = self.builder.fcmp_ordered if self.kind == FLOAT else self.builder.icmp_signed
        return self.wrap(emit(symbol, self.value, self.like(other).value))

    return method


class Vector:
    """A float, a 64-bit word or a flag in each lane. A comparison with NaN is false."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.value = value
        self.kind: ir.Type = value.type.element
        self.width: int = value.type.count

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
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> "Vector":
        return self.wrap(self.builder.not_(self.value))

    def __bool__(self) -> bool:
        raise TypeError("lanes cannot branch: use where()")

    def wrap(self, value: ir.Value) -> "Vector":
        return Vector(self.builder, value)

    def type_of(self, kind: ir.Type) -> ir.VectorType:
        return ir.VectorType(kind, self.width)

    def like(self, value: Operand, kind: ir.Type | None = None) -> "Vector":
        """`value` in every lane, of this vector's kind unless another is given."""
        if isinstance(value, Vector):
            return value
        return self.wrap(ir.Constant(self.type_of(kind or self.kind), [value] * self.width))

    def bits_as(self, kind: ir.Type) -> "Vector":
        return self.wrap(self.builder.bitcast(self.value, self.type_of(kind)))

    def apply(self, intrinsic: str) -> "Vector":
        """One of LLVM's exactly rounded functions: sqrt or fabs."""
        name = f"llvm.{intrinsic}.v{self.width}f64"
        return self.wrap(_call(self.builder, name, self.value.type, [self.value]))

    def to_bitmask(self) -> ir.Value:
        """Flags as one word, lane 0 in the lowest bit."""
        return self.builder.zext(self.builder.bitcast(self.value, ir.IntType(self.width)), WORD)


def where(flags: Vector, if_set: Operand, otherwise: Operand) -> Vector:
    """Choose lane by lane. Two Python ints give words; other plain numbers give floats."""
    vectors = [operand for operand in (if_set, otherwise) if isinstance(operand, Vector)]
    both_ints = isinstance(if_set, int) and isinstance(otherwise, int)
    kind = vectors[0].kind if vectors else WORD if both_ints else FLOAT
    choices = [flags.like(operand, kind).value for operand in (if_set, otherwise)]
    return flags.wrap(flags.builder.select(flags.value, *choices))


def look_up(table: Sequence[int], index: Vector) -> Vector:
    """`table[index]` in each lane."""
    return _gather(constant_table(index.builder, table), index, WORD)


def constant_table(builder: ir.IRBuilder, table: Sequence[int]) -> ir.Value:
    array = ir.ArrayType(WORD, len(table))
    stored = ir.GlobalVariable(builder.module, array, builder.module.get_unique_name("table"))
    stored.initializer = ir.Constant(array, list(table))
    stored.global_constant, stored.linkage = True, "private"
    return builder.bitcast(stored, WORD.as_pointer())


class Block:
    """`width` neighbouring lanes of the kernel's memory, a table of rows by `columns`."""

    def __init__(
        self, builder: ir.IRBuilder, first_lane: ir.Value, width: int, columns: int = LANES
    ) -> None:
        self.builder = builder
        self.first_lane = first_lane
        self.width = width
        self.columns = columns

    def load(self, row: int, kind: ir.Type = FLOAT) -> Vector:
        return Vector(self.builder, self.builder.load(self._vector_at(row, kind), align=8))

    def store(self, row: int, vector: Vector) -> None:
        self.builder.store(vector.value, self._vector_at(row, vector.kind), align=8)

    @contextlib.contextmanager
    def for_each(self, offsets: Sequence[Sequence[int]]) -> Iterator[list["Block"]]:
        """A loop at run time. It makes one pass for each row of `offsets`.

        A pass gets one block for each offset in its row: this block, moved down by that many rows.
        Vectors do not outlive a pass; what must carry over goes in memory.
        """
        builder, width = self.builder, len(offsets[0])
        table = constant_table(builder, [rows * self.columns for row in offsets for rows in row])
        with for_range(builder, WORD(len(offsets))) as loop:
            row = builder.gep(table, [builder.mul(loop.index, WORD(width))])
            cells = [builder.load(builder.gep(row, [WORD(column)])) for column in range(width)]
            lanes = (builder.gep(self.first_lane, [cell]) for cell in cells)
            yield [Block(builder, lane, self.width, self.columns) for lane in lanes]

    def add(self, row: int, vector: Vector) -> None:
        self.store(row, self.load(row) + vector)

    def gather(self, row: int, offset: Vector) -> Vector:
        """The floats in rows `row + offset`, where each lane has its own offset."""
        return _gather(self._start_of(row), self._cells(offset), FLOAT)

    def scatter(self, row: int, offset: Vector, vector: Vector) -> None:
        """Store floats in rows `row + offset`."""
        pointers = _pointers(self._start_of(row), self._cells(offset), FLOAT)
        arguments = [vector.value, pointers, _INT32(8), offset.like(1, FLAG).value]
        name = f"llvm.masked.scatter.v{self.width}f64.v{self.width}p0"
        _call(self.builder, name, ir.VoidType(), arguments)

    def _start_of(self, row: int) -> ir.Value:
        return self.builder.gep(self.first_lane, [WORD(row * self.columns)])

    def _vector_at(self, row: int, kind: ir.Type) -> ir.Value:
        pointer = ir.VectorType(kind, self.width).as_pointer()
        return self.builder.bitcast(self._start_of(row), pointer)

    def _cells(self, offset: Vector) -> Vector:
        lane = ir.Constant(offset.value.type, list(range(self.width)))
        return offset * self.columns + offset.wrap(lane)


def _pointers(base: ir.Value, index: Vector, kind: ir.Type) -> ir.Value:
    builder = index.builder
    pointers = builder.gep(base, [index.value], source_etype=kind)
    pointers.type = index.type_of(kind.as_pointer())  # llvmlite assumes a scalar index
    return pointers


def _gather(base: ir.Value, index: Vector, kind: ir.Type) -> Vector:
    everywhere, unused = index.like(1, FLAG).value, index.like(0, kind).value
    arguments = [_pointers(base, index, kind), _INT32(8), everywhere, unused]
    name = f"llvm.masked.gather.v{index.width}{kind.intrinsic_name}.v{index.width}p0"
    return index.wrap(_call(index.builder, name, index.type_of(kind), arguments))


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, arguments: list[ir.Value]) -> ir.Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, signature, name), arguments)

"""Explicit vector code for kernels.

LLVM does not vectorise short, strided complex loops well on its own. A function under
`@vector_code` runs once, while its caller compiles, and its arithmetic writes LLVM instructions:
Python's own loops unroll, and `for i in code.range(n)` is a loop at run time. LLVM splits a vector
into whatever registers the CPU has.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vffcli.arrays import Reals
from vffcli.jit import kernel

# The doubles in the widest vector register, that of AVX-512.
LANES = 8

_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


@dataclass(frozen=True)
class Value:
    """An integer, a float or a vector of floats, known only at run time."""

    builder: Any
    raw: Any

    def __add__(self, other: Operand) -> Value:
        return self._combine("add", other)

    def __sub__(self, other: Operand) -> Value:
        return self._combine("sub", other)

    def __mul__(self, other: Operand) -> Value:
        return self._combine("mul", other)

    def __and__(self, other: Operand) -> Value:
        return self._combine("and_", other)

    def __xor__(self, other: Operand) -> Value:
        return self._combine("xor", other)

    def __rshift__(self, other: int) -> Value:
        return self._combine("lshr", other)

    def insert_zero(self, bit: Value) -> Value:
        """Move an integer's bits from `bit` (a power of two) upward by one place."""
        return self + (self & bit * -1)

    def parity_sign(self) -> Value:
        """The float −1 if an odd number of an integer's bits is set, else 1."""
        is_odd = self.builder.trunc(self.builder.ctpop(self.raw), ir.IntType(1))
        return Value(self.builder, self.builder.select(is_odd, _DOUBLE(-1), _DOUBLE(1)))

    def swap_lanes(self, bit: int) -> Value:
        """Exchange lane k with lane k ^ bit."""
        return Value(self.builder, self._shuffled(self.raw, [k ^ bit for k in range(LANES)]))

    def total(self) -> Value:
        """The sum of the lanes."""
        folded = self
        for bit in (4, 2, 1):
            folded = folded + folded.swap_lanes(bit)
        return Value(self.builder, self.builder.extract_element(folded.raw, _LANE(0)))

    def _combine(self, name: str, other: Operand) -> Value:
        right = other.raw if isinstance(other, Value) else ir.Constant(self.raw.type, other)
        if self.raw.type == _INDEX:
            return Value(self.builder, getattr(self.builder, name)(self.raw, right))
        left, right = self._spread(self.raw, right.type), self._spread(right, self.raw.type)
        # `contract` allows fused multiply-adds, and no reordering.
        result = getattr(self.builder, f"f{name}")(left, right, flags=("contract",))
        return Value(self.builder, result)

    def _spread(self, raw: Any, kind: Any) -> Any:
        if raw.type != _DOUBLE or kind == _DOUBLE:
            return raw
        first = self.builder.insert_element(ir.Constant(kind, None), raw, _LANE(0))
        return self._shuffled(first, [0] * kind.count)

    def _shuffled(self, raw: Any, lanes: list[int]) -> Any:
        order = ir.Constant(ir.VectorType(_LANE, len(lanes)), lanes)
        return self.builder.shuffle_vector(raw, raw, order)


Operand = Value | float | Sequence[float]


@dataclass(frozen=True)
class Memory:
    """A contiguous float array, indexed in runs of `LANES`, of which it sees `width`."""

    builder: Any
    start: Any
    width: int = LANES

    def __getitem__(self, run: Value | int) -> Value:
        return Value(self.builder, self.builder.load(self._vector(run), align=8))

    def __setitem__(self, run: Value | int, value: Value) -> None:
        self.builder.store(value.raw, self._vector(run), align=8)

    def scalar(self, index: Value | int) -> Value:
        return Value(self.builder, self.builder.load(self._address(index)))

    def add_to_scalar(self, index: Value | int, value: Value) -> None:
        self.builder.store((self.scalar(index) + value).raw, self._address(index))

    def entry(self, row: Value | int) -> tuple[Value, Value]:
        """The real and the imaginary run of a tile's row."""
        return self[row * 2], self[row * 2 + 1]

    def at(self, run: Value | int) -> Memory:
        """The same memory, from that run on."""
        return replace(self, start=self._address(run * LANES))

    def part(self, lanes: range) -> Memory:
        """Only these lanes of each run."""
        return replace(self, start=self._address(lanes.start), width=len(lanes))

    def _address(self, index: Value | int) -> Any:
        offset = index.raw if isinstance(index, Value) else _INDEX(index)
        return self.builder.gep(self.start, [offset], inbounds=True)

    def _vector(self, run: Value | int) -> Any:
        kind = ir.VectorType(_DOUBLE, self.width)
        return self.builder.bitcast(self._address(run * LANES), kind.as_pointer())


@dataclass(frozen=True)
class Code:
    """The function being written."""

    builder: Any
    wide_registers: bool

    def registers(self) -> list[range]:
        """The lanes, in parts that one register holds, for loops that are short of registers."""
        width = LANES if self.wide_registers else LANES // 2
        return [range(start, start + width) for start in range(0, LANES, width)]

    def variables(self, count: int, width: int = LANES) -> list[Memory]:
        """Zeroed vectors that outlive a loop's turn. LLVM keeps them in registers."""
        zero = ir.Constant(ir.VectorType(_DOUBLE, width), None)
        slots = [cgutils.alloca_once_value(self.builder, zero) for _ in range(count)]
        starts = [self.builder.bitcast(slot, _DOUBLE.as_pointer()) for slot in slots]
        return [Memory(self.builder, start, width) for start in starts]

    def groups(
        self, rows: Value, masks: Sequence[Value], pivots: Sequence[Value]
    ) -> Iterator[list[Value]]:
        """Each set of rows that flipping these masks takes into each other.

        `pivots` are ascending bits, such that just one row of each set has none of them.
        """
        for first in self.range(rows >> len(masks)):
            for bit in pivots:
                first = first.insert_zero(bit)
            group = [first]
            for mask in masks:
                group += [row ^ mask for row in group]
            yield group

    def cases(self, flag: Value) -> Iterator[bool]:
        """True, then False: the two branches on an integer that is known only at run time."""
        with self.builder.if_else(self.builder.icmp_signed("!=", flag.raw, _INDEX(0))) as branches:
            for is_set, branch in zip((True, False), branches, strict=True):
                with branch:
                    yield is_set

    def range(self, count: Value) -> Iterator[Value]:
        with cgutils.for_range(self.builder, count.raw) as loop:
            yield Value(self.builder, loop.index)


def vector_code(write: Callable[..., None]) -> Callable[..., None]:
    """Make `write(code, *arguments)` callable from kernels, as `write(*arguments)`.

    Contiguous float arrays arrive as `Memory`, numbers as `Value`, and tuples as lists. Nothing
    checks bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def wrap(kind: Any, raw: Any) -> Any:
            if isinstance(kind, types.UniTuple):
                return [wrap(kind.dtype, item) for item in cgutils.unpack_tuple(builder, raw)]
            if isinstance(kind, types.Array):
                return Memory(builder, context.make_array(kind)(context, builder, raw).data)
            number = types.float64 if isinstance(kind, types.Float) else types.int64
            return Value(builder, context.cast(builder, raw, kind, number))

        _, _, features = context.codegen().magic_tuple()
        write(Code(builder, "+avx512f" in features), *map(wrap, signature.args, arguments))
        return context.get_dummy_value()

    def declare(context: Any, *kinds: Any) -> Any:
        arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
        if all(array.is_c_contig and array.dtype == types.float64 for array in arrays):
            return types.void(*kinds), generate
        return None

    declare.__signature__ = inspect.signature(write)  # type: ignore[attr-defined]
    declare.__name__, declare.__module__ = write.__name__, write.__module__
    compiled: Callable[..., None] = intrinsic(declare)
    return compiled


@kernel
def aligned_empty(size: int) -> Reals:
    """Floats that start on a cache line, so that no run straddles two."""
    spare = np.empty(size + LANES)
    skip = -np.int64(spare.ctypes.data) // 8 % LANES
    return spare[skip : skip + size]


@kernel
def aligned_zeros(size: int) -> Reals:
    values = aligned_empty(size)
    values.fill(0.0)
    return values

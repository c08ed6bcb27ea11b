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
from vffcli.backends.jit import kernel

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

    def swap_lanes(self, bit: int) -> Value:
        """Exchange lane k with lane k ^ bit."""
        return Value(self.builder, self._shuffled(self.raw, [k ^ bit for k in range(LANES)]))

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

    def variables(self, runs: int) -> Memory:
        """Zeroed vectors that outlive a loop's turn. LLVM keeps them in registers."""
        kind = ir.ArrayType(ir.VectorType(_DOUBLE, LANES), runs)
        slot = cgutils.alloca_once(self.builder, kind)
        self.builder.store(ir.Constant(kind, None), slot)
        return Memory(self.builder, self.builder.bitcast(slot, _DOUBLE.as_pointer()))

    def range(self, count: Value) -> Iterator[Value]:
        with cgutils.for_range(self.builder, count.raw) as loop:
            yield Value(self.builder, loop.index)


def vector_code(write: Callable[..., None]) -> Callable[..., None]:
    """Make `write(code, *arguments)` callable from kernels, as `write(*arguments)`.

    Contiguous float arrays arrive as `Memory`, and numbers as `Value`. Nothing checks bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def wrap(kind: Any, raw: Any) -> Memory | Value:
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

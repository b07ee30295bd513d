"""Products of `ROWS` vectors with a matrix `WIDTH` radii wide, kept in SIMD registers.

The matrices are too small for BLAS to pay its overhead, and numba does not block loops for registers, so
these two loops are written in LLVM's portable vector instructions. ``out``, ``x`` and ``y`` are 2-D arrays
whose rows are contiguous; ``w`` is contiguous and `WIDTH` wide. Nothing is checked for bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS = 4
WIDTH = 12

_LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
_PARTS = range(WIDTH // _LANES)
_AHEAD = 16  # lines


class _Emitter:
    """Writes the instructions for a ROWS × WIDTH tile of running sums."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.builder = builder
        self.index = lambda value: context.get_constant(types.intp, value)
        self.arguments = [
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, args, strict=True)
        ]

    def address(self, array: Any, row: Any, column: Any) -> Any:
        stride = self.builder.extract_value(array.strides, 0)
        start = cgutils.pointer_add(self.builder, array.data, self.builder.mul(row, stride))
        return self.builder.gep(start, [column])

    def part(self, array: Any, row: Any, part: int) -> Any:
        return self.builder.bitcast(self.address(array, row, self.index(part * _LANES)), _VECTOR.as_pointer())

    def zeros(self) -> list[list[Any]]:
        tile = [[cgutils.alloca_once(self.builder, _VECTOR) for _ in _PARTS] for _ in range(ROWS)]
        for row in tile:
            for slot in row:
                self.builder.store(ir.Constant(_VECTOR, None), slot)
        return tile

    def add(self, slots: list[Any], scalars: Any, row: int, column: Any, vectors: list[Any]) -> None:
        """slots += scalars[row, column] × vectors"""
        builder, int32 = self.builder, ir.IntType(32)
        scalar = builder.load(self.address(scalars, self.index(row), column))
        one = builder.insert_element(ir.Constant(_VECTOR, None), scalar, int32(0))
        spread = builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(int32, _LANES), None))
        for slot, vector in zip(slots, vectors, strict=True):
            product = builder.fmul(spread, vector, flags=["contract"])
            builder.store(builder.fadd(builder.load(slot), product, flags=["contract"]), slot)

    def prefetch(self, w: Any, line: Any) -> None:
        """Ask for a later line. That also stops LLVM unrolling the loop, which slows one so short."""
        builder, int32, pointer = self.builder, ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for column in (0, WIDTH // 2):
            address = builder.bitcast(self.address(w, line, self.index(_AHEAD * WIDTH + column)), pointer)
            builder.call(fetch, [address, int32(0), int32(3), int32(1)])  # to read, into every cache, data

    def product(self, x: Any, w: Any, origin: Any, low: Any, high: Any) -> list[list[Any]]:
        """x[:, low:high] @ w[origin + low : origin + high]"""
        builder, tile = self.builder, self.zeros()
        with cgutils.for_range(builder, high, start=low) as loop:
            line = builder.add(origin, loop.index)
            self.prefetch(w, line)
            vectors = [builder.load(self.part(w, line, part), align=8) for part in _PARTS]
            for row in range(ROWS):
                self.add(tile[row], x, row, loop.index, vectors)
        return tile

    def store(self, tile: list[list[Any]], out: Any) -> None:
        for row in range(ROWS):
            for part in _PARTS:
                value = self.builder.load(tile[row][part])
                self.builder.store(value, self.part(out, self.index(row), part), align=8)


@intrinsic
def linear(_: Any, out: Any, x: Any, w: Any, size: Any) -> Any:
    """out[r, p] = Σ_i x[r, i] w[i, p], for i under ``size``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        emit = _Emitter(context, builder, signature, args)
        out, x, w, size = emit.arguments
        emit.store(emit.product(x, w, emit.index(0), emit.index(0), size), out)

    return types.void(out, x, w, types.intp), generate


@intrinsic
def bilinear(_: Any, out: Any, x: Any, y: Any, w: Any, first: Any, end: Any, size: Any, triangle: Any) -> Any:
    """out[r, p] = Σ_ij x[r, i] y[r, j] w[ij, p], for i from ``first`` to ``end`` and j under ``size``.

    ``w`` lists the pairs by i from there on, and only those with j ≥ i if ``triangle``.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        emit = _Emitter(context, builder, signature, args)
        out, x, y, w, first, end, size, triangle = emit.arguments
        total = emit.zeros()
        start = cgutils.alloca_once_value(builder, emit.index(0))
        with cgutils.for_range(builder, end, start=first) as loop:
            low = builder.select(triangle, loop.index, emit.index(0))
            origin = builder.sub(builder.load(start), low)
            inner = emit.product(y, w, origin, low, size)
            builder.store(builder.add(origin, size), start)
            for row in range(ROWS):
                emit.add(total[row], x, row, loop.index, [builder.load(slot) for slot in inner[row]])
        emit.store(total, out)

    return types.void(out, x, y, w, types.intp, types.intp, types.intp, types.boolean), generate

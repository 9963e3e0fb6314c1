"""`copy_state` and `same_state` for compiled code, unrolled over a state's fields."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from evoctl.compiler import states
from evoctl.compiler.layout import Array
from evoctl.compiler.sfc64 import WORD

BYTES = ir.IntType(8).as_pointer()


def _regions(builder: Any, kind: Any, addresses: Any) -> Iterator[tuple[Any, Any, Any]]:
    """For each field: where it is in both states, and its size in bytes."""
    for word, field in kind.record.fields.values():
        one, other = (
            builder.gep(builder.bitcast(a, WORD.as_pointer()), [WORD(word)]) for a in addresses
        )
        size = WORD(8)
        if isinstance(field, Array):
            if not field.writable:
                continue
            size = WORD(np.dtype(field.dtype).itemsize)
            for axis in range(field.ndim):
                size = builder.mul(size, builder.load(builder.gep(one, [WORD(1 + axis)])))
            one, other = (builder.inttoptr(builder.load(place), BYTES) for place in (one, other))
        yield builder.bitcast(one, BYTES), builder.bitcast(other, BYTES), size


@intrinsic
def _copy_state(typing_context: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        for origin, destination, size in _regions(builder, source, addresses):
            cgutils.raw_memcpy(builder, destination, origin, size, 1)
        return context.get_dummy_value()

    return types.none(source, target), generate


@intrinsic
def _same_state(typing_context: Any, one: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [BYTES, BYTES, WORD])
        memcmp = cgutils.get_or_insert_function(builder.module, kind, "memcmp")
        same = cgutils.true_bit
        for region in _regions(builder, one, addresses):
            same = builder.and_(same, cgutils.is_null(builder, builder.call(memcmp, region)))
        return same

    return types.boolean(one, other), generate


INTRINSICS = {states.copy_state: _copy_state, states.same_state: _same_state}

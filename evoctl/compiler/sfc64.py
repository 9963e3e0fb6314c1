"""NumPy's SFC64 generator as LLVM code, which can be inlined where a call into NumPy cannot.

It works on NumPy's own state: the words a, b, c and a counter, then a spare 32-bit half.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

WORD, HALF = ir.IntType(64), ir.IntType(32)
GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")


def generator_at(context: Any, builder: Any, state_address: Any) -> Any:
    bits = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bit_generator"))(
        context, builder
    )
    bits.state = state_address
    for name, result, body in (
        ("next_uint64", WORD, _next_word),
        ("next_uint32", HALF, _next_half),
        ("next_double", ir.DoubleType(), _next_double),
    ):
        kind = ir.FunctionType(result, [WORD])
        function = cgutils.get_or_insert_function(builder.module, kind, f"evoctl_{name}")
        if function.is_declaration:
            function.linkage = "linkonce_odr"
            inside = ir.IRBuilder(function.append_basic_block())
            inside.ret(body(inside, inside.inttoptr(function.args[0], WORD.as_pointer())))
        setattr(bits, f"fnptr_{name}", builder.ptrtoint(function, WORD))
    generator = cgutils.create_struct_proxy(GENERATOR)(context, builder)
    generator.bit_generator = bits._getvalue()
    return generator._getvalue()


def _next_word(builder: Any, state: Any) -> Any:
    places = [builder.gep(state, [WORD(i)]) for i in range(4)]
    a, b, c, counter = (builder.load(place) for place in places)
    word = builder.add(builder.add(a, b), counter)
    rotated = builder.or_(builder.shl(c, WORD(24)), builder.lshr(c, WORD(40)))
    builder.store(builder.xor(b, builder.lshr(b, WORD(11))), places[0])
    builder.store(builder.add(c, builder.shl(c, WORD(3))), places[1])
    builder.store(builder.add(rotated, word), places[2])
    builder.store(builder.add(counter, WORD(1)), places[3])
    return word


def _next_half(builder: Any, state: Any) -> Any:
    has_spare = builder.bitcast(builder.gep(state, [WORD(4)]), HALF.as_pointer())
    spare = builder.gep(has_spare, [WORD(1)])
    with builder.if_then(builder.icmp_unsigned("!=", builder.load(has_spare), HALF(0))):
        builder.store(HALF(0), has_spare)
        builder.ret(builder.load(spare))
    word = _next_word(builder, state)
    builder.store(HALF(1), has_spare)
    builder.store(builder.trunc(builder.lshr(word, WORD(32)), HALF), spare)
    return builder.trunc(word, HALF)


def _next_double(builder: Any, state: Any) -> Any:
    mantissa = builder.sitofp(builder.lshr(_next_word(builder, state), WORD(11)), ir.DoubleType())
    return builder.fmul(mantissa, ir.DoubleType()(2.0**-53))

"""Makes `**` mean what it does in Python. To Numba, `n ** -2` is 0 and `n ** 9` wraps around."""

import math
import operator
from typing import Any

from numba.core import ir, ir_utils, types
from numba.extending import overload


def power(base: Any, exponent: Any) -> Any:
    return base**exponent


def _whole_power(base: Any, exponent: Any) -> Any:
    if exponent < 0 or math.pow(abs(base), exponent) > 9e18:
        raise OverflowError  # the result is no 64-bit integer, so Python takes over the run
    return base**exponent


def _real_power(base: Any, exponent: Any) -> Any:
    return math.pow(base, exponent)


@overload(power)
def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, types.Integer) and isinstance(exponent, types.Integer):
        return _whole_power
    both_real = all(isinstance(side, types.Integer | types.Float) for side in (base, exponent))
    return _real_power if both_real else power


def use_pythons_power(code: Any) -> None:
    for block in code.blocks.values():
        for expression in block.find_exprs("binop"):
            if expression.fn is operator.pow:
                exponent = ir_utils.guard(ir_utils.get_definition, code, expression.rhs)
                negative = isinstance(exponent, ir.Const) and exponent.value < 0
                expression.fn = math.pow if negative else power

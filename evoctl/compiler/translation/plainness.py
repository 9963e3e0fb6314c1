"""Tells where a number is surely Python's own, and not NumPy's.

They differ in few things: NumPy's `True + True` is True, and it refuses `2 ** -1`.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

from numba.core import ir, types

from evoctl.compiler.translation.dialect.scalars import negative_power
from evoctl.compiler.translation.graph import Graph, is_expression
from evoctl.compiler.translation.table import SIGNS
from evoctl.compiler.translation.targets import Field, Plainness, Routine, Target

ALWAYS = {int, float, bool, len, any, all, operator.not_, operator.is_, operator.is_not}
ALWAYS |= {operator.contains, "@size", "@ndim", ".item", ".random", ".uniform", ".normal"}
ALWAYS |= {function for function in vars(math).values() if callable(function)} - {math.prod}
AS_ITS_ARGUMENTS = {*SIGNS, min, max, abs, round, negative_power} - {operator.getitem}


class Provenance:
    def __init__(self, graph: Graph, kinds: Any, target_of: Callable[[Any], Target | None]) -> None:
        self.definitions, self.definition = graph.code._definitions, graph.definition
        self.kinds, self.target_of = kinds, target_of

    def of(self, variables: Iterable[Any], seen: set[str] | None = None) -> Plainness:
        seen = set() if seen is None else seen
        fields: frozenset[Field] = frozenset()
        for variable in variables:
            if variable is None or variable.name in seen:  # None stands for a default
                continue
            seen.add(variable.name)
            for value in self.definitions[variable.name]:
                if (found := self._of_value(value, seen)) is None:
                    return None
                fields |= found
        return fields

    def _of_value(self, value: Any, seen: set[str]) -> Plainness:
        if isinstance(value, ir.Var) or is_expression(value, "cast"):
            return self.of([value if isinstance(value, ir.Var) else value.value], seen)
        if is_expression(value, "static_getitem"):  # as in a, b = b, a
            return self._item(value, seen)
        if isinstance(value, ir.Global):
            sure = getattr(value.value.layout, "plain", False)
        elif is_expression(value, "pair_first"):
            (step,) = self.definitions[value.value.name]
            sure = isinstance(self.kinds[step.value.name], types.RangeIteratorType)
        elif is_expression(value, "call") and (target := self.target_of(value)):
            if target.key in AS_ITS_ARGUMENTS - ALWAYS:
                return self.of(value.args, seen)
            if target.key is None:
                return target.plainness
            sure = target.key in ALWAYS
        else:
            sure = isinstance(value, ir.Const) or is_expression(value, "null")
        return frozenset() if sure else None

    def _item(self, unpacked: Any, seen: set[str]) -> Plainness:
        source = self.definition(unpacked.value)
        source = self.definition(source.value) if is_expression(source, "exhaust_iter") else source
        is_written_out = is_expression(source, "build_tuple")
        return self.of([source.items[unpacked.index]], seen) if is_written_out else None


def broken_trusts(routines: list[Routine]) -> list[str]:
    """The obstacles that arise because some of these routines store NumPy's numbers in fields."""
    stores = [store for routine in routines for store in routine.stores]
    spoiled: set[Field] = set()
    while more := {f for f, plain in stores if plain is None or plain & spoiled} - spoiled:
        spoiled |= more
    return [text for routine in routines for fields, text in routine.trusts if fields & spoiled]

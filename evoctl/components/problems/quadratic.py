"""Polynomials of degree two in the bits: the form of every problem on the edges of a graph."""

from typing import Self

import attrs
import numpy as np

from evoctl.components.arrays import Bits, Integers
from evoctl.components.problems.grouping import grouped


@attrs.frozen(eq=False)
class Quadratic:
    """A whole weight for each bit that is 1, and one for each listed pair of bits that both are.

    A pair is listed under each of its bits. Those of bit i are at `starts[i]` to `starts[i + 1]`.
    """

    singles: Integers
    starts: Integers
    bits: Integers
    partners: Integers
    weights: Integers

    @classmethod
    def of(cls, n: int, first: Integers, second: Integers, weights: Integers) -> Self:
        """The sum of `weights * x[first] * x[second]`."""
        singles, is_pair = np.zeros(n, np.int64), first != second
        np.add.at(singles, first[~is_pair], weights[~is_pair])  # a bit is its own square
        first, second, weights = first[is_pair], second[is_pair], weights[is_pair]
        bits, partners = np.concatenate([first, second]), np.concatenate([second, first])
        order, starts = grouped(bits, n)
        return cls(singles, starts, bits[order], partners[order], np.tile(weights, 2)[order])

    @classmethod
    def of_cut(cls, n: int, first: Integers, second: Integers, weights: Integers) -> Self:
        """The weight of the edges whose ends a and b differ, which they do if a + b − 2ab = 1."""
        return cls.of(
            n,
            np.concatenate([first, second, first]),
            np.concatenate([first, second, second]),
            np.concatenate([weights, weights, -2 * weights]),
        )

    def at(self, x: Bits) -> int:
        return self.singles @ x + self.weights @ (x[self.bits] * x[self.partners]) // 2

    def gain(self, x: Bits, position: int) -> int:
        """What the flip of this bit, which is already made, has added."""
        at_stake = self.singles[position]
        for pair in range(self.starts[position], self.starts[position + 1]):
            at_stake += self.weights[pair] * x[self.partners[pair]]
        return (2 * x[position] - 1) * at_stake

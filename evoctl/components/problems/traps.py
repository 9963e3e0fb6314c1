"""The PBO suite's concatenated trap."""

import attrs
import numpy as np

from evoctl.components.arrays import Bits, Integers
from evoctl.components.problems.tallied import TalliedProblem

BLOCK = 5


@attrs.frozen
class Traps(TalliedProblem):
    """The sum of a `trap` for each block of five bits. The counts are the blocks' ones.

    Leftover bits make a shorter trap. As in `ioh`, that counts the ones from `overlap` on, which is
    one bit earlier for each whole block.
    """

    @property
    def blocks(self) -> int:
        return self.n // BLOCK

    @property
    def overlap(self) -> int:
        return (BLOCK - 1) * self.blocks

    def tally_length(self) -> int:
        return self.blocks + 1

    def add(self, counts: Integers, position: int, ones: int) -> None:
        if position < BLOCK * self.blocks:
            counts[position // BLOCK] += ones
        counts[self.blocks] += ones * int(position >= self.overlap)

    def tally(self, x: Bits, counts: Integers) -> None:
        for position in range(self.n):
            self.add(counts, position, x[position])

    def retally(self, x: Bits, counts: Integers, position: int) -> None:
        self.add(counts, position, 2 * x[position] - 1)

    def value(self, counts: Integers) -> float:
        total = 0.0  # added up in ioh's order, whose rounding decides ties
        for block in range(self.blocks):
            total += trap(counts[block], BLOCK)
        leftover = self.n % BLOCK
        return total + trap(counts[self.blocks], leftover) if leftover else total

    def optimum(self) -> float | None:
        """All ones, except that to solve the short trap is worth giving up the blocks in it."""
        if not self.maximize:
            return None
        x, leftover = np.ones(self.n, np.int64), self.n % BLOCK
        shared = self.blocks % BLOCK  # the bits that it has of the block in which it starts
        boundary = self.overlap + shared
        if shared > leftover > 0:
            x[boundary - BLOCK : self.n - leftover] = 0
        elif leftover > 0:
            x[boundary : self.n - leftover + shared] = 0
        return self.evaluate(x)


def trap(ones: int, length: int) -> float:
    return (length if ones == length else length - 1 - ones) / length

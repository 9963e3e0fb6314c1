"""Low-autocorrelation binary sequences."""

import attrs
import numpy as np

from evoctl.components.arrays import Bits, Integers
from evoctl.components.problems.tallied import TalliedProblem

WORD = 62  # bits that are compared at once
FULL = 2**WORD - 1

# For n = 2 to 66, proved by exhaustive search (Packebusch and Mertens 2016, arXiv:1512.02475).
LEAST_ENERGIES = (
    *(1, 1, 2, 2, 7, 3, 8, 12, 13, 5, 10, 6, 19, 15, 24, 32, 25, 29, 26, 26, 39, 47, 36, 36, 45),
    *(37, 50, 62, 59, 67, 64, 64, 65, 73, 82, 86, 87, 99, 108, 108, 101, 109, 122, 118, 131),
    *(135, 140, 136, 153, 153, 166, 170, 175, 171, 192, 188, 197, 205, 218, 226, 235, 207, 208),
    *(240, 257),
)


@attrs.frozen
class LABS(TalliedProblem):
    """The merit factor n²/2E. The energy E is the sum of C(k)² over the distances k from 1.

    C(k) is count k: the pairs of bits at the distance k that agree, less those that differ.
    """

    def tally_length(self) -> int:
        return self.n

    def tally(self, x: Bits, counts: Integers) -> None:
        words, word = np.zeros(self.n, np.int64), 0  # words[i] holds the bits from i on
        for i in range(self.n - 1, -1, -1):
            words[i] = word = (word << 1 | int(x[i])) & FULL
        for k in range(1, self.n):
            pairs, differing, i = self.n - k, 0, 0
            while i + WORD < pairs:
                differing += (words[i] ^ words[i + k]).bit_count()
                i += WORD
            differing += ((words[i] ^ words[i + k]) & ((1 << pairs - i) - 1)).bit_count()
            counts[k] = pairs - 2 * differing

    def retally(self, x: Bits, counts: Integers, position: int) -> None:
        bit = x[position]
        for other in range(len(x)):
            counts[abs(other - position)] += 2 if x[other] == bit else -2
        counts[0] = 0  # a bit makes no pair with itself

    def most_retallies(self) -> int:
        return 2 + self.n // WORD

    def value(self, counts: Integers) -> float:
        return self.n * self.n / (2 * float(counts @ counts))

    def optimum(self) -> float | None:
        is_known = self.maximize and self.n - 2 < len(LEAST_ENERGIES)
        return self.n * self.n / (2 * LEAST_ENERGIES[self.n - 2]) if is_known else None

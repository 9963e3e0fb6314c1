"""Problems: functions of a bit string."""

import functools
import math
from abc import abstractmethod

import attrs
import numpy as np

from evoctl.components.arrays import Bits, Floats, Integers
from evoctl.components.base import Component, shortcut
from evoctl.components.parameters import parameter
from evoctl.components.transformations import Transformation
from evoctl.errors import ParameterError
from evoctl.limits import MAX_N


@attrs.frozen
class Problem(Component):
    """A fitness function on strings of `n` bits. Override `evaluate`; the rest is optional.

    The methods describe the bare function; the engine applies `transformations` around it.

    Args:
        n: The number of bits. The methods see the number that the transformations leave.
        maximize: Whether larger values are better.
        transformations: Those of bits change the string before it is evaluated, and those of values
            change the result. Each kind applies in the order listed.

    Example:
        >>> import attrs, evoctl
        >>> @attrs.frozen
        ... class Zeros(evoctl.Problem):
        ...     def evaluate(self, x):
        ...         return self.n - x.sum()
        ...     def optimum(self):
        ...         return self.n
        >>> evoctl.run(Zeros(n=5), evoctl.Algorithm(), compiled=False).x
        array([0, 0, 0, 0, 0])
    """

    n: int = parameter(at_least=1, at_most=MAX_N)
    maximize: bool = parameter(True)
    transformations: tuple[Transformation, ...] = parameter(())

    @abstractmethod
    def evaluate(self, x: Bits) -> float:
        """The value of a bit string: a finite number.

        Args:
            x: A read-only array of zeros and ones. The engine reuses it, so copy it to keep it.
        """

    @shortcut
    def optimum(self) -> float | None:
        """A shortcut: the best value, if known. Without one, a run needs a budget or a target."""
        return None

    @shortcut
    def evaluate_flips(self, x: Bits, before: float, flips: Integers) -> float:
        """A shortcut: exactly `evaluate(x)`, worked out from what has changed.

        Args:
            x: The string, with the flips already made.
            before: Its value before them.
            flips: The positions that flipped.
        """
        return self.evaluate(x)

    @shortcut
    def evaluate_batch(self, xs: Bits) -> Floats | None:
        """A shortcut: the values of many strings, where one call for a generation is cheaper.

        Args:
            xs: A matrix with a string in each row.
        """
        return None

    @shortcut
    def values_by_ones(self) -> Floats | None:
        """A shortcut: the values of strings with 0, 1, ..., n ones, if nothing else matters."""
        return None

    @shortcut
    def values_by_prefix(self) -> Floats | None:
        """A shortcut: the values for 0, 1, ..., n leading ones, if nothing else matters."""
        return None


@attrs.frozen
class OneMax(Problem):
    """The number of ones.

    Example:
        >>> import numpy as np
        >>> from evoctl.components import OneMax
        >>> int(OneMax(n=4).evaluate(np.array([1, 1, 0, 1])))
        3
    """

    def evaluate(self, x: Bits) -> float:
        return count_ones(x)

    def evaluate_flips(self, x: Bits, before: float, flips: Integers) -> float:
        return before + ones_gained(x, flips)

    def values_by_ones(self) -> Floats:
        return np.arange(self.n + 1.0)


@attrs.frozen
class LeadingOnes(Problem):
    """The number of ones before the first zero."""

    def evaluate(self, x: Bits) -> float:
        return next_zero(x, 0)

    def evaluate_flips(self, x: Bits, before: float, flips: Integers) -> float:
        intact = int(before)
        for position in flips:
            intact = min(intact, position)
        return next_zero(x, intact)

    def values_by_prefix(self) -> Floats:
        return np.arange(self.n + 1.0)


@attrs.frozen
class Jump(Problem):
    """OneMax with a valley before the optimum that only `k` flips at once can cross.

    With i ones: k + i if i ≤ n − k or i = n, and n − i otherwise
    (Droste, Jansen and Wegener 2002).

    Args:
        k: The distance from the local optima to the global one, at most n.

    Example:
        >>> from evoctl.components import Jump
        >>> Jump(n=5, k=2).values_by_ones()
        array([2., 3., 4., 5., 1., 7.])
    """

    k: int = parameter(2, at_least=1)

    def check(self) -> None:
        if self.k > self.n:
            raise ParameterError("k", f"must be at most n = {self.n}, not {self.k}.")

    def value(self, ones: float) -> float:
        """The formula above.

        Args:
            ones: The number of ones, i.
        """
        return self.k + ones if ones <= self.n - self.k or ones == self.n else self.n - ones

    def evaluate(self, x: Bits) -> float:
        return self.value(count_ones(x))

    def evaluate_flips(self, x: Bits, before: float, flips: Integers) -> float:
        ones = before - self.k if before >= self.k else self.n - before
        return self.value(ones + ones_gained(x, flips))

    def values_by_ones(self) -> Floats:
        return np.array([self.value(ones) for ones in range(self.n + 1)], dtype=float)


@attrs.frozen
class Linear(Problem):
    """The sum of the `weights` at the ones; by default they are 1, 2, ..., n.

    Args:
        weights: One for each bit. They may be negative.
    """

    weights: tuple[float, ...] = parameter(())

    def check(self) -> None:
        if self.weights and len(self.weights) != self.n:
            raise ParameterError(
                "weights", f"has {len(self.weights)} entries for {self.n} bits. Give one a bit."
            )
        if (lost := self._lost_weight()) is not None:
            raise ParameterError(
                "weights",
                f"{lost} is lost in rounding, so different strings would tie. Keep whole sums "
                "within 2^53, and the weights within a factor of 10^15 of their sum.",
            )

    def _lost_weight(self) -> float | None:
        if self.sums_are_exact:
            return None
        inexact = (w for w in self.weights if isinstance(w, int) and w != float(w))
        w = np.asarray(self.w, dtype=float)
        gains = np.maximum(w if self.maximize else -w, 0)
        # Whole weights promise exact values everywhere; others only a true optimum.
        reach = max(w[w > 0].sum(), -w[w < 0].sum()) if np.all(w % 1 == 0) else gains.sum()
        least = float(np.abs(w[w != 0]).min(initial=math.inf))
        return next(inexact, least if least < math.ulp(reach) else None)

    @functools.cached_property
    def w(self) -> Floats:
        """The weights in use."""
        return np.array(self.weights, dtype=float) if self.weights else np.arange(1.0, self.n + 1)

    @functools.cached_property
    def sums_are_exact(self) -> bool:
        return bool(np.all(self.w % 1 == 0) and np.abs(self.w).sum() < 2**53)

    def evaluate(self, x: Bits) -> float:
        total = 0.0
        for i in range(self.n):
            total += self.w[i] * x[i]
        return total

    def evaluate_flips(self, x: Bits, before: float, flips: Integers) -> float:
        if not self.sums_are_exact:
            return self.evaluate(x)  # rounding would pile up and spoil ties
        for i in flips:
            before += self.w[i] * (2 * x[i] - 1)
        return before

    def optimum(self) -> float:
        return self.evaluate((self.w > 0 if self.maximize else self.w < 0).astype(np.int64))


def count_ones(x: Bits) -> int:
    ones = 0
    for bit in x:
        ones += bit
    return ones


def ones_gained(x: Bits, flips: Integers) -> int:
    gained = 0
    for position in flips:
        gained += 2 * x[position] - 1
    return gained


def next_zero(x: Bits, position: int) -> int:
    while position < len(x) and x[position] == 1:
        position += 1
    return position

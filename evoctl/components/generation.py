"""What the engine tells controllers, selections and terminations about a run."""

import attrs
import numpy as np

from evoctl.components.arrays import Floats, Integers
from evoctl.marks import unchecked

ALL = 2**62
FEWEST_BATCHES = 4096  # that a generation has room for


@attrs.define
class Generation:
    """The offspring of one generation: a controller orders them with `add`, then reads the outcome.

    A batch is a group of offspring that share a rate. The arrays have an entry for each batch, in
    the order of `add`. In `propose`, the outcome is still that of the previous generation. Larger
    values are always better here: on a minimised problem they are the negated fitness.

    Attributes:
        n: The number of bits.
        lam: The algorithm's λ.
        rates: The mutation rate of each batch.
        sizes: The number of offspring in each batch.
        bests: The best value in each batch, or −∞ for an empty one.
        betters: How many offspring of each batch are better than the parent.
        equals: How many offspring of each batch are as good as the parent.
        batches: The number of batches.
        number: Which generation this is, from 1.
        parent: The value of the parent that these offspring come from.
        ones: That parent's number of ones.
        size: The number of offspring in all batches.
        best: The best offspring's value, even if it is worse than the parent's.
        better: How many offspring are better than the parent.
        equal: How many offspring are as good as the parent.
        winner: The index of the batch that holds the best offspring.
        allow_ties: `propose` may set it to False. Plus selection then refuses an equal offspring in
            this generation.
    """

    n: int
    lam: int

    _rates: Floats
    _sizes: Integers
    _bests: Floats
    _betters: Integers
    _equals: Integers
    batches: int = 0

    number: int = 0
    parent: float = 0.0
    ones: int = 0
    size: int = 0
    best: float = 0.0
    better: int = 0
    equal: int = 0
    winner: int = 0
    allow_ties: bool = True
    _room: int = 0  # evaluations left in the budget
    _shown: int = attrs.field(default=ALL, init=False)  # entries of the arrays
    _used: int = attrs.field(default=0, init=False)  # the most batches since `wipe`

    @property
    @unchecked
    def rates(self) -> Floats:
        return self._rates[: self._shown]

    @property
    @unchecked
    def sizes(self) -> Integers:
        return self._sizes[: self._shown]

    @property
    @unchecked
    def bests(self) -> Floats:
        return self._bests[: self._shown]

    @property
    @unchecked
    def betters(self) -> Integers:
        return self._betters[: self._shown]

    @property
    @unchecked
    def equals(self) -> Integers:
        return self._equals[: self._shown]

    def add(self, rate: float, size: int) -> None:
        """Order a batch of offspring. Call this from a controller's `propose`.

        Args:
            rate: Their mutation rate, from 0 to 1.
            size: How many to make. Fewer are made if the budget of evaluations runs out.

        Raises:
            ValueError: The rate or the size is impossible, or there are over max(λ, 4096) batches.
        """
        if not 0 <= rate <= 1:
            raise ValueError("the controller proposed a rate outside [0, 1]; clamp it")
        if size < 0 or size != int(size):
            raise ValueError("the controller proposed a batch size that is not 0, 1, 2, ...")
        if self.batches == len(self._rates):
            raise ValueError("the controller proposed more than max(lambda, 4096) batches")
        allowed = min(int(size), self._room - self.size)
        self._rates[self.batches] = rate
        self._sizes[self.batches] = allowed
        self.batches += 1
        self.size += allowed
        self._shown = max(self._shown, self.batches)


@attrs.define
class Progress:
    """A run so far, as a termination sees it. Fitness is not negated on a minimised problem.

    Attributes:
        generations: How many are complete.
        evaluations: The number of offspring so far, plus 1 for the first parent.
        fitness: The current parent's fitness.
        best_fitness: The best fitness that was ever sampled.
        last_improvement: The generation that first sampled it.
    """

    generations: int = 0
    evaluations: int = 0
    fitness: float = 0.0
    best_fitness: float = 0.0
    last_improvement: int = 0


def blank_generation(n: int, lam: int) -> Generation:
    capacity = max(lam, FEWEST_BATCHES)
    rates, bests = np.zeros(capacity), np.zeros(capacity)
    sizes, betters, equals = (np.zeros(capacity, np.int64) for _ in range(3))
    return Generation(n, lam, rates, sizes, bests, betters, equals)


@unchecked
def wipe(generation: Generation, n: int, lam: int) -> None:
    """Leave nothing of an earlier run."""
    generation.n, generation.lam, generation._shown = n, lam, ALL
    generation.best, generation.better, generation.equal, generation.winner = 0.0, 0, 0, 0
    for batch in range(generation._used):
        generation._rates[batch] = generation._bests[batch] = 0.0
        generation._sizes[batch] = generation._betters[batch] = generation._equals[batch] = 0
    generation._used = 0


def reopen(generation: Generation) -> None:
    """Make the generation ready for a controller's proposal."""
    generation.batches, generation.size, generation.allow_ties = 0, 0, True


def close(generation: Generation) -> None:
    """After the proposal: from now on, the arrays have an entry for each batch and no more."""
    generation._shown = generation.batches
    generation._used = max(generation._used, generation.batches)


def allow(generation: Generation, evaluations: int) -> None:
    """Say how many evaluations the budget has left."""
    generation._room = evaluations

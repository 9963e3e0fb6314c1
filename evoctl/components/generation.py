"""What the engine tells controllers, selections and terminations about a run."""

import attrs

from evoctl.components.arrays import Floats, Integers


@attrs.define
class Generation:
    """The offspring of one generation: a controller orders them with `add`, then reads the outcome.

    Larger values are always better here; on a minimised problem they are the negated fitness.
    """

    n: int
    lam: int  # the algorithm's λ

    # One entry for each batch, in the order of `add`. Entries from `batches` on mean nothing.
    rates: Floats
    sizes: Integers
    bests: Floats  # −∞ for an empty batch
    betters: Integers
    equals: Integers
    batches: int = 0

    number: int = 0  # 1 for the first generation
    parent: float = 0.0  # the value of the parent that these offspring come from
    ones: int = 0  # its number of ones
    size: int = 0  # offspring in all batches
    best: float = 0.0  # the best offspring's value, even if worse than the parent's
    better: int = 0  # offspring better than the parent
    equal: int = 0  # offspring as good as the parent
    winner: int = 0  # the batch that holds the best offspring
    allow_ties: bool = True  # `propose` may clear it: plus selection then needs a better offspring
    _room: int = 0  # evaluations left in the budget

    def add(self, rate: float, size: int) -> None:
        """Order a batch of `size` offspring, mutated at `rate`. A budget may shrink it."""
        if not 0 <= rate <= 1:
            raise ValueError("the controller proposed a rate outside [0, 1]; clamp it")
        if size < 0 or size != int(size):
            raise ValueError("the controller proposed a batch size that is not 0, 1, 2, ...")
        if self.batches == len(self.rates):
            raise ValueError("the controller proposed more than max(lambda, 4096) batches")
        allowed = min(int(size), self._room - self.size)
        self.rates[self.batches] = rate
        self.sizes[self.batches] = allowed
        self.batches += 1
        self.size += allowed


@attrs.define
class Progress:
    """A run so far. Fitness is in the problem's own sign."""

    generations: int = 0
    evaluations: int = 0
    fitness: float = 0.0  # of the current parent
    best_fitness: float = 0.0  # of all that was ever sampled
    last_improvement: int = 0  # the generation that sampled it


def reopen(generation: Generation) -> None:
    """Make the generation ready for a controller's proposal."""
    generation.batches, generation.size, generation.allow_ties = 0, 0, True


def allow(generation: Generation, evaluations: int) -> None:
    """Say how many evaluations the budget has left."""
    generation._room = evaluations

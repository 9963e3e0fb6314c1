"""Samples whole generations where the value grows with the number of leading ones.

An offspring's first flip decides: before the parent's first zero it is worse, at it better, after
it equal. Only the better ones, which share the parent's tail, and an accepted one are drawn.
"""

import math

import attrs
from numpy.random import Generator

from evoctl.components.arrays import Floats, Integers
from evoctl.components.generation import Generation
from evoctl.components.mutations import choose_positions, flip_each, flip_some
from evoctl.components.problems import next_zero
from evoctl.engine.ones_law import log_untouched, parts
from evoctl.engine.plugs import LawfulMutating
from evoctl.engine.samplers.ladder import Ladder, depth_of, tail_of
from evoctl.engine.samplers.offspring import OffspringSampler

NOT_DRAWN = -1  # as the winner's number of flips


@attrs.define(kw_only=True)
class PrefixLadder(Ladder):
    """Rung r holds the offspring whose first flip is r + 1 places before the first zero."""

    mutation: LawfulMutating
    values: Floats  # by number of leading ones
    level: int = -1
    rate: float = -1.0
    # The mutation: independent flips at p, at least one, or else exactly k flips.
    p: float = 0.0
    scale: float = 0.0  # the share of the former, over their probability at p
    k: int = 0
    fixed: float = 0.0  # the share of the latter

    def look_up(self, level: int, rate: float) -> None:
        if level != self.level or rate != self.rate:
            n = len(self.values) - 1
            self.level, self.worse_rungs, self.rate = level, level, rate
            self.p, some, self.k, self.fixed = parts(self.mutation, n, rate)
            self.scale = some / -math.expm1(log_untouched(n, self.p)) if some > 0 else 0.0
            independent, fixed = self.first_at(level)
            self.better = depth_of(independent + fixed)
            self.equal = max(depth_of(self.tail(-1)), self.better)

    def first_from(self, position: int) -> tuple[float, float]:
        """The probability of no flip before `position`, for each part of the mutation."""
        n = len(self.values) - 1
        some_later = -math.expm1(log_untouched(n - position, self.p))
        fixed = self.fixed
        for i in range(self.k):
            fixed *= max(n - position - i, 0) / (n - i)
        return self.scale * math.exp(log_untouched(position, self.p)) * some_later, fixed

    def first_at(self, position: int) -> tuple[float, float]:
        independent = self.scale * math.exp(log_untouched(position, self.p)) * self.p
        return independent, self.first_from(position)[1] * self.k / (
            len(self.values) - 1 - position
        )

    def value(self, rung: int) -> float:
        return float(self.values[self.level - 1 - rung])

    def tail(self, rung: int) -> float:
        independent, fixed = self.first_from(self.level - 1 - rung)
        return independent + fixed if rung < self.level - 1 else 1.0

    def find_worse(self, tail: float) -> int:
        first, last = 0, self.level - 1
        while first < last:
            middle = (first + last) // 2
            first, last = (middle + 1, last) if self.tail(middle) <= tail else (first, middle)
        return first

    def draw_first_at(self, position: int, flips: Integers, rng: Generator) -> int:
        n, (independent, fixed) = len(flips), self.first_at(position)
        if rng.random() * (independent + fixed) < fixed:
            choose_positions(position + 1, n, self.k - 1, flips, rng)
            flips[self.k - 1] = position
            return self.k
        flips[0] = position
        return flip_each(position + 1, n, self.p, flips, 1, rng)

    def draw_first_from(self, position: int, flips: Integers, rng: Generator) -> int:
        n, (independent, fixed) = len(flips), self.first_from(position)
        if rng.random() * (independent + fixed) < fixed:
            choose_positions(position, n, self.k, flips, rng)
            return self.k
        return flip_some(position, n, self.p, flips, rng) if position < n else 0


@attrs.define(kw_only=True)
class LeadingOnesSampler(OffspringSampler):
    ladder: PrefixLadder
    prefix: int = 0  # the parent's leading ones
    winning_rung: int = 0

    def level(self) -> int:
        return self.prefix

    def ties_are_idle(self, ones_matter: bool) -> bool:
        """Nobody has looked beyond the first zero, so those bits are uniform either way."""
        return not ones_matter

    def reset(self, rng: Generator) -> None:
        super().reset(rng)
        self.prefix = next_zero(self.seen, 0)

    def sample_batch(self, generation: Generation, batch: int, rng: Generator) -> int:
        ladder, rate, size = (
            self.ladder,
            float(generation.rates[batch]),
            int(generation.sizes[batch]),
        )
        if not ladder.pays(size, generation.n * rate):
            return super().sample_batch(generation, batch, rng)
        ladder.look_up(self.prefix, rate)
        depth, better, equal = ladder.draw(size, rng)
        if better:
            self.tally.clear()
            for _ in range(better):
                count = ladder.draw_first_at(self.prefix, self.flips, rng)
                self.consider(count, self.probe(count))
            self.close_batch(generation, batch, equal, rng)
            return 8 * better
        rung = -1 if equal else ladder.find_worse(tail_of(depth))
        ticket = 0.0
        if generation.batches > 1:
            above = tail_of(ladder.better) if equal else ladder.tail(rung - 1)
            ticket = (tail_of(depth) - above) / (ladder.tail(rung) - above)
        if self.report(generation, batch, ladder.value(rung), 0, equal, ticket):
            self.winner.count, self.winning_rung = NOT_DRAWN, rung
        return 8

    def accept(self, generation: Generation, rng: Generator) -> None:
        if self.winner.count == NOT_DRAWN:
            ladder = self.ladder
            ladder.look_up(self.prefix, float(generation.rates[generation.winner]))
            if self.winning_rung < 0:
                count = ladder.draw_first_from(self.prefix + 1, self.flips, rng)
            else:
                count = ladder.draw_first_at(self.prefix - 1 - self.winning_rung, self.flips, rng)
            self.winner.become(self.flips, count, self.probe(count))
        super().accept(generation, rng)
        for i in range(self.winner.count):
            self.prefix = min(self.prefix, int(self.winner.flips[i]))
        self.prefix = next_zero(self.seen, self.prefix)

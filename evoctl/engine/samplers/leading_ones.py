"""Samples whole generations where the value grows with the number of leading ones.

An offspring's first flip decides: before the parent's first zero it is worse, at it better, after
it equal. Only the better ones, which share the parent's tail, and an accepted one are drawn
in full.
"""

import math

import attrs
import numpy as np
from numpy.random import Generator

from evoctl.components.arrays import Bits, Floats, Integers
from evoctl.components.generation import Generation
from evoctl.components.mutations import (
    RESAMPLE,
    choose_positions,
    first_of_some,
    flip_each,
    flip_some,
    is_beyond,
    mean_gap,
)
from evoctl.components.problems import next_zero
from evoctl.engine.ones_law import log_untouched, parts
from evoctl.engine.plugs import LawfulMutating
from evoctl.engine.samplers.base import Sampler, Tally, draw_uniformly
from evoctl.engine.samplers.ladder import Ladder, depth_of, tail_of
from evoctl.marks import rarely_called

FEW = 16  # up to so many offspring, drawing each first flip is quicker than the ladder
# As an offspring's number of flips, where they are not drawn yet.
AFTER_FIRST = -1  # independent ones, behind a known first
ON_RUNG = -2  # any that fit its rung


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
        """The tails lie nearly on a line, or their logarithms do, so interpolating is quick."""
        low, high = -1, self.level - 1
        below, above = tail_of(self.equal), 1.0
        while high - low > 1:
            share = 0.5
            if 0 < below < tail < above:
                share = math.log(tail / below) / math.log(above / below)
            middle = min(max(low + int(share * (high - low) + 0.5), low + 1), high - 1)
            found = self.tail(middle)
            if found <= tail:
                low, below = middle, found
            else:
                high, above = middle, found
        return high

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


@attrs.define
class Offspring:
    flips: Integers
    count: int = 0
    first: int = 0  # its first flip, or its rung

    def become(self, other: "Offspring") -> None:
        self.count, self.first = other.count, other.first
        for i in range(other.count):
            self.flips[i] = other.flips[i]


@attrs.define(kw_only=True)
class LeadingOnesSampler(Sampler):
    ladder: PrefixLadder
    x: Bits
    drawn: Offspring
    leader: Offspring  # of the batch
    winner: Offspring  # of the generation
    tail_matters: bool  # else nobody can tell whether an equal offspring was accepted
    tally: Tally = attrs.Factory(Tally)
    prefix: int = 0  # the parent's leading ones

    @classmethod
    def of(
        cls, values: Floats, mutation: LawfulMutating, tail_matters: bool
    ) -> "LeadingOnesSampler":
        x, drawn, leader, winner = (np.zeros(len(values) - 1, np.int64) for _ in range(4))
        return cls(
            ladder=PrefixLadder(mutation=mutation, values=values),
            x=x,
            drawn=Offspring(drawn),
            leader=Offspring(leader),
            winner=Offspring(winner),
            tail_matters=tail_matters,
        )

    def level(self) -> int:
        return self.prefix

    def ties_are_idle(self, ones_matter: bool) -> bool:
        """Nobody has looked beyond the first zero, so those bits are uniform either way."""
        return not ones_matter

    def reset(self, rng: Generator) -> None:
        self.ones = draw_uniformly(self.x, rng)
        self.prefix = next_zero(self.x, 0)
        self.value = float(self.ladder.values[self.prefix])

    def sample_batch(self, generation: Generation, batch: int, rng: Generator) -> int:
        rate, size = float(generation.rates[batch]), int(generation.sizes[batch])
        self.tally.clear()
        if size > FEW or self.ladder.forced >= 0:
            return self.sample_many(generation, batch, rng)
        p, k = self.ladder.mutation.flip_law(rate)
        for _ in range(size):
            self.draw_first(p, k, rng)
            if self.drawn.first == self.prefix:
                self.consider_better(p, rng)
            else:
                self.consider(min(self.drawn.first, self.prefix))
        self.close_batch(generation, batch, self.tally.equal, rng)
        return size

    def draw_first(self, p: float, k: int, rng: Generator) -> None:
        drawn, n = self.drawn, len(self.x)
        drawn.count = AFTER_FIRST
        if k == RESAMPLE:
            drawn.first = first_of_some(n, p, rng)
        else:
            gap = rng.standard_exponential()
            drawn.first = n if is_beyond(gap, n, p) else _first_flip(gap, n, p)
        if drawn.first == n:
            drawn.count = min(k, n)
            choose_positions(0, n, drawn.count, drawn.flips, rng)
            for i in range(drawn.count):
                drawn.first = min(drawn.first, int(drawn.flips[i]))

    def draw_rest(self, offspring: Offspring, p: float, rng: Generator) -> None:
        if offspring.count == AFTER_FIRST:
            offspring.flips[0] = offspring.first
            offspring.count = flip_each(
                offspring.first + 1, len(self.x), p, offspring.flips, 1, rng
            )

    def consider(self, level: int) -> None:
        if self.tally.add(float(self.ladder.values[level]), self.value):
            self.leader.become(self.drawn)

    @rarely_called
    def consider_better(self, p: float, rng: Generator) -> None:
        self.draw_rest(self.drawn, p, rng)
        self.flip(self.drawn)
        level = next_zero(self.x, self.prefix)
        self.flip(self.drawn)
        self.consider(level)

    def flip(self, offspring: Offspring) -> None:
        for position in offspring.flips[: offspring.count]:
            self.x[position] ^= 1
            self.ones += 2 * int(self.x[position]) - 1

    def close_batch(self, generation: Generation, batch: int, equal: int, rng: Generator) -> None:
        tally = self.tally
        if self.report(
            generation, batch, tally.best, tally.better, equal, tally.ticket(generation, rng)
        ):
            self.winner.become(self.leader)

    @rarely_called
    def sample_many(self, generation: Generation, batch: int, rng: Generator) -> int:
        ladder = self.ladder
        ladder.look_up(self.prefix, float(generation.rates[batch]))
        depth, better, equal = ladder.draw(int(generation.sizes[batch]), rng)
        if better:
            for _ in range(better):
                self.drawn.count = ladder.draw_first_at(self.prefix, self.drawn.flips, rng)
                self.consider_better(ladder.p, rng)
            self.close_batch(generation, batch, equal, rng)
            return 8 * better
        rung = -1 if equal else ladder.find_worse(tail_of(depth))
        ticket = 0.0
        if generation.batches > 1:
            above = tail_of(ladder.better) if equal else ladder.tail(rung - 1)
            ticket = (tail_of(depth) - above) / (ladder.tail(rung) - above)
        if self.report(generation, batch, ladder.value(rung), 0, equal, ticket):
            self.winner.count, self.winner.first = ON_RUNG, rung
        return 8

    def would_move(self, generation: Generation) -> bool:
        return self.tail_matters | (generation.best != self.value)

    @rarely_called
    def accept(self, generation: Generation, rng: Generator) -> None:
        winner, ladder, rate = self.winner, self.ladder, float(generation.rates[generation.winner])
        if winner.count == ON_RUNG:
            ladder.look_up(self.prefix, rate)
            if winner.first < 0:
                winner.count = ladder.draw_first_from(self.prefix + 1, winner.flips, rng)
            else:
                winner.count = ladder.draw_first_at(
                    self.prefix - 1 - winner.first, winner.flips, rng
                )
        self.draw_rest(winner, ladder.mutation.flip_law(rate)[0], rng)
        self.flip(winner)
        for position in winner.flips[: winner.count]:
            self.prefix = min(self.prefix, int(position))
        self.prefix = next_zero(self.x, self.prefix)
        self.value = float(ladder.values[self.prefix])

    def parent(self, rng: Generator) -> Bits:
        return self.x.copy()


@rarely_called  # else its logarithm would be taken beforehand, needed or not
def _first_flip(gap: float, n: int, p: float) -> int:
    return int(min(gap * mean_gap(p), n))

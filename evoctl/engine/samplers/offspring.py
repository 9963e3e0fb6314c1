"""Draws every offspring, as a list of flips. It suits any problem and any mutation."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.random import Generator

from evoctl.components.arrays import Bits, Integers
from evoctl.components.generation import Generation
from evoctl.engine.evaluation import flip, read_only, value_chain
from evoctl.engine.landscape import Landscape
from evoctl.engine.plugs import Mutating, Scoring, Valuing
from evoctl.engine.samplers.base import Sampler, Tally, draw_uniformly


@attrs.define
class Offspring:
    flips: Integers
    count: int = 0
    raw: float = 0.0  # its value before the value transformations

    def become(self, flips: Integers, count: int, raw: float) -> None:
        for i in range(count):
            self.flips[i] = flips[i]
        self.count, self.raw = count, raw


@attrs.define(kw_only=True)
class OffspringSampler(Sampler):
    mutation: Mutating
    bits: Scoring
    values: Valuing
    x: Bits
    seen: Bits  # a read-only view of x
    flips: Integers
    stamps: Integers  # the last offspring that flipped each position
    leader: Offspring  # of the batch
    winner: Offspring  # of the generation
    tally: Tally = attrs.Factory(Tally)
    stamp: int = 0
    raw: float = 0.0

    @classmethod
    def of(cls, landscape: Landscape, **more: Any) -> Self:
        x, flips, stamps, leader, winner = (np.zeros(landscape.n, np.int64) for _ in range(5))
        return cls(
            values=Valuing(value_chain(landscape)),
            x=x,
            seen=read_only(x),
            flips=flips,
            stamps=stamps,
            leader=Offspring(leader),
            winner=Offspring(winner),
            **more,
        )

    def reset(self, rng: Generator) -> None:
        self.ones = draw_uniformly(self.x, rng)
        self.raw = self.bits.evaluate(self.seen)
        self.value = self.values.value(self.raw)

    def sample_batch(self, generation: Generation, batch: int, rng: Generator) -> int:
        rate, work = float(generation.rates[batch]), 0
        self.tally.clear()
        for _ in range(generation.sizes[batch]):
            count = self.mutation.mutate(self.seen, rate, self.flips, rng)
            self.consider(count, self.probe(count))
            work += 1 + count
        self.close_batch(generation, batch, self.tally.equal, rng)
        return work

    def probe(self, count: int) -> float:
        """The raw value of the offspring with the first `count` of `flips`."""
        flips = self.flip_checked(count)
        raw = self.bits.probe(self.seen, self.raw, flips)
        flip(self.x, flips)
        return raw

    def flip_checked(self, count: int) -> Integers:
        if not 0 <= count <= len(self.x):
            raise ValueError("mutate must return the number of flips, from 0 to n")
        flips = self.flips[:count]
        previous, ascend = -1, True
        for position in flips:
            if not 0 <= position < len(self.x):
                raise ValueError("mutate must write different positions, each from 0 to n - 1")
            self.x[position] ^= 1
            previous, ascend = position, ascend & (position > previous)
        if not ascend:
            self.require_different(flips)
        return flips

    def require_different(self, flips: Integers) -> None:
        self.stamp += 1
        for position in flips:
            if self.stamps[position] == self.stamp:
                raise ValueError("mutate must write different positions, but wrote one twice")
            self.stamps[position] = self.stamp

    def consider(self, count: int, raw: float) -> None:
        if self.tally.add(self.values.value(raw), self.value):
            self.leader.become(self.flips, count, raw)

    def close_batch(self, generation: Generation, batch: int, equal: int, rng: Generator) -> None:
        tally, leader = self.tally, self.leader
        ticket = tally.ticket(generation, rng)
        if self.report(generation, batch, tally.best, tally.better, equal, ticket):
            self.winner.become(leader.flips, leader.count, leader.raw)

    def accept(self, generation: Generation, rng: Generator) -> None:
        flips = self.winner.flips[: self.winner.count]
        for position in flips:
            self.x[position] ^= 1
            self.ones += 2 * int(self.x[position]) - 1
        self.bits.commit(self.seen, flips)
        self.raw, self.value = self.winner.raw, self.values.value(self.winner.raw)

    def parent(self, rng: Generator) -> Bits:
        return self.x.copy()

"""Evaluates bit strings through a landscape's stages.

A chain of bit stages leads to the problem's raw value, and a chain of value stages from there to
the engine's value. Chains are nested objects, so that the compiler sees every link.
"""

import inspect
from typing import Any, Protocol

import attrs
import numpy as np

from evoctl.components.arrays import Bits, Integers
from evoctl.components.base import offers
from evoctl.components.problems import Problem, TalliedProblem
from evoctl.components.transformations import BitTransformation, ValueTransformation
from evoctl.engine.landscape import Landscape
from evoctl.engine.streams import Stream
from evoctl.engine.values import real

COPIES_PER_RETALLY = 256  # copying this many counts takes about as long as undoing one flip


class BitChain(Protocol):
    """From bits to the problem's raw value. In each method, `x` already has the `flips`."""

    def evaluate(self, x: Bits) -> float:
        """The raw value of `x`, which becomes the parent."""

    def probe(self, x: Bits, before: float, flips: Integers) -> float:
        """The raw value of an offspring of the parent, whose own is `before`."""

    def commit(self, x: Bits, flips: Integers) -> None:
        """An offspring becomes the parent."""

    def innermost(self, x: Bits) -> Bits:
        """What the problem would see of `x`."""


class ValueChain(Protocol):
    def value(self, raw: float) -> float:
        """The engine's value, for which larger is better."""


def flip(x: Bits, flips: Integers) -> None:
    for position in flips:
        if not 0 <= position < len(x):
            raise ValueError("apply_flips must list positions of y")
        x[position] ^= 1


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


@attrs.frozen
class Whole:
    """The end of a bit chain."""

    problem: Problem

    def evaluate(self, x: Bits) -> float:
        return real(self.problem.evaluate(x))

    def probe(self, x: Bits, before: float, flips: Integers) -> float:
        return self.evaluate(x)

    def commit(self, x: Bits, flips: Integers) -> None:
        pass

    def innermost(self, x: Bits) -> Bits:
        return x


@attrs.frozen
class Incremental(Whole):
    def probe(self, x: Bits, before: float, flips: Integers) -> float:
        return real(self.problem.evaluate_flips(x, before, flips))


@attrs.define
class Tallying:
    """The end of a bit chain that keeps the parent's counts, and makes one flip at a time."""

    problem: TalliedProblem
    most_flips: int
    y: Bits  # the parent, or a string on the way from it to an offspring
    seen: Bits  # a read-only view of y
    counts: Integers  # of the parent
    spare: Integers

    @classmethod
    def of(cls, problem: TalliedProblem) -> "Tallying":
        y = np.zeros(problem.n, np.int64)
        counts, spare = np.zeros((2, problem.tally_length()), np.int64)
        return cls(problem, int(problem.most_retallies()), y, read_only(y), counts, spare)

    def walk(self, counts: Integers, flips: Integers) -> None:
        for position in flips:
            self.y[position] ^= 1
            self.problem.retally(self.seen, counts, position)

    def recount(self, x: Bits, counts: Integers) -> None:
        counts.fill(0)
        self.problem.tally(x, counts)

    def evaluate(self, x: Bits) -> float:
        self.y[:] = x
        self.recount(x, self.counts)
        return real(self.problem.value(self.counts))

    def probe(self, x: Bits, before: float, flips: Integers) -> float:
        if len(flips) > self.most_flips:
            self.recount(x, self.spare)
        elif len(self.counts) <= COPIES_PER_RETALLY * len(flips):
            for i in range(len(self.counts)):
                self.spare[i] = self.counts[i]
            self.walk(self.spare, flips)
            flip(self.y, flips)
        else:
            self.walk(self.counts, flips)
            raw = real(self.problem.value(self.counts))
            self.walk(self.counts, flips)  # and back
            return raw
        return real(self.problem.value(self.spare))

    def commit(self, x: Bits, flips: Integers) -> None:
        if len(flips) > self.most_flips:
            flip(self.y, flips)
            self.recount(x, self.counts)
        else:
            self.walk(self.counts, flips)

    def innermost(self, x: Bits) -> Bits:
        return x


@attrs.define
class Noisy:
    """The end of a bit chain, for a problem that draws from the run's generator."""

    problem: Any
    stream: Stream

    def evaluate(self, x: Bits) -> float:
        return real(self.problem.evaluate(x, self.stream.rng))

    def probe(self, x: Bits, before: float, flips: Integers) -> float:
        return self.evaluate(x)

    def commit(self, x: Bits, flips: Integers) -> None:
        pass

    def innermost(self, x: Bits) -> Bits:
        return x


@attrs.define
class Remapped:
    """A bit transformation in front of the rest of the chain."""

    transformation: BitTransformation
    rest: BitChain
    y: Bits  # the parent, transformed
    seen: Bits  # a read-only view of y
    spare: Bits
    changed: Integers

    def mend(self, x: Bits, flips: Integers) -> int:
        self.transformation.apply(x, self.spare)
        count = 0
        for position in range(len(self.y)):
            if self.y[position] != self.spare[position]:
                self.y[position] = self.spare[position]
                self.changed[count] = position
                count += 1
        return count

    def evaluate(self, x: Bits) -> float:
        self.transformation.apply(x, self.y)
        return self.rest.evaluate(self.seen)

    def probe(self, x: Bits, before: float, flips: Integers) -> float:
        changed = self.changed[: self.mend(x, flips)]
        raw = self.rest.probe(self.seen, before, changed)
        flip(self.y, changed)
        return raw

    def commit(self, x: Bits, flips: Integers) -> None:
        self.rest.commit(self.seen, self.changed[: self.mend(x, flips)])

    def innermost(self, x: Bits) -> Bits:
        self.transformation.apply(x, self.y)
        return self.rest.innermost(self.seen)


@attrs.define
class IncrementallyRemapped(Remapped):
    def mend(self, x: Bits, flips: Integers) -> int:
        count = self.transformation.apply_flips(x, self.y, flips, self.changed)
        if not 0 <= count <= len(self.y):
            raise ValueError("apply_flips must return the number of positions that changed")
        return count


def is_noisy(problem: Problem) -> bool:
    code = getattr(inspect.unwrap(problem.evaluate), "__code__", None)
    return code is not None and code.co_varnames[2 : code.co_argcount] == ("rng",)


def bit_chain(landscape: Landscape, stream: Stream) -> BitChain:
    problem = landscape.bare
    chain: BitChain = Incremental(problem) if offers(problem, "evaluate_flips") else Whole(problem)
    if isinstance(problem, TalliedProblem) and offers(problem, "retally"):
        chain = chain if offers(problem, "evaluate_batch") else Tallying.of(problem)
    if is_noisy(problem):
        chain = Noisy(problem, stream)
    for stage, length in reversed(landscape.bit_stages):
        link = IncrementallyRemapped if offers(stage, "apply_flips") else Remapped
        y, spare, changed = (np.zeros(size, np.int64) for size in (length, length, length + 1))
        chain = link(stage, chain, y, read_only(y), spare, changed)
    return chain


@attrs.frozen
class Signed:
    """The end of a value chain."""

    sign: float

    def value(self, raw: float) -> float:
        return self.sign * raw


@attrs.frozen
class Reshaped:
    transformation: ValueTransformation
    largest: float
    rest: ValueChain

    def value(self, raw: float) -> float:
        return self.rest.value(real(self.transformation.apply(raw, self.largest)))


def value_chain(landscape: Landscape) -> ValueChain:
    chain: ValueChain = Signed(landscape.sign)
    for stage, largest in reversed(landscape.value_stages):
        chain = Reshaped(stage, largest, chain)
    return chain

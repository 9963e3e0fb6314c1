"""Small controllers and problems, written as a student would, with no thought for the compiler."""

import dataclasses
import functools
import math
from collections import namedtuple

import attrs
import numpy as np

import evoctl
from evoctl import AdaptiveController, Controller, Problem

RATES = [0.5, 1, 2, 4]
Item = namedtuple("Item", ["weight", "value"])


@attrs.frozen
class RandomChoice(Controller):
    def update(self, state, generation, rng):
        state.rate = rng.choice(RATES) / generation.n


@attrs.frozen
class RandomWalk(AdaptiveController):
    def update(self, state, generation, rng):
        step = [0.5, 1.0, 2.0][rng.integers(3)]
        state.rate = np.clip(state.rate * step, self.p_min, self.p_max)


@attrs.frozen
class Cosine(Controller):
    period: int = 50

    def update(self, state, generation, rng):
        phase = (generation.number % self.period) / self.period
        state.rate = (1 + 1.5 * (1 + math.cos(math.pi * phase))) / generation.n


@attrs.frozen
class Schedule(Controller):
    steps: tuple = ((0, 4), (20, 2.5), (60, 1))

    def update(self, state, generation, rng):
        for start, strength in self.steps:
            if generation.number >= start:
                state.rate = strength / generation.n


@dataclasses.dataclass
class Arms:
    counts: np.ndarray
    rewards: np.ndarray
    arm: int = 0


@attrs.frozen
class UCB(Controller):
    def start(self, setting):
        return Arms(np.zeros(len(RATES)), np.zeros(len(RATES)))

    def propose(self, state, generation, rng):
        if 0 in state.counts:
            state.arm = int(np.argmin(state.counts))
        else:
            bonus = np.sqrt(2 * np.log(state.counts.sum()) / state.counts)
            state.arm = np.argmax(state.rewards / state.counts + bonus)
        generation.add(RATES[state.arm] / generation.n, generation.lam)

    def update(self, state, generation, rng):
        state.counts[state.arm] += 1
        state.rewards[state.arm] += generation.better / generation.size


@attrs.frozen
class Softmax(UCB):
    def propose(self, state, generation, rng):
        state.rewards *= 0.99
        p = np.exp(state.rewards - state.rewards.max())
        p /= p.sum()
        state.arm = rng.choice(len(p), p=p)
        generation.add(RATES[state.arm] / generation.n, generation.lam)


@attrs.frozen
class Thompson(UCB):
    def propose(self, state, generation, rng):
        draws = [
            rng.beta(1 + wins, 1 + tries - wins)
            for wins, tries in zip(state.rewards, state.counts, strict=True)
        ]
        state.arm = draws.index(max(draws))
        generation.add(RATES[state.arm] / generation.n, generation.lam)


class Window:
    def __init__(self, rate, length):
        self.rate = rate
        self.recent = np.zeros(length, dtype=bool)
        self.mean = 0.0


@attrs.frozen
class SlidingFifth(AdaptiveController):
    def start(self, setting):
        return Window(self.p_init, 10)

    def update(self, state, generation, rng):
        state.recent = np.roll(state.recent, 1)
        state.recent[0] = generation.better > 0
        state.mean = np.mean(state.recent)
        state.rate = self.clamp(state.rate * (1.2 if state.mean > 1 / 5 else 0.9))


@attrs.frozen
class Tournament(AdaptiveController):
    def propose(self, state, generation, rng):
        for factor in (0.5, 1, 2):
            generation.add(self.clamp(factor * state.rate), max(1, generation.lam // 3))

    def update(self, state, generation, rng):
        if any(count > 0 for count in generation.betters):
            best = max(range(generation.batches), key=lambda i: generation.bests[i])
            state.rate = generation.rates[best]


@attrs.frozen
class FitnessDependent(Controller):
    def propose(self, state, generation, rng):
        distance = generation.n - generation.parent
        if (rate := math.log(generation.lam) / math.log(math.e * generation.n / distance)) < 1:
            rate = 1
        generation.add(min(rate / generation.n, 1 / 2), generation.lam)

    def update(self, state, generation, rng):
        pass


@attrs.frozen
class Trap(Problem):
    k: int = 4

    def evaluate(self, x):
        total = 0
        for i in range(0, self.n, self.k):
            ones = sum(x[i : i + self.k])
            total += self.k if ones == self.k else self.k - 1 - ones
        return total


@attrs.frozen
class RoyalRoad(Problem):
    def evaluate(self, x):
        return 4 * sum(all(block) for block in x.reshape(-1, 4))


@attrs.frozen
class Knapsack(Problem):
    @functools.cached_property
    def items(self):
        return [Item(i % 7 + 1, 1.5 * (i % 5)) for i in range(self.n)]

    def evaluate(self, x):
        weight = sum(item.weight for item, bit in zip(self.items, x, strict=True) if bit)
        value = sum(item.value * bit for item, bit in zip(self.items, x, strict=True))
        return value if weight <= self.n else -weight


@attrs.frozen
class Cut(Problem):
    @functools.cached_property
    def edges(self):
        return [(i, (3 * i + 1) % self.n, 1 + i / 4) for i in range(self.n)]

    def evaluate(self, x):
        return sum(w for u, v, w in self.edges if x[u] != x[v])


@attrs.frozen
class Clauses(Problem):
    @functools.cached_property
    def clauses(self):
        rng = np.random.default_rng(0)
        signs = rng.choice([-1, 1], size=(40, 3))
        return (signs * rng.integers(1, self.n + 1, size=(40, 3))).tolist()

    def evaluate(self, x):
        satisfied = 0
        for clause in self.clauses:
            if any((literal > 0) == bool(x[abs(literal) - 1]) for literal in clause):
                satisfied += 1
        return satisfied


@attrs.frozen
class Sphere(Problem):
    maximize = False

    def decode(self, bits):
        return -5 + 10 * np.dot(bits, 2 ** np.arange(len(bits))) / (2 ** len(bits) - 1)

    def evaluate(self, x):
        return sum(self.decode(part) ** 2 for part in np.split(x, 3))


@attrs.frozen
class Autocorrelation(Problem):
    def evaluate(self, x):
        s = 2 * x - 1
        energy = sum(np.dot(s[:-k], s[k:]) ** 2 for k in range(1, self.n))
        return self.n**2 / (2 * energy)


@attrs.frozen
class Lattice(Problem):
    def evaluate(self, x):
        grid = x.reshape(4, -1)
        return np.sum(grid == np.roll(grid, 1, axis=0)) + np.sum(grid[:, 1:] == grid[:, :-1])


@attrs.frozen
class LongestRun(Problem):
    def evaluate(self, x):
        best = run = 0
        for bit in x:
            run = run + 1 if bit else 0
            best = max(best, run)
        return best + np.count_nonzero(x) / (self.n + 1)


@attrs.frozen
class Quadratic(Problem):
    @functools.cached_property
    def q(self):
        return np.triu(np.random.default_rng(1).integers(-5, 6, (self.n, self.n)))

    def evaluate(self, x):
        return float(x @ self.q @ x) - 0.1 * np.linalg.norm(x)


@attrs.frozen
class Swap(evoctl.Mutation):
    def mutate(self, x, rate, flips, rng):
        ones, zeros = np.where(x == 1)[0], np.where(x == 0)[0]
        if len(ones) == 0 or len(zeros) == 0:
            return 0
        flips[:2] = [rng.choice(ones), rng.choice(zeros)]
        return 2


@attrs.frozen
class Masked(evoctl.Mutation):
    def mutate(self, x, rate, flips, rng):
        (chosen,) = np.nonzero(rng.random(len(x)) < rate)
        flips[: chosen.size] = chosen
        return chosen.size

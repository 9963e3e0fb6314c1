"""One generation where the value depends on the number of ones alone."""

import attrs

from evoctl.components.arrays import Floats, Integers
from evoctl.engine.ones_law import OnesLaw
from evoctl.engine.samplers.ladder import depth_of
from evoctl.theory.steps.base import Step, quick_tail


@attrs.define(kw_only=True)
class OnesStep(Step):
    law: OnesLaw
    places: Integers  # by number of ones: its place on its plateau
    open: Floats  # by column: the probability that no offspring had any of the values so far
    won: Floats  # by column: the probability that the best offspring has the latest value

    def take(self, level: int, order: float, first: int, end: int) -> None:
        """Goes through the offspring's values, from the best down to the parent's."""
        law, parent = self.law, self.law.values[level]
        law.compute(level, order)
        for column in range(first, end):
            self.leave[column], self.cost[column], self.open[column] = 0.0, 1.0, 1.0
            for place in range(self.moves.shape[1]):
                self.moves[column, place] = 0.0
        entry, tail = 0, 0.0
        while entry < law.count and first < end and tail < 1:
            value = law.values[law.levels[entry]]
            if value < parent or (value == parent and self.moves.shape[1] == 0):
                return
            stop, chance = self.group(entry)
            width = depth_of(chance / (1 - tail))
            for column in range(first, end):
                self.won[column] = self.open[column] * quick_tail(self.lams[column] * width)
                self.open[column] -= self.won[column]
            for i in range(entry, stop):
                if value > parent:
                    self.climb(law.levels[i], law.chances[i] / chance, first, end)
                elif law.levels[i] != level:
                    self.drift(law.levels[i], law.chances[i] / chance, first, end)
            entry, tail = stop, tail + chance
            while first < end and self.open[end - 1] <= law.cutoff:  # large λ are done first
                end -= 1

    def group(self, entry: int) -> tuple[int, float]:
        """Where the law's entries with this entry's value stop, and their probability."""
        law, stop, chance = self.law, entry, 0.0
        while stop < law.count and law.values[law.levels[stop]] == law.values[law.levels[entry]]:
            chance += law.chances[stop]
            stop += 1
        return stop, chance

    def climb(self, to: int, share: float, first: int, end: int) -> None:
        for column in range(first, end):
            chance = share * self.won[column]
            self.leave[column] += chance
            self.cost[column] += chance * self.times[to, column] if chance > 0 else 0.0

    def drift(self, to: int, share: float, first: int, end: int) -> None:
        for column in range(first, end):
            self.moves[column, self.places[to]] = share * self.won[column]

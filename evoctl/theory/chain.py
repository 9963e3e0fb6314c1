"""The Markov chain of the (1+λ) EA on the number of ones, solved from the best value down."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from evoctl.compiler.compiled import Compiled
from evoctl.compiler.failures import Uncompilable
from evoctl.compiler.machine import Machine
from evoctl.components.arrays import Floats, Integers
from evoctl.components.base import Component, lapse, offers
from evoctl.components.mutations import Mutation, Standard
from evoctl.engine.algorithm import Setup
from evoctl.engine.claims.plus import accepts_ties
from evoctl.engine.ones_law import NEGLIGIBLE, OnesLaw, parts
from evoctl.engine.plugs import LawfulMutating
from evoctl.engine.starts import Start
from evoctl.errors import InputError
from evoctl.inspection.fingerprint import fingerprint
from evoctl.limits import MAX_THEORY_NUMBERS, MAX_THEORY_STEPS
from evoctl.theory.plateaus import FOREVER, best_choices, hitting_times
from evoctl.theory.step import Step

FINEST = 1e-280  # the cutoff for a second pass, where runs are long enough to meet rare events
LONG = 1e15
ENDLESS = 1e100


def obstacle(setup: Setup) -> str | None:
    """Why the setup has no chain that can be solved, whatever its controller."""
    landscape, algorithm = setup.landscape, setup.algorithm
    if algorithm.crossover or algorithm.reevaluate or landscape.is_noisy or landscape.is_moving:
        return "it covers no crossover, noise, change or re-evaluation"
    if setup.seeded_by_run:
        return "each run has an instance of its own"
    if landscape.by_ones is None:
        why = _why(landscape.bare, "values_by_ones")
        return f"the fitness is not a function of the number of ones{why}"
    if not offers(algorithm.mutation, "flip_law"):
        return f"the mutation states no flip_law{_why(algorithm.mutation, 'flip_law')}"
    if accepts_ties(algorithm.selection, landscape.by_ones) is None:
        return "the selection is not plus"
    return None


def _why(component: Component, shortcut: str) -> str:
    reason = lapse(component, shortcut)
    return f" ({reason.removesuffix('.')})" if reason else ""


@attrs.frozen(eq=False)
class Chain:
    values: Floats  # by number of ones; larger is better
    goal: float
    mutation: Mutation
    accept_ties: bool
    start: int = -1  # the first parent's number of ones, unless it is uniform

    @classmethod
    def of(cls, setup: Setup) -> "Chain":
        if reason := obstacle(setup):
            raise InputError(f"exact theory does not apply: {reason}.")
        values, algorithm = setup.landscape.by_ones, setup.algorithm
        assert values is not None
        ties = bool(accepts_ties(algorithm.selection, values))
        return cls(values, setup.goal, algorithm.mutation, ties, Start.of(algorithm.start).ones)

    @property
    def n(self) -> int:
        return len(self.values) - 1

    @property
    def key(self) -> str:
        return fingerprint((self.values, self.goal, self.mutation, self.accept_ties, self.start))

    @functools.cached_property
    def plateaus(self) -> tuple[Integers, Integers, Integers]:
        """The unsolved numbers of ones, best first; where each plateau starts; and its size."""
        order = np.argsort(-self.values, kind="stable")
        order = order[self.values[order] < self.goal]
        starts = np.flatnonzero(np.diff(self.values[order], prepend=math.inf))
        return order, starts, np.diff(starts, append=len(order))

    def require_affordable(self, rates: Floats, lams: int, optimise: bool) -> None:
        order, sizes = self.plateaus[0], self.plateaus[2].astype(float)
        laws = [parts(LawfulMutating(self.mutation), self.n, rate) for rate in rates.tolist()]
        widths = sum(20 + 24 * math.sqrt(self.n * p * (1 - p)) + 2 * k for p, _, k, _ in laws)
        walking = len(order) * (2000 + widths * (1.5 + lams / 6))
        solving = (
            float((sizes**3).sum()) * lams * (1 if optimise else len(rates) / 8) * self.accept_ties
        )
        widest = int(sizes.max(initial=1))
        if solving > MAX_THEORY_STEPS or widest**2 * max(len(rates), lams) > MAX_THEORY_NUMBERS:
            fits = min(
                math.sqrt(MAX_THEORY_NUMBERS / max(len(rates), lams)),
                widest * min(MAX_THEORY_STEPS / (solving + 1), 1) ** 0.5,
            )
            raise InputError(
                f"a plateau of {widest:,} numbers of ones is too wide for exact theory. "
                f"Plateaus up to about {int(fits):,} would fit."
            )
        if walking > MAX_THEORY_STEPS or self.n * lams > MAX_THEORY_NUMBERS:
            fits = min(
                self.n * min(MAX_THEORY_STEPS / walking, 1) ** 0.7, MAX_THEORY_NUMBERS / lams
            )
            raise InputError(
                f"n = {self.n:,} is too large for exact theory with {len(rates)} rate(s) and "
                f"{lams} "
                f"value(s) of lambda. About n = {int(float(f'{0.9 * fits:.2g}')):,} would fit."
            )

    def static(self, rates: Floats, lams: Sequence[int]) -> Floats:
        """The expected generations for each [rate, λ]."""
        self.require_affordable(rates, len(lams), optimise=False)
        widest = self.plateaus[2].max(initial=1)
        at_once = max(int(MAX_THEORY_NUMBERS / (len(lams) * max(self.n, widest**2))), 1)

        def solve(cutoff: float) -> Floats:
            parts = [rates[i : i + at_once] for i in range(0, len(rates), at_once)]
            return np.concatenate([self._static(part, lams, cutoff) for part in parts])

        expected = solve(NEGLIGIBLE)
        return _or_infinite(solve(FINEST) if expected.min(0).max() > LONG else expected)

    def optimal(self, rates: Floats, lams: Sequence[int]) -> tuple[Floats, Floats]:
        """The best of `rates` for each [ones, λ], and the expected generations for each λ."""
        self.require_affordable(rates, len(lams), optimise=True)
        policy, expected = self._optimal(rates, lams, NEGLIGIBLE)
        if expected.max() > LONG:
            policy, expected = self._optimal(rates, lams, FINEST)
        return policy, _or_infinite(expected)

    def _static(self, rates: Floats, lams: Sequence[int], cutoff: float) -> Floats:
        times = np.zeros((self.n + 1, len(rates), len(lams)))
        for levels, peers, tie, leave, cost in self._steps(rates, lams, cutoff, times):
            if len(levels) == 1 or not self.accept_ties:
                times[levels] = _alone(leave, cost)
            else:
                moves = np.einsum("irl,irj->rlij", tie, peers)
                solved = hitting_times(moves, np.moveaxis(leave, 0, -1), np.moveaxis(cost, 0, -1))
                times[levels] = np.moveaxis(solved, -1, 0)
        return self._from_the_start(times)

    def _optimal(self, rates: Floats, lams: Sequence[int], cutoff: float) -> tuple[Floats, Floats]:
        times = np.zeros((self.n + 1, 1, len(lams)))
        policy = np.full((self.n + 1, len(lams)), math.nan)
        for levels, peers, tie, leave, cost in self._steps(rates, lams, cutoff, times):
            if len(levels) == 1 or not self.accept_ties:
                options = _alone(leave, cost)
                choice, times[levels, 0] = options.argmin(1), options.min(1)
            else:
                choice, times[levels, 0] = best_choices(peers, tie, leave, cost)
            policy[levels] = rates[choice]
        return policy, self._from_the_start(times)[0]

    def _steps(
        self, rates: Floats, lams: Sequence[int], cutoff: float, times: Floats
    ) -> Iterator[tuple[Integers, Floats, Floats, Floats, Floats]]:
        """Each plateau, best first, with its steps. The caller fills in `times` as it goes."""
        order, starts, sizes = self.plateaus
        widest = int(sizes.max(initial=1))
        places = np.zeros(self.n + 1, np.int64)
        places[order] = np.arange(len(order)) - np.repeat(starts, sizes)
        shape = len(rates), len(lams)
        step = Step(
            law=OnesLaw.of(self.mutation, self.values, cutoff),
            rates=rates.copy(),
            lams=np.array(lams, dtype=float),
            ones=np.zeros(1, np.int64),
            times=times,
            leave=np.zeros(shape),
            cost=np.zeros(shape),
            tie=np.zeros(shape),
            peers=np.zeros((len(rates), widest)),
            places=places,
        )
        machine = Machine(step)
        if self.n * len(rates) > 2000:  # below that, loading the compiler takes longer
            with contextlib.suppress(Uncompilable):
                machine = Compiled(step)
        peers = np.zeros((widest, *step.peers.shape))
        tie, leave, cost = np.zeros((3, widest, *shape))
        for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
            levels = order[start : start + size]
            for i in range(size):
                step.ones[0] = levels[i]
                machine.advance()
                peers[i], tie[i], leave[i], cost[i] = step.peers, step.tie, step.leave, step.cost
            yield levels, peers[:size, :, :size], tie[:size], leave[:size], cost[:size]

    def _from_the_start(self, times: Floats) -> Floats:
        if self.start >= 0:
            return times[self.start]
        law = OnesLaw.of(Standard(), self.values, FINEST)
        law.compute(0, 0.5)
        return np.tensordot(law.chances[: law.count], times[law.levels[: law.count]], axes=1)


def _alone(leave: Floats, cost: Floats) -> Floats:
    return cost / np.maximum(leave, cost / FOREVER)


def _or_infinite(expected: Floats) -> Floats:
    return np.where(expected < ENDLESS, expected, math.inf)

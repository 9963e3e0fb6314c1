"""Controllers from the literature that a new one has to face."""

import math

import attrs
from numpy.random import Generator

from evoctl.components.controllers.base import AdaptiveController, Controller, RateState, Setting
from evoctl.components.generation import Generation
from evoctl.components.parameters import parameter
from evoctl.limits import MAX_LAMBDA


@attrs.frozen
class LogNormal(AdaptiveController[RateState]):
    """Self-adaptation: each offspring draws its own rate, and the best one's is kept.

    p′ = 1/(1 + (1−p)/p · exp(`tau`·N(0,1))) (Bäck and Schütz 1996).

    Args:
        tau: How widely the offspring's rates p′ spread around p.
    """

    tau: float = parameter(0.22, above=0, at_most=10)

    def propose(self, state: RateState, generation: Generation, rng: Generator) -> None:
        odds = (1 - state.rate) / state.rate
        for _ in range(generation.lam):
            rate = 1 / (1 + odds * math.exp(self.tau * rng.standard_normal()))
            generation.add(self.clamp(rate), 1)

    def update(self, state: RateState, generation: Generation, rng: Generator) -> None:
        state.rate = generation.rates[generation.winner]


@attrs.define
class StagnationState:
    strength: int = 1
    failures: int = 0


@attrs.frozen
class StagnationDetection(Controller[StagnationState]):
    """Mutates at r/n, and raises r once an improvement r flips away has become unlikely.

    That is after 2·(en/r)^r·ln(n·`confidence`) offspring without one, up to r = n/2. An improvement
    resets r to 1, and ties are accepted only while r is 1 (Rajabi and Witt 2020).

    Args:
        confidence: The paper's R. The larger it is, the longer each r is tried.
    """

    confidence: float = parameter("n", at_least=1)

    def start(self, setting: Setting) -> StagnationState:
        return StagnationState()

    def propose(self, state: StagnationState, generation: Generation, rng: Generator) -> None:
        generation.add(state.strength / generation.n, generation.lam)
        generation.allow_ties = state.strength == 1

    def update(self, state: StagnationState, generation: Generation, rng: Generator) -> None:
        n, r = generation.n, state.strength
        state.failures += generation.size
        if generation.better > 0:
            state.strength, state.failures = 1, 0
        elif state.failures > 2 * math.pow(math.e * n / r, r) * math.log(n * self.confidence):
            state.strength, state.failures = min(r + 1, max(n // 2, 1)), 0


@attrs.define
class SizeState:
    size: float


@attrs.frozen
class SelfAdjustingLambda(Controller[SizeState]):
    """Controls λ at a fixed rate `p`: λ/F after a better offspring, else λ·F^(1/s).

    λ starts at the algorithm's and is rounded when used. With comma selection, this is the
    self-adjusting (1,λ) EA (Hevia Fajardo and Sudholt 2021).

    Args:
        p: The mutation rate.
        factor: F, above 1.
        success_rate: s. λ holds steady if one generation in s + 1 has a better offspring.
        lambda_max: The largest λ.
    """

    p: float = parameter("1/n", above=0, at_most=1)
    factor: float = parameter(1.5, above=1, at_most=100)
    success_rate: float = parameter(1, at_least=0.01)
    lambda_max: float = parameter(MAX_LAMBDA, at_least=1, at_most=MAX_LAMBDA)

    def start(self, setting: Setting) -> SizeState:
        return SizeState(size=min(setting.lam, self.lambda_max))

    def propose(self, state: SizeState, generation: Generation, rng: Generator) -> None:
        generation.add(self.p, int(state.size + 0.5))

    def update(self, state: SizeState, generation: Generation, rng: Generator) -> None:
        if generation.better > 0:
            state.size = max(state.size / self.factor, 1.0)
        else:
            growth = math.pow(self.factor, 1 / self.success_rate)
            state.size = min(state.size * growth, self.lambda_max)

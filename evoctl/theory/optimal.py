"""The controller that plays the optimal policy."""

import functools

import attrs
import numpy as np
from numpy.random import Generator

from evoctl.components.arrays import Floats
from evoctl.components.controllers.base import Controller, Setting
from evoctl.components.generation import Generation
from evoctl.components.parameters import parameter
from evoctl.engine.algorithm import Algorithm, Setup
from evoctl.engine.scene import read_only
from evoctl.errors import ParameterError
from evoctl.theory.chain import Chain
from evoctl.theory.policies import optimal_policies, rate_grid


@attrs.define
class PolicyState:
    rates: Floats  # by number of ones


@attrs.frozen
class Optimal(Controller[PolicyState]):
    """The best rate in [`p_min`, `p_max`] for the parent's number of ones, computed exactly.

    It knows the problem, so it is a yardstick and no rival. It applies where `optimal_policy` does,
    and docs/theory.md says what it bounds.

    Args:
        p_min: The lowest rate that it may choose.
        p_max: The highest.
    """

    p_min: float = parameter("min(1/n^2, 1/2)", at_least=1e-30, at_most=1)
    p_max: float = parameter(0.5, above=0, at_most=1)

    def check_setting(self, setting: Setting) -> None:
        if self.p_min > self.p_max:
            raise ParameterError("p_min", f"is above p_max = {self.p_max:g}. Lower it.")
        _chain(setting).require_affordable(rate_grid(setting.n, self.p_min, self.p_max), 1, True)

    def start(self, setting: Setting) -> PolicyState:
        return PolicyState(_rates(setting, self.p_min, self.p_max))

    def propose(self, state: PolicyState, generation: Generation, rng: Generator) -> None:
        generation.add(state.rates[generation.ones], generation.lam)

    def update(self, state: PolicyState, generation: Generation, rng: Generator) -> None:
        pass


def _chain(setting: Setting) -> Chain:
    algorithm = Algorithm(
        mutation=setting.mutation,
        crossover=setting.crossover,
        selection=setting.selection,
        lam=setting.lam,
    )
    return Chain.of(Setup.of(setting.problem, algorithm))


@functools.lru_cache(maxsize=4)  # the runs of a cell share one Setting object
def _rates(setting: Setting, p_min: float, p_max: float) -> Floats:
    policies = optimal_policies(_chain(setting), rate_grid(setting.n, p_min, p_max), [setting.lam])
    return read_only(np.nan_to_num(policies[setting.lam].rates, nan=p_min))

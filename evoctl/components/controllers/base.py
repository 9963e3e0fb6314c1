"""The interface of a controller."""

from abc import abstractmethod
from typing import Any, Generic, Protocol, cast

import attrs
from numpy.random import Generator
from typing_extensions import TypeVar

from evoctl.components.base import Component, shortcut
from evoctl.components.generation import Generation
from evoctl.components.mutations import Mutation
from evoctl.components.parameters import parameter
from evoctl.components.problems import Problem
from evoctl.components.selections import Selection
from evoctl.errors import ParameterError


@attrs.frozen(eq=False)
class Setting:
    """What a controller may know before a run."""

    n: int
    lam: int
    problem: Problem
    mutation: Mutation
    selection: Selection


@attrs.define
class RateState:
    """The state of a controller that remembers only its rate."""

    rate: float


class HasRate(Protocol):
    rate: float


State = TypeVar("State", default=Any)
StateWithRate = TypeVar("StateWithRate", bound=HasRate, default=Any)


@attrs.frozen
class Controller(Component, Generic[State]):
    """Orders each generation's offspring, and learns from how they did.

    All that changes during a run belongs in its state: an attrs object of numbers and arrays.
    Subclass `Controller[YourState]` if a type checker should follow it into every method.
    """

    def check_setting(self, setting: Setting) -> None:
        """Raise ValueError if the controller cannot work in this setting."""

    def start(self, setting: Setting) -> State:
        """A fresh state for one run. This method is never compiled, so anything goes."""
        return cast(State, RateState(rate=1 / setting.n))

    def propose(self, state: State, generation: Generation, rng: Generator) -> None:
        """Order offspring with `generation.add(rate, size)`, in one batch or several."""
        generation.add(state.rate, generation.lam)  # type: ignore[attr-defined]

    @abstractmethod
    def update(self, state: State, generation: Generation, rng: Generator) -> None:
        """Change `state`, given how the offspring compared with the parent they came from."""

    @shortcut
    def fixed_rate(self) -> float | None:
        """The rate, if every generation is λ offspring at that rate. Exact theory needs it."""
        return None

    @shortcut
    def forgets_after(self, state: State, generation: Generation) -> int:
        """How many generations of a long wait leave a mark on the state; −1 promises nothing.

        Suppose that in every generation to come all offspring are worse than the parent, the best
        of them at least `generation.best`. Returning m promises that the proposal stays the same,
        and that the state then depends on the last m of them alone. The engine skips the others.
        """
        return -1


@attrs.frozen
class AdaptiveController(Controller[StateWithRate]):
    """A controller whose rate starts at `p_init` and is kept in [`p_min`, `p_max`] by `clamp`."""

    p_init: float = parameter("1/n", above=0, at_most=1)
    p_min: float = parameter("1/n", above=0, at_most=1)
    p_max: float = parameter(0.5, above=0, at_most=1)

    def check(self) -> None:
        if self.p_min > self.p_max:
            raise ParameterError(
                "p_min", f"is {self.p_min:g}, above p_max = {self.p_max:g}. Lower it."
            )

    def start(self, setting: Setting) -> StateWithRate:
        return cast(StateWithRate, RateState(rate=self.clamp(self.p_init)))

    def clamp(self, rate: float) -> float:
        return min(max(rate, self.p_min), self.p_max)

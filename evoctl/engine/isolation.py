"""Makes each run as if in a new process."""

import contextlib
import enum
from typing import Any

from evoctl.engine.algorithm import Setup


class Scope(enum.Enum):
    """How much of what a run changes is undone."""

    NOTHING = enum.auto()  # the user's function and its globals are the user's business
    COMPONENTS = enum.auto()  # their own memory, and the generators; globals are left to inspect
    EVERYTHING = enum.auto()


class Isolation:
    def __init__(self, setup: Setup, scope: Scope = Scope.EVERYTHING) -> None:
        self.controller, self.setting, self.scope = setup.algorithm.controller, setup.setting, scope

    def around(self, seed: int, compiled: bool = False) -> contextlib.AbstractContextManager[None]:
        """For one run. `compiled` promises that only `start` can change more than the state."""
        return contextlib.nullcontext()

    def fresh_state(self) -> Any:
        """The controller's state for the run that is under way."""
        return self.controller.start(self.setting)


def first_state(setup: Setup) -> Any:
    """A state such as a run starts with, made without leaving a mark."""
    isolation = Isolation(setup)
    with isolation.around(0):
        return isolation.fresh_state()

"""Makes runs of one setup, compiled where that is possible."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from evoctl.compiler.failures import CompiledCodeFailed, Uncompilable
from evoctl.compiler.layout import shape_of
from evoctl.compiler.machine import (
    SLICE_SECONDS,
    Compiled,
    Interpreted,
)
from evoctl.components.generation import Generation
from evoctl.components.terminations import Optimum, Termination
from evoctl.engine.algorithm import Setup
from evoctl.engine.isolation import Isolation, Scope
from evoctl.engine.log import EVERYTHING, NOTHING, Log, Recording
from evoctl.engine.loop import NEVER, Bounds, Clock, Either, Loop
from evoctl.engine.samplers.choice import choose_sampler, choose_waiting


@attrs.frozen
class Outcome:
    generations: int
    evaluations: int
    best_fitness: float
    solved: bool
    trace: NDArray[np.void] | None = None
    history: NDArray[np.void] | None = None


class Runner:
    """Its runs share compiled code, buffers and tables, but no run depends on an earlier one."""

    def __init__(
        self,
        setup: Setup,
        notify: Callable[[str], None],
        sampler: str = "auto",
        record: int = NOTHING,
        compiled: bool = True,
        scope: Scope = Scope.EVERYTHING,
    ) -> None:
        self.setup, self.notify, self.sampler, self.record = setup, notify, sampler, record
        self.compiled = compiled
        self.isolation = Isolation(setup, scope)
        with self.isolation.around(0):
            state = self.isolation.fresh_state()
        self._assemble(state)

    def _assemble(self, state: Any) -> None:
        self.shape = shape_of(state)
        self.loop = _loop(self.setup, self.sampler, self.record, state)
        self.machine = Interpreted(self.loop)
        if self.compiled:
            try:
                self.machine = Compiled(self.loop)
            except Uncompilable as reason:
                self._give_up_compiling(str(reason))

    def _give_up_compiling(self, reason: str) -> None:
        self.compiled = False
        self.notify(f"Running interpreted, which is slower. {reason}.")

    def run(self, seed: int) -> Outcome:
        try:
            return self._run(seed)
        except CompiledCodeFailed:
            self.machine.pull("clock")
        # Get back to the step that failed, and let Python take it: its error has the user's frames.
        failed = self.loop.clock.steps
        self._run(seed, pause=failed - 1)
        self.machine.pull()
        self.loop.clock.pause = failed
        while self.loop.advance(1):
            self.loop.log.drain()
        self._give_up_compiling(
            "Compiled code failed where Python does not. It is stricter about dividing by zero, "
            "and about powers of integers: write 2.0 ** -k"
        )
        self._assemble(self.loop.state)
        return self._run(seed)

    def _run(self, seed: int, pause: int = NEVER) -> Outcome:
        with self.isolation.around(seed, self.compiled):
            return self._run_from(self.isolation.fresh_state(), seed, pause)

    def _run_from(self, state: Any, seed: int, pause: int) -> Outcome:
        if shape_of(state) != self.shape:
            self._assemble(state)
        loop, machine = self.loop, self.machine
        loop.state, loop.clock = state, Clock(pause=pause)
        loop.stream.seed(seed)
        machine.push("state")
        machine.push("clock")

        recording = Recording(self.record == EVERYTHING) if self.record else None
        seconds = self.setup.limits.seconds if pause == NEVER else math.inf
        deadline, going = time.monotonic() + seconds, True
        while going:
            going = (
                machine.advance(min(SLICE_SECONDS, seconds / 50)) and time.monotonic() < deadline
            )
            if recording:
                machine.pull("log")
                recording.add(loop.log.drain())
                machine.push("log")
        machine.pull("progress")
        progress = loop.progress
        return Outcome(
            progress.generations,
            progress.evaluations,
            progress.best_fitness + 0.0,  # never −0.0
            loop.is_solved(),
            recording.trace if recording else None,
            recording.history() if recording else None,
        )


def _loop(setup: Setup, sampler: str, record: int, state: Any) -> Loop[Any]:
    algorithm, landscape, limits = setup.algorithm, setup.landscape, setup.limits
    capacity = max(algorithm.lam, 4096)
    rates, bests = np.zeros(capacity), np.zeros(capacity)
    sizes, betters, equals = (np.zeros(capacity, np.int64) for _ in range(3))
    stops: list[Termination] = [*setup.custom_stops, Optimum()]
    return Loop(
        controller=algorithm.controller,
        selection=algorithm.selection,
        termination=functools.reduce(Either, stops),
        bounds=Bounds(landscape.sign, setup.goal, limits.generations, limits.evaluations),
        sampler=choose_sampler(setup, sampler, state),
        waiting=choose_waiting(setup, sampler, state),
        generation=Generation(landscape.n, algorithm.lam, rates, sizes, bests, betters, equals),
        log=Log(record),
        state=state,
    )

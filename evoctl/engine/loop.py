"""The generation loop. It is compiled, or interpreted as it stands."""

import math

import attrs

from evoctl.components.generation import Generation, Progress, allow, close, reopen, wipe
from evoctl.components.terminations import Termination
from evoctl.engine.log import EVERYTHING, IMPROVEMENTS, Log
from evoctl.engine.plugs import Choosing, Steering, Stopping
from evoctl.engine.samplers.base import Sampler
from evoctl.engine.samplers.waiting import NoWaiting
from evoctl.engine.streams import Stream
from evoctl.marks import rarely_called


@attrs.frozen
class Either(Termination):
    first: Termination
    second: Termination

    def done(self, progress: Progress) -> bool:
        return bool(self.first.done(progress)) or bool(self.second.done(progress))


@attrs.frozen
class Bounds:
    n: int
    lam: int
    sign: float  # turns the engine's values into fitness, and back
    goal: float  # the value that solves a run
    generations: int
    evaluations: int


@attrs.define
class Clock:
    steps: int = -1  # before the first parent


@attrs.define(kw_only=True)
class Loop:
    steering: Steering
    selection: Choosing
    termination: Stopping
    bounds: Bounds
    sampler: Sampler
    waiting: NoWaiting
    generation: Generation
    log: Log
    stream: Stream
    progress: Progress = attrs.Factory(Progress)
    clock: Clock = attrs.Factory(Clock)

    def advance(self, fuel: int) -> bool:
        """Do about `fuel` units of work, and return whether the run goes on."""
        if self.clock.steps < 0:
            self.begin()
        while fuel > 0 and not self.log.is_full():
            if self.is_over():
                return False
            self.clock.steps += 1
            fuel -= self.step()
        return True

    @rarely_called
    def begin(self) -> None:
        wipe(self.generation, self.bounds.n, self.bounds.lam)
        self.sampler.reset(self.stream.rng)
        self.waiting.reset()
        self.log.rows = self.clock.steps = 0
        progress = self.progress
        progress.generations, progress.evaluations, progress.last_improvement = 0, 1, 0
        progress.fitness = progress.best_fitness = self.bounds.sign * self.sampler.value
        self.log.add(IMPROVEMENTS, progress, math.nan, 1)

    def is_solved(self) -> bool:
        return self.bounds.sign * self.progress.best_fitness >= self.bounds.goal

    def is_over(self) -> bool:
        progress, bounds = self.progress, self.bounds
        spent = (
            progress.generations >= bounds.generations or progress.evaluations >= bounds.evaluations
        )
        return self.is_solved() or spent or self.termination.done(progress)

    def step(self) -> int:
        generation, progress, rng = self.generation, self.progress, self.stream.rng
        generation.number = progress.generations + 1
        generation.parent, generation.ones = self.sampler.value, self.sampler.ones
        allow(generation, self.bounds.evaluations - progress.evaluations)
        reopen(generation)
        self.steering.propose(generation, rng)
        if generation.size <= 0 or not 0 < generation.batches <= len(generation.rates):
            raise ValueError("the controller proposed no offspring; call generation.add")
        close(generation)
        if self.waiting.is_due(generation):
            self.wait()

        work = self.sampler.sample(generation, rng)
        # One branch for both, which a processor can often predict where it could not the first.
        if self.selection.accepts(generation, rng) & self.sampler.would_move(generation):
            self.sampler.accept(generation, rng)
        self.count(generation.size, generation.best, float(generation.rates[generation.winner]))
        self.steering.update(generation, rng)
        return work

    @rarely_called
    def wait(self) -> None:
        generation, progress, bounds = self.generation, self.progress, self.bounds
        rate = float(generation.rates[0])
        affordable = (bounds.evaluations - progress.evaluations) // generation.size
        room = min(bounds.generations - progress.generations, affordable) - 1
        # A refused improvement has given away something about the string that a wait would ignore.
        if progress.fitness != progress.best_fitness:
            return
        skipped = self.waiting.skip(self, room)  # type: ignore[arg-type]  # due only with a Climber
        if skipped > 0:
            progress.generations += skipped
            progress.evaluations += skipped * generation.size
            self.log.add(EVERYTHING, progress, rate, generation.size)

    def count(self, offspring: int, best: float, rate: float) -> None:
        progress, sign = self.progress, self.bounds.sign
        progress.generations += 1
        progress.evaluations += offspring
        progress.fitness = sign * self.sampler.value
        improved = best > sign * progress.best_fitness
        if improved:
            progress.best_fitness, progress.last_improvement = sign * best, progress.generations
            self.waiting.note_improvement()
        self.log.add(IMPROVEMENTS if improved else EVERYTHING, progress, rate, offspring)

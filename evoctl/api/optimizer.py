"""Optimises a plain Python function."""

import secrets
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from evoctl.api.single import notice
from evoctl.components import HQEA, Evaluations
from evoctl.components.arrays import Bits, Floats
from evoctl.components.parameters import convert, parameter
from evoctl.components.problems import Problem
from evoctl.engine.algorithm import Algorithm, Setup, variables_of
from evoctl.engine.isolation import Scope
from evoctl.engine.runner import Runner
from evoctl.engine.values import entries, real
from evoctl.errors import ParameterError, RunError
from evoctl.study.drafts import at
from evoctl.study.sweep import read_slot

WORTH_COMPILING = 50_000  # evaluations; below that, loading the compiled loop costs more


@attrs.frozen(eq=False)
class Solution:
    """The best bit string that `optimize` found.

    Attributes:
        x: The string, as an array of zeros and ones.
        fitness: The function's value for it.
        evaluations: How many strings the whole search evaluated.
        seed: The seed that repeats the search.
    """

    x: Bits
    fitness: float
    evaluations: int
    seed: int


class OptimizeError(RunError):
    """The search of `optimize` stopped because the function, or a component, failed.

    Attributes:
        best: The best solution before that, or None if there was none.
    """

    best: Solution | None = None


class _Best:
    """Sees every evaluation, so the best point survives whatever goes wrong."""

    def __init__(self, sign: float) -> None:
        self.sign, self.value, self.evaluations = sign, -np.inf, 0
        self.x: Bits | None = None

    def note(self, x: Bits, fitness: Any) -> float:
        fitness = real(fitness)
        if self.sign * fitness > self.value:
            self.value, self.x = self.sign * fitness, x.copy()
        return fitness

    def solution(self, seed: int) -> Solution | None:
        return (
            None
            if self.x is None
            else Solution(self.x, self.sign * self.value, self.evaluations, seed)
        )


@attrs.frozen
class _OneByOne(Problem):
    f: Any = parameter()
    best: _Best = parameter()

    def evaluate(self, x: Bits) -> float:
        self.best.evaluations += 1
        return self.best.note(x, self.f(x.copy()))


@attrs.frozen
class _Batched(_OneByOne):
    def evaluate(self, x: Bits) -> float:
        return self.evaluate_batch(x.reshape(1, -1))[0]

    def evaluate_batch(self, xs: Bits) -> Floats:
        self.best.evaluations += len(xs)
        values, faults = [], []
        for x, value in zip(xs, entries(self.f(xs.copy()), len(xs)), strict=True):
            try:
                values.append(self.best.note(x, value))
            except ValueError as fault:  # the sound ones count, wherever they stand
                faults.append(fault)
        if faults:
            raise faults[0]
        return np.array(values)


def optimize(
    f: Callable[[Bits], Any],
    n: int,
    budget: int,
    *,
    seed: int | None = None,
    maximize: bool = True,
    batch: bool = False,
    lam: int | None = None,
    controller: Any = None,
    mutation: Any = "shift",
    selection: Any = "plus",
    termination: Any = "optimum",
) -> Solution:
    """Search for the array of `n` bits on which a Python function is best.

    A component is given as in a study: an instance, a name such as "comma", or a dict with its
    "type" and parameters. Your code is never compiled, so `f` may be any Python.

    Args:
        f: Takes its own copy of an array of zeros and ones, and returns a finite number.
        n: The number of bits.
        budget: The most strings to evaluate.
        seed: Fixes the random numbers. Without one, a fresh one is drawn and returned.
        maximize: Whether larger values are better.
        batch: Whether `f` takes a matrix, with a generation's offspring as its rows, and returns a
            value for each row.
        lam: λ, the number of offspring in a generation: by default 1, or 16 with `batch`.
        controller: The rule that chooses the mutation rate: by default `HQEA`.
        mutation: How an offspring is made from the parent.
        selection: Whether the best offspring replaces the parent.
        termination: What else stops the search before the budget is spent, such as a `Target`.

    Returns:
        The best `Solution` that was evaluated.

    Raises:
        InputError: An argument cannot be used.
        OptimizeError: `f` raised an exception, or returned something other than a finite number.

    Example:
        >>> import evoctl
        >>> best = evoctl.optimize(lambda x: x[:3].sum() - x[3:].sum(), n=6, budget=200, seed=1)
        >>> best.x, best.fitness
        (array([1, 1, 1, 0, 0, 0]), 3.0)
    """
    if not callable(f):
        raise ParameterError("f", "must be a function of a bit array.")
    with at("budget"):
        budget = convert(budget, int, {})
    with at("seed"):
        seed = secrets.randbits(32) if seed is None else convert(seed, int, {})
    if budget < 1:
        raise ParameterError("budget", f"must be at least 1, not {budget}.")
    variables = variables_of(n, (16 if batch else 1) if lam is None else lam)

    def built(slot: str, entry: Any) -> list[Any]:
        return [draft.build({}, variables) for draft in read_slot(slot, entry, slot)]

    algorithm = Algorithm(
        built("controller", controller or HQEA(p_min="min(1/n, 1/2)"))[0],  # type: ignore[arg-type]
        mutation=built("mutation", mutation)[0],
        selection=built("selection", selection)[0],
        termination=[*built("termination", termination), Evaluations(limit=budget)],
        lam=int(variables["lambda"]),
    )
    best = _Best(1.0 if maximize else -1.0)
    problem = (_Batched if batch else _OneByOne)(n=n, maximize=maximize, f=f, best=best)
    setup = Setup.of(problem, algorithm)
    for text in setup.notices:
        notice(text)
    is_long = budget >= WORTH_COMPILING
    runner = Runner(setup, notice, compiled=is_long, scope=Scope.NOTHING)
    try:
        runner.run(seed)
    except Exception as cause:
        error = OptimizeError(
            f"Stopped at evaluation {best.evaluations}: {type(cause).__name__}: {cause}. "
            "The best point so far is in this error's `best`."
        )
        error.best = best.solution(seed)
        raise error from cause
    solution = best.solution(seed)
    assert solution
    return solution

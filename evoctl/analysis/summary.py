"""Sets each cell against the reference in the same setting."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from evoctl.analysis.estimates import Contrast
from evoctl.analysis.judge import Judge
from evoctl.analysis.pairing import Pair, with_reference
from evoctl.analysis.statistics import (
    Runs,
    Spread,
    expected_running_time,
    holm,
    places_of,
    rank_sum_tests,
    time_of_solved,
)
from evoctl.store.manifest import CellRecord, Manifest

WIN, TIE, LOSS = "win", "tie", "loss"


class Test(NamedTuple):
    p_value: float
    p_holm: float
    a12: float
    verdict: str


@attrs.define(eq=False)
class Row:
    """A cell, and one cell of the reference to compare it with."""

    cell: CellRecord
    runs: Runs
    measure: str
    has_goal: bool  # an optimum or a target
    bound: float = math.nan  # in generations
    reference: CellRecord | None = None
    p_value: float = math.nan
    p_holm: float = math.nan
    a12: float = math.nan
    verdict: str | None = None  # for this cell
    ratio: Contrast | None = None  # of its time to the reference's

    @property
    def labels(self) -> dict[str, str]:
        return (self.reference.labels if self.reference else {}) | self.cell.labels

    @functools.cached_property
    def solved(self) -> int:
        return int(self.runs["solved"].sum())

    @property
    def all_solved(self) -> bool:
        return self.solved == len(self.runs)

    @property
    def failed(self) -> int:
        """The runs that missed an optimum or a target. Without either, none did."""
        return len(self.runs) - self.solved if self.has_goal else 0

    @functools.cached_property
    def time(self) -> Spread:
        return time_of_solved(self.runs, self.measure)

    @functools.cached_property
    def fitness(self) -> Spread:
        return Spread.of(self.runs["best_fitness"])

    def typical_time(self, statistic: str) -> float:
        """The mean or median, unless that would leave unsolved runs out: then the ERT."""
        return (
            getattr(self.time, statistic)
            if self.all_solved
            else expected_running_time(self.runs, self.measure)
        )

    @property
    def bound_in_measure(self) -> float:
        return self.bound if self.measure == "generations" else 1 + self.cell.lam * self.bound

    @functools.cached_property
    def kept_lambda(self) -> bool:
        """Whether generations had the size that λ gives. The last may have been cut short."""
        size = self.cell.generation_size
        lacking = size * self.runs["generations"].astype(float) - (self.runs["evaluations"] - 1)
        rounding = 1e-15 * self.runs["evaluations"]
        return bool(np.all((-rounding <= lacking) & (lacking <= size + rounding)))

    @property
    def generation_size(self) -> float:
        """The mean evaluations in a generation."""
        offspring = self.runs["evaluations"].sum(dtype=float) - len(self.runs)
        return float(offspring / max(self.runs["generations"].sum(dtype=float), 1))

    @property
    def percent_above_bound(self) -> float:
        is_exact = np.all(self.runs["evaluations"] == 1 + self.cell.lam * self.runs["generations"])
        if not (self.all_solved and is_exact and 0 < self.bound < math.inf):
            return math.nan
        return 100 * (float(self.runs["generations"].mean()) / self.bound - 1)


def summarise(
    manifest: Manifest, runs: Mapping[str, Runs], bounds: Mapping[str, float], judge: Judge
) -> list[Row]:
    measure = manifest.measure
    cells = [cell for cell in manifest.cells if len(runs[cell.key])]
    rivals: dict[CellRecord, list[CellRecord | None]] = {}
    for cell, rival in with_reference(cells, manifest.reference):
        rivals.setdefault(cell, []).append(rival)
    solvable = {cell.problem for cell in cells if judge.solves(cell)}

    def has_goal(cell: CellRecord) -> bool:
        return cell.problem in solvable if cell.has_goal is None else cell.has_goal

    rows = [
        Row(cell, runs[cell.key], measure, has_goal(cell), bounds.get(cell.key, math.nan), each)
        for cell in cells
        for each in rivals.get(cell, [None])
    ]

    tested = [(row, row.reference) for row in rows if row.reference]
    tests = tests_of([(row.cell, reference) for row, reference in tested], manifest, runs)
    for (row, reference), test in zip(tested, tests, strict=True):
        row.p_value, row.p_holm, row.a12, row.verdict = test
        row.ratio = judge.contrast([(row.cell, reference)], judge.time)
    return rows


def tests_of(family: list[Pair], manifest: Manifest, runs: Mapping[str, Runs]) -> Iterator[Test]:
    """For the first cell of each pair, with Holm's correction over them all."""
    samples = (places_of(runs[a.key], runs[b.key], manifest.measure, a.sign) for a, b in family)
    outcomes = [*rank_sum_tests(samples)]
    adjusted = holm(np.array([p_value for p_value, _ in outcomes])).tolist()
    for (p_value, a12), p_holm in zip(outcomes, adjusted, strict=True):
        verdict = TIE if p_holm >= manifest.significance else WIN if a12 > 0.5 else LOSS
        yield Test(p_value, p_holm, a12, verdict)

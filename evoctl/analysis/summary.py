"""Sets each cell against the reference in the same setting."""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from evoctl.analysis.statistics import (
    Runs,
    Spread,
    expected_running_time,
    holm,
    rank_sum_test,
    time_of_solved,
)
from evoctl.store.manifest import CellRecord, Manifest

WIN, TIE, LOSS = "win", "tie", "loss"


@attrs.define(eq=False)
class Row:
    """A cell, and one cell of the reference to compare it with."""

    cell: CellRecord
    runs: Runs
    measure: str
    bound: float = math.nan  # in generations
    reference: CellRecord | None = None
    p_value: float = math.nan
    p_holm: float = math.nan
    a12: float = math.nan
    verdict: str | None = None  # for this cell

    @property
    def labels(self) -> dict[str, str]:
        return (self.reference.labels if self.reference else {}) | self.cell.labels

    @functools.cached_property
    def solved(self) -> int:
        return int(self.runs["solved"].sum())

    @property
    def all_solved(self) -> bool:
        return self.solved == len(self.runs)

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

    @property
    def percent_above_bound(self) -> float:
        kept_lambda = np.all(
            self.runs["evaluations"] == 1 + self.cell.lam * self.runs["generations"]
        )
        if not (self.all_solved and kept_lambda and 0 < self.bound < math.inf):
            return math.nan
        return 100 * (float(self.runs["generations"].mean()) / self.bound - 1)


def _setting(cell: CellRecord, keys: tuple[str, ...]) -> tuple[str, ...]:
    return cell.problem, *(cell.labels[key] for key in keys)


def summarise(
    manifest: Manifest, runs: Mapping[str, Runs], bounds: Mapping[str, float]
) -> list[Row]:
    measure = manifest.measure
    cells = [cell for cell in manifest.cells if len(runs[cell.key])]
    references = [cell for cell in cells if cell.algorithm == manifest.reference]
    kinds = dict.fromkeys(tuple(cell.labels) for cell in references)

    @functools.cache
    def index(
        kind: tuple[str, ...], shared: tuple[str, ...]
    ) -> dict[tuple[str, ...], list[CellRecord]]:
        found: dict[tuple[str, ...], list[CellRecord]] = {}
        for cell in references:
            if tuple(cell.labels) == kind:
                found.setdefault(_setting(cell, shared), []).append(cell)
        return found

    def rivals(cell: CellRecord) -> Iterator[CellRecord]:
        """The reference's cells that agree with it on the sweep keys that both have."""
        for kind in kinds if cell.algorithm != manifest.reference else ():
            shared = tuple(key for key in kind if key in cell.labels)
            yield from index(kind, shared).get(_setting(cell, shared), [])

    rows = []
    for cell in cells:
        new_row = functools.partial(
            Row, cell, runs[cell.key], measure, bounds.get(cell.key, math.nan)
        )
        rows += [new_row(rival) for rival in rivals(cell)] or [new_row()]

    tested = [(row, row.reference) for row in rows if row.reference]
    for row, reference in tested:
        row.p_value, row.a12 = rank_sum_test(row.runs, runs[reference.key], measure, row.cell.sign)
    for (row, _), p_holm in zip(
        tested, holm(np.array([row.p_value for row, _ in tested])), strict=True
    ):
        row.p_holm = float(p_holm)
        row.verdict = TIE if p_holm >= manifest.significance else WIN if row.a12 > 0.5 else LOSS
    return rows


def tally(rows: list[Row]) -> dict[str, Counter[str]]:
    """Each algorithm's wins, ties and losses against the reference."""
    counts: dict[str, Counter[str]] = {}
    for row in rows:
        if row.verdict:
            counts.setdefault(row.cell.algorithm, Counter())[row.verdict] += 1
    return counts

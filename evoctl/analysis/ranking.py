"""Puts a study's algorithms in order."""

import math
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from evoctl.analysis.estimates import Contrast, Yardstick
from evoctl.analysis.judge import Judge
from evoctl.analysis.pairing import pairs
from evoctl.analysis.summary import LOSS, WIN, Row, tests_of
from evoctl.store.manifest import CellRecord, Manifest


@attrs.frozen(eq=False)
class Standing:
    algorithm: str
    place: int  # from 1; equals share one
    contrast: Contrast | None  # against the reference
    mean_rank: float
    rows: list[Row]
    absent: int  # its cells that have no run yet

    @property
    def is_partial(self) -> bool:
        """Whether the contrast leaves out some settings."""
        return bool(self.contrast and self.contrast.settings < len(self.rows) + self.absent)

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(row.verdict for row in self.rows if row.verdict)


@attrs.frozen(eq=False)
class Ranking:
    standings: list[Standing]  # the best first
    yardstick: Yardstick
    by_mean_rank: bool  # since some setting has no contrast
    lead: Contrast | None  # of the first over the second
    lead_verdicts: Counter[str]  # of the tests between them
    problems: int
    critical_difference: float  # of mean ranks; NaN for one problem

    @classmethod
    def of(cls, manifest: Manifest, rows: list[Row], judge: Judge) -> "Ranking":
        own: dict[str, list[Row]] = {}
        for row in rows:
            own.setdefault(row.cell.algorithm, []).append(row)
        own = {name: own[name] for name in manifest.algorithms if name in own}
        if not own:
            return cls([], judge.yardstick, False, None, Counter(), 0, math.nan)
        cells = {name: [*dict.fromkeys(row.cell for row in own[name])] for name in own}
        contrasts = [
            judge.contrast((cell, cell) for cell in cells[name])
            if name == manifest.reference
            else judge.contrast((row.cell, row.reference) for row in own[name] if row.reference)
            for name in own
        ]
        mean_ranks = judge.mean_ranks([*cells.values()]).tolist()
        made = {row.cell for row in rows}
        absent = Counter(cell.algorithm for cell in manifest.cells if cell not in made)
        costs = costs_by_contrast(contrasts, [len(own[name]) + absent[name] for name in own])
        standings = [
            Standing(name, place, contrast, mean_rank, own[name], absent[name])
            for name, place, contrast, mean_rank in zip(
                own, places(costs or mean_ranks), contrasts, mean_ranks, strict=True
            )
        ]
        standings.sort(key=lambda standing: standing.place)
        top: list[list[CellRecord]] = [cells[each.algorithm] for each in standings[:2]]
        problems = len({judge.problem(row.cell) for row in rows})
        return cls(
            standings,
            judge.yardstick,
            by_mean_rank=not costs,
            lead=judge.contrast(pairs(*top)) if len(top) == 2 else None,
            lead_verdicts=_verdicts_between(standings[:2], manifest, judge),
            problems=problems,
            critical_difference=critical_difference(len(own), problems, manifest.significance),
        )

    @property
    def shows_mean_ranks(self) -> bool:
        return self.by_mean_rank or self.problems > 1

    def is_close(self, significance: float) -> bool:
        """Whether the runs leave it open which of the first two is better."""
        first, second = self.standings[:2]
        if self.by_mean_rank and self.problems > 1:
            return second.mean_rank - first.mean_rank < self.critical_difference
        wins, losses = self.lead_verdicts[WIN], self.lead_verdicts[LOSS]
        if not self.lead or len(first.rows) == len(second.rows) == 1:
            return not wins
        if self.by_mean_rank and wins and not losses:  # the ratio leaves out where one fails
            return False
        return not (self.lead and self.lead.advantage > 0 and self.lead.is_clear(1 - significance))

    def cliques(self) -> list[tuple[float, float]]:
        """The longest spans of mean ranks within the critical difference."""
        ranks = sorted(standing.mean_rank for standing in self.standings)
        spans: list[tuple[float, float]] = []
        for i, low in enumerate(ranks):
            near = [rank for rank in ranks[i + 1 :] if rank - low < self.critical_difference]
            if near and not (spans and near[-1] <= spans[-1][1]):
                spans.append((low, near[-1]))
        return spans


def _verdicts_between(two: list[Standing], manifest: Manifest, judge: Judge) -> Counter[str]:
    """For the first. Where one is the reference, they are those that the tables show."""
    if len(two) < 2:
        return Counter()
    first, second = two
    if second.algorithm == manifest.reference:
        return first.verdicts
    if first.algorithm == manifest.reference:
        return Counter({WIN: second.verdicts[LOSS], LOSS: second.verdicts[WIN]})
    cells = ([*dict.fromkeys(row.cell for row in each.rows)] for each in two)
    return Counter(test.verdict for test in tests_of([*pairs(*cells)], manifest, judge.runs))


def costs_by_contrast(contrasts: Sequence[Contrast | None], settings: list[int]) -> list[float]:
    """Empty unless each covers all its settings: leaving out a failure would reward it."""
    covered = [contrast.settings if contrast else 0 for contrast in contrasts]
    return [-each.advantage for each in contrasts if each] if covered == settings else []


def places(costs: list[float]) -> list[int]:
    rounded = [float(f"{cost:.12g}") for cost in costs]
    return (1 + np.searchsorted(sorted(rounded), rounded)).tolist()


def critical_difference(algorithms: int, problems: int, significance: float) -> float:
    """Nemenyi's: mean ranks that are this far apart differ significantly (Demšar 2006)."""
    if algorithms < 2 or problems < 2:
        return math.nan
    from scipy.stats import studentized_range  # slow to import

    quantile = float(studentized_range.isf(significance, algorithms, math.inf))
    return quantile * math.sqrt(algorithms * (algorithms + 1) / (12 * problems))

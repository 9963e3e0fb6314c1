"""Panels of how runs went, from their traces. Each panel is one setting, without an x."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from evoctl.analysis.curves import Curves
from evoctl.analysis.findings import Findings
from evoctl.analysis.statistics import average
from evoctl.analysis.summary import Row
from evoctl.components.arrays import Floats
from evoctl.report.figures.canvas import Canvas
from evoctl.report.figures.fitness_axis import FitnessAxis
from evoctl.report.figures.scales import logarithmic
from evoctl.report.figures.style import BOUND
from evoctl.report.panels import Panel

POINTS = 200
ECDF_TARGETS = 50
RATE_BINS = 40


@attrs.frozen
class Anytime:
    canvas: Canvas
    findings: Findings
    _curves: dict[str, Curves] = attrs.field(factory=dict, init=False)  # by cell key

    def curves(self, row: Row) -> Curves:
        cell = row.cell
        if cell.key not in self._curves:
            traces = self.findings.traces(cell)
            self._curves[cell.key] = Curves.of(traces, row.runs, row.measure, cell.sign)
        return self._curves[cell.key]

    def values(self, panel: Panel) -> list[Floats]:
        """Those of each run."""
        return [run for row in panel.all_rows for run in self.curves(row).values]

    def each(self, panel: Panel) -> Iterator[tuple[Row, Curves, dict[str, Any]]]:
        for i, row in enumerate(panel.all_rows):
            marks = (0.2 * i / len(panel.all_rows), 0.2)  # staggered, so that equal curves all show
            yield row, self.curves(row), self.canvas.look(row.cell.algorithm) | {"markevery": marks}

    def axis(self, panel: Panel) -> FitnessAxis:
        return FitnessAxis.of(_sign(panel) * np.concatenate(self.values(panel)))

    def levels(self, panel: Panel, count: int) -> Floats:
        """Evenly from a typical first value to the best found, but not across to far values."""
        axis, sign, runs = self.axis(panel), _sign(panel), self.values(panel)
        near = [part for run in runs if len(part := run[axis.is_near(sign * run)])]
        low, high = (
            average(np.array([run[0] for run in near]), "median"),
            max(run[-1] for run in near),
        )
        levels = np.minimum(4 * np.linspace(low / 4, high / 4, count + 1), high)
        best = max(run[-1] for run in runs)
        return np.append(levels, best) if best > high else levels

    def targets(self, panel: Panel, count: int) -> Floats:
        targets = self.levels(panel, count)[1:]
        whole = not any(np.any(run % 1) for run in self.values(panel))
        return np.unique(np.ceil(targets) if whole else targets)

    def budgets(self, panel: Panel) -> Floats:
        longest = max(self.curves(row).totals.max() for row in panel.all_rows)
        return np.geomspace(1, max(2, longest), POINTS)

    def fixed_target(self, axes: Axes, panel: Panel) -> None:
        targets = self.targets(panel, POINTS)
        axis = FitnessAxis.of(_sign(panel) * targets)
        places = axis.places(_sign(panel) * targets)
        positive = False
        for row, curves, look in self.each(panel):
            times = curves.fixed_target(targets) / self.canvas.divisor(row.cell)
            positive |= bool(np.any(times > 0))
            if np.any(times > 0):
                axes.plot(places[times > 0], times[times > 0], **_sparse(look, np.sum(times > 0)))
        time = self.canvas.time_label(f"ERT in {self.canvas.manifest.measure}")
        axes.set(xlabel="target fitness", ylabel=time)
        axes.locator_params(axis="x", nbins=4)
        axis.label(axes.xaxis)
        if positive:
            logarithmic(axes.yaxis)

    def fixed_budget(self, axes: Axes, panel: Panel) -> None:
        budgets, statistic = self.budgets(panel), self.canvas.manifest.statistic
        axis = self.axis(panel)
        for row, curves, look in self.each(panel):
            fitness = average(_sign(panel) * curves.fixed_budget(budgets), statistic)
            axes.plot(budgets / self.canvas.divisor(row.cell), axis.places(fitness), **look)
        axis.label(axes.yaxis)
        time = self.canvas.time_label(self.canvas.manifest.measure)
        axes.set(xlabel=time, ylabel=f"{statistic} best fitness")
        logarithmic(axes.xaxis)

    def ecdf(self, axes: Axes, panel: Panel) -> None:
        targets, budgets = self.targets(panel, ECDF_TARGETS), self.budgets(panel)
        for row, curves, look in self.each(panel):
            axes.plot(
                budgets / self.canvas.divisor(row.cell), curves.ecdf(targets, budgets), **look
            )
        time = self.canvas.time_label(self.canvas.manifest.measure)
        axes.set(xlabel=time, ylabel="share of targets reached", ylim=(-0.03, 1.03))
        logarithmic(axes.xaxis)

    def rate(self, axes: Axes, panel: Panel) -> None:
        levels, axis, sign = self.levels(panel, RATE_BINS), self.axis(panel), _sign(panel)
        low, edges = levels[0], np.append(min(sign * axis.low, sign * axis.high), levels[1:])
        for row, curves, look in self.each(panel):
            stretches = [] if row.cell.ignores_rate else curves.rate_quartiles(edges)
            if stretches:
                _banded(axes, [(axis.places(sign * at), rates) for at, rates in stretches], look)
        reference, bounds = self.canvas.manifest.reference, self.findings.bounds
        rows = sorted(panel.all_rows, key=lambda row: row.cell.algorithm != reference)
        keys = (row.cell.key for row in rows if not row.cell.ignores_rate)
        if bound := next((bounds[key] for key in keys if key in bounds), None):
            policy = np.sort(bound.policy[sign * bound.policy["fitness"] >= low], order="fitness")
            axes.plot(axis.places(policy["fitness"]), policy["rate"], **BOUND)
        axes.set(xlabel="fitness before the improvement", ylabel="mutation rate")
        axes.locator_params(axis="x", nbins=4)
        if any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
            logarithmic(axes.yaxis)
        axis.label(axes.xaxis)


def _banded(axes: Axes, stretches: list[tuple[Floats, Floats]], look: dict[str, Any]) -> None:
    """Medians in a band of quartiles. Each stretch has its places, and [place, quartile]."""
    x = np.concatenate([np.append(places, np.nan) for places, _ in stretches])
    low, median, high = np.vstack([[*each, [np.nan] * 3] for _, each in stretches]).T
    ends = np.cumsum([len(places) + 1 for places, _ in stretches]) - 2
    lone = [int(end) for end, (places, _) in zip(ends, stretches, strict=True) if len(places) == 1]
    step = max(len(x) // 6, 1)
    marked = sorted({*range(int(look["markevery"][0] / 0.2 * step), len(x), step), *lone})
    look = look | {"markevery": marked}
    axes.plot(x, median, **look)
    axes.fill_between(x, low, high, color=look["color"], alpha=0.13, linewidth=0)
    axes.vlines(x[lone], low[lone], high[lone], color=look["color"], alpha=0.3)


def _sign(panel: Panel) -> float:
    return panel.all_rows[0].cell.sign


def _sparse(look: dict[str, Any], points: Any) -> dict[str, Any]:
    """A short line needs a marker on every point to be seen."""
    return look if points > 8 else look | {"markevery": 1}

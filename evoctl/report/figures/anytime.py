"""Panels of how runs went, from their traces. Each panel is one setting, without an x."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from evoctl.analysis.curves import Curves
from evoctl.analysis.statistics import average
from evoctl.components.arrays import Floats
from evoctl.report.figures.canvas import BOUND, Canvas, logarithmic
from evoctl.report.figures.fitness_axis import FitnessAxis
from evoctl.report.panels import Panel
from evoctl.store.database import Bound

POINTS = 200
ECDF_TARGETS = 50
RATE_BINS = 40


@attrs.frozen
class Anytime:
    canvas: Canvas
    curves: Mapping[str, Curves]  # by cell key
    bounds: Mapping[str, Bound]

    def each(self, panel: Panel) -> Iterator[tuple[Curves, dict[str, Any]]]:
        for i, row in enumerate(panel.all_rows):
            marks = (0.2 * i / len(panel.all_rows), 0.2)  # staggered, so that equal curves all show
            yield (
                self.curves[row.cell.key],
                self.canvas.look(row.cell.algorithm) | {"markevery": marks},
            )

    def axis(self, panel: Panel) -> FitnessAxis:
        runs = [run for curves, _ in self.each(panel) for run in curves.values]
        return FitnessAxis.of(_sign(panel) * np.concatenate(runs))

    def levels(self, panel: Panel, count: int) -> Floats:
        """Evenly from a typical first value to the best found, but not across to far values."""
        axis, sign = self.axis(panel), _sign(panel)
        runs = [run for curves, _ in self.each(panel) for run in curves.values]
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
        whole = all(not np.any(run % 1) for curves, _ in self.each(panel) for run in curves.values)
        return np.unique(np.ceil(targets) if whole else targets)

    def budgets(self, panel: Panel) -> Floats:
        return np.geomspace(
            1, max(2, *(curves.totals.max() for curves, _ in self.each(panel))), POINTS
        )

    def fixed_target(self, axes: Axes, panel: Panel) -> None:
        targets = self.targets(panel, POINTS)
        axis = FitnessAxis.of(_sign(panel) * targets)
        places = axis.places(_sign(panel) * targets)
        positive = False
        for curves, look in self.each(panel):
            times = curves.fixed_target(targets)
            positive |= bool(np.any(times > 0))
            if np.any(times > 0):
                axes.plot(places[times > 0], times[times > 0], **_sparse(look, np.sum(times > 0)))
        axes.set(xlabel="target fitness", ylabel=f"expected {self.canvas.manifest.measure} (ERT)")
        axes.locator_params(axis="x", nbins=5)
        axis.label(axes.xaxis)
        if positive:
            logarithmic(axes.yaxis)

    def fixed_budget(self, axes: Axes, panel: Panel) -> None:
        budgets, statistic = self.budgets(panel), self.canvas.manifest.statistic
        axis = self.axis(panel)
        for curves, look in self.each(panel):
            fitness = _sign(panel) * curves.fixed_budget(budgets)
            axes.plot(budgets, axis.places(average(fitness, statistic)), **look)
        axis.label(axes.yaxis)
        axes.set(xlabel=self.canvas.manifest.measure, ylabel=f"{statistic} best fitness")
        logarithmic(axes.xaxis)

    def ecdf(self, axes: Axes, panel: Panel) -> None:
        targets, budgets = self.targets(panel, ECDF_TARGETS), self.budgets(panel)
        for curves, look in self.each(panel):
            axes.plot(budgets, curves.ecdf(targets, budgets), **look)
        axes.set(
            xlabel=self.canvas.manifest.measure,
            ylabel="share of targets reached",
            ylim=(-0.03, 1.03),
        )
        logarithmic(axes.xaxis)

    def rate(self, axes: Axes, panel: Panel) -> None:
        levels, axis, sign = self.levels(panel, RATE_BINS), self.axis(panel), _sign(panel)
        low, edges = levels[0], np.append(min(sign * axis.low, sign * axis.high), levels[1:])
        for curves, look in self.each(panel):
            values, quartiles = curves.rate_quartiles(edges)
            if len(values):
                places = axis.places(sign * values)
                axes.plot(places, quartiles[:, 1], **_sparse(look, len(values)))
                axes.fill_between(
                    places,
                    quartiles[:, 0],
                    quartiles[:, 2],
                    color=look["color"],
                    alpha=0.13,
                    linewidth=0,
                )
        reference = sorted(
            panel.all_rows, key=lambda row: row.cell.algorithm != self.canvas.manifest.reference
        )
        if bound := next(
            (self.bounds[row.cell.key] for row in reference if row.cell.key in self.bounds), None
        ):
            policy = np.sort(bound.policy[sign * bound.policy["fitness"] >= low], order="fitness")
            axes.plot(axis.places(policy["fitness"]), policy["rate"], **BOUND)
        axes.set(xlabel="fitness before the improvement", ylabel="mutation rate")
        axes.locator_params(axis="x", nbins=5)
        if any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
            logarithmic(axes.yaxis)
        axis.label(axes.xaxis)


def _sign(panel: Panel) -> float:
    return panel.all_rows[0].cell.sign


def _sparse(look: dict[str, Any], points: Any) -> dict[str, Any]:
    """A short line needs a marker on every point to be seen."""
    return look if points > 8 else look | {"markevery": 1}

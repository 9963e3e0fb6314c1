"""Panels of how runs went, from their traces. Each panel is one setting, without an x."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from evoctl.analysis.curves import Curves
from evoctl.components.arrays import Floats
from evoctl.report.figures.canvas import BOUND, Canvas, logarithmic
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

    def value_range(self, panel: Panel) -> tuple[float, float]:
        """From a typical first parent to the best value found."""
        values = [run for curves, _ in self.each(panel) for run in curves.values]
        return float(np.median([run[0] for run in values])), max(run[-1] for run in values)

    def targets(self, panel: Panel, count: int) -> Floats:
        low, high = self.value_range(panel)
        targets = np.linspace(low, high, count + 1)[1:]
        whole = all(not np.any(run % 1) for curves, _ in self.each(panel) for run in curves.values)
        return np.unique(np.ceil(targets) if whole else targets)

    def budgets(self, panel: Panel) -> Floats:
        return np.geomspace(
            1, max(2, *(curves.totals.max() for curves, _ in self.each(panel))), POINTS
        )

    def fixed_target(self, axes: Axes, panel: Panel) -> None:
        targets, sign = self.targets(panel, POINTS), panel.all_rows[0].cell.sign
        positive = False
        for curves, look in self.each(panel):
            times = curves.fixed_target(targets)
            positive |= bool(np.any(times > 0))
            if np.any(times > 0):
                axes.plot(
                    sign * targets[times > 0], times[times > 0], **_sparse(look, np.sum(times > 0))
                )
        axes.set(xlabel="target fitness", ylabel=f"expected {self.canvas.manifest.measure} (ERT)")
        axes.locator_params(axis="x", nbins=5)
        if positive:
            logarithmic(axes.yaxis)

    def fixed_budget(self, axes: Axes, panel: Panel) -> None:
        budgets, statistic = self.budgets(panel), self.canvas.manifest.statistic
        for curves, look in self.each(panel):
            fitness = panel.all_rows[0].cell.sign * curves.fixed_budget(budgets)
            axes.plot(budgets, getattr(np, statistic)(fitness, axis=0), **look)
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
        (low, high), sign = self.value_range(panel), panel.all_rows[0].cell.sign
        for curves, look in self.each(panel):
            values, quartiles = curves.rate_quartiles(np.linspace(low, high, RATE_BINS + 1)[1:])
            if len(values):
                axes.plot(sign * values, quartiles[:, 1], **_sparse(look, len(values)))
                axes.fill_between(
                    sign * values,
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
            axes.plot(policy["fitness"], policy["rate"], **BOUND)
        axes.set(xlabel="fitness before the improvement", ylabel="mutation rate")
        axes.locator_params(axis="x", nbins=5)
        if any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
            logarithmic(axes.yaxis)


def _sparse(look: dict[str, Any], points: Any) -> dict[str, Any]:
    """A short line needs a marker on every point to be seen."""
    return look if points > 8 else look | {"markevery": 1}

"""Panels of how runs ended: their time or final fitness, along x or as distributions."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from evoctl.analysis.judge import Judge
from evoctl.analysis.statistics import Spread
from evoctl.analysis.summary import Row
from evoctl.report.figures.canvas import Canvas
from evoctl.report.figures.fitness_axis import FitnessAxis
from evoctl.report.figures.scales import logarithmic, sweep_axis
from evoctl.report.figures.style import BOUND, HOLLOW
from evoctl.report.panels import Panel

Estimate = tuple[float, float, float]  # the value, and the ends of its bar
MOST_DOTS = 300
DOTS: dict[str, Any] = {"linestyle": "", "markersize": 3, "alpha": 0.6, "markeredgewidth": 0}


@attrs.frozen
class Runtime:
    canvas: Canvas
    judge: Judge

    @property
    def statistic(self) -> str:
        return self.canvas.manifest.statistic

    def estimate(self, spread: Spread) -> Estimate:
        if self.statistic == "median":
            return spread.median, spread.q1, spread.q3
        return spread.mean, spread.mean - spread.sd, spread.mean + spread.sd

    def time(self, axes: Axes, panel: Panel) -> None:
        def estimate(row: Row, label: str) -> Estimate:
            whole = self.estimate(row.time) if row.all_solved else (math.nan,) * 3
            value, by = row.typical_time(self.statistic), self.canvas.divisor(row.cell)
            # The mean minus the deviation may be negative.
            low = np.maximum(whole[1], value / 8) if self.statistic == "mean" else whole[1]
            return value / by, low / by, whole[2] / by

        self.along_x(axes, panel, estimate, lambda row, _: self.canvas.divisor(row.cell))
        axes.set_ylabel(self.canvas.time_label(f"{self.statistic} {self.canvas.manifest.measure}"))

    def relative(self, axes: Axes, panel: Panel) -> None:
        name = self.canvas.manifest.relative_to
        bases = {label: row.cell for label, row in panel.series(name).items()}

        def estimate(row: Row, label: str) -> Estimate:
            ratio = label in bases and self.judge.contrast([(row.cell, bases[label])])
            return (ratio.value, ratio.low, ratio.high) if ratio else (math.nan,) * 3

        def base(row: Row, label: str) -> float:
            return self.judge.cost(bases[label])[0] if label in bases else math.nan

        self.along_x(axes, panel, estimate, base)
        room, start = min(0.75 * self.canvas.room(axes), 2.3), self.canvas.manifest.measure
        label = self.canvas.text(f"{start} relative to {name}", room)
        if "\n" in label:
            label = f"{start} relative to\n{self.canvas.text(name, room, lines=1)}"
        axes.set_ylabel(label)

    def fitness(self, axes: Axes, panel: Panel) -> None:
        axis = _fitness_axis(panel)

        def estimate(row: Row, label: str) -> Estimate:
            value, low, high = axis.places(self.estimate(row.fitness))
            return value, low, high

        self.along_x(axes, panel, estimate, None)
        axis.label(axes.yaxis)
        axes.set_ylabel(f"{self.statistic} {_final_fitness(panel)}")

    def along_x(
        self,
        axes: Axes,
        panel: Panel,
        estimate: Callable[[Row, str], Estimate],
        unit: Callable[[Row, str], float] | None,
    ) -> None:
        """Times come with the `unit` that they are drawn in, and get a logarithmic axis."""
        places, log = sweep_axis(self.canvas, axes, panel.x or "", [*panel.rows]), unit is not None
        lowest = math.inf
        for algorithm in panel.algorithms:
            look, series = self.canvas.look(algorithm), panel.series(algorithm)
            labels = sorted(series, key=places.__getitem__)
            x = np.array([places[label] for label in labels])
            y, low, high = np.array([estimate(series[label], label) for label in labels]).T
            y[~np.isfinite(y) | (log & (y <= 0))] = math.nan
            axes.plot(x, y, **look)
            partial = np.isfinite(y) & [log and not series[label].all_solved for label in labels]
            if partial.any():
                own = {"color": look["color"], "marker": look["marker"]}
                axes.plot(x[partial], y[partial], **HOLLOW | own)
            axes.vlines(x, low, high, color=look["color"], linewidth=0.8, alpha=0.7)
            lowest = min(lowest, float(np.nanmin(y, initial=math.inf)))
        if unit:
            bounds = {
                label: _least_bound([(row, unit(row, label)) for row in _swept(line, panel.x)])
                for label, line in panel.rows.items()
            }
            points = sorted((places[label], value) for label, value in bounds.items() if value)
            if points:
                axes.plot(*zip(*points, strict=True), **BOUND)
        if log and lowest < math.inf:
            logarithmic(axes.yaxis)

    def time_distribution(self, axes: Axes, panel: Panel) -> None:
        measure = self.canvas.manifest.measure
        units = [(row, self.canvas.divisor(row.cell)) for row in panel.all_rows]
        samples = [row.runs[measure][row.runs["solved"]] / unit for row, unit in units]
        self.distributions(axes, panel, samples, np.asarray)
        if bound := _least_bound(units):
            axes.axvline(bound, **BOUND)
        everything = np.concatenate(samples)
        if 0 < 20 * float(everything.min()) < everything.max():
            logarithmic(axes.xaxis)
        is_whole = all(row.all_solved for row in panel.all_rows)
        axes.set_xlabel(self.canvas.time_label(measure + " of solved runs" * (not is_whole)))

    def fitness_distribution(self, axes: Axes, panel: Panel) -> None:
        axis, samples = _fitness_axis(panel), [row.runs["best_fitness"] for row in panel.all_rows]
        self.distributions(axes, panel, samples, axis.places)
        axis.label(axes.xaxis)
        axes.set_xlabel(_final_fitness(panel))

    def distributions(
        self, axes: Axes, panel: Panel, samples: list[np.ndarray], places: Callable[[Any], Any]
    ) -> None:
        names = []
        for place, (row, sample) in enumerate(zip(panel.all_rows, samples, strict=True)):
            name = row.cell.algorithm
            solved = f"\n{row.solved}/{len(row.runs)} solved" if row.failed else ""
            names.append(self.canvas.text(name, 1.25, lines=1 if solved else 2) + solved)
            if len(sample):
                dots = places(sample[:MOST_DOTS])
                jitter = 0.44 * (np.arange(len(dots)) * 0.618 % 1 - 0.5) * (len(dots) > 1)
                axes.plot(dots, place + jitter, **self.canvas.look(name) | DOTS)
                spread = Spread.of(sample)
                marks = places([sample.min(), spread.q1, spread.median, spread.q3, sample.max()])
                box = dict(zip(("whislo", "q1", "med", "q3", "whishi"), marks, strict=True))
                axes.bxp(
                    [box], [place], widths=0.6, orientation="horizontal", showfliers=False,
                    manage_ticks=False, showcaps=False, medianprops={"color": "black"},
                    boxprops={"linewidth": 0.7}, whiskerprops={"linewidth": 0.7},
                )  # fmt: skip
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.locator_params(axis="x", nbins=3)
        axes.grid(False, axis="y")


def _fitness_axis(panel: Panel) -> FitnessAxis:
    return FitnessAxis.of(np.concatenate([row.runs["best_fitness"] for row in panel.all_rows]))


def _final_fitness(panel: Panel) -> str:
    return "final fitness" if panel.all_rows[0].cell.sign > 0 else "final fitness (minimised)"


def _swept(line: dict[str, Row], key: str | None) -> list[Row]:
    """Without a baseline that the key does not apply to, whose bound would be a flat line."""
    bounded = [row for row in line.values() if row.bound > 0]
    return [row for row in bounded if key in row.cell.labels] or bounded


def _least_bound(units: list[tuple[Row, float]]) -> float | None:
    """Algorithms may differ in mutation or λ, and so in bound. The least holds for them all."""
    bounds = (row.bound_in_measure / unit for row, unit in units if row.bound > 0 and unit > 0)
    return min((bound for bound in bounds if 0 < bound < math.inf), default=None)

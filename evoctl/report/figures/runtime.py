"""Panels of how runs ended: their time or final fitness, along x or as distributions."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from evoctl.analysis.statistics import Spread
from evoctl.analysis.summary import Row
from evoctl.report.figures.canvas import BOUND, Canvas, literal, logarithmic
from evoctl.report.figures.fitness_axis import FitnessAxis
from evoctl.report.panels import Panel, symbol

Estimate = tuple[float, float, float]  # the value, and the ends of its bar
MOST_DOTS = 300


@attrs.frozen
class Runtime:
    canvas: Canvas

    @property
    def statistic(self) -> str:
        return self.canvas.manifest.statistic

    def estimate(self, spread: Spread) -> Estimate:
        if self.statistic == "median":
            return spread.median, spread.q1, spread.q3
        return spread.mean, spread.mean - spread.sd, spread.mean + spread.sd

    def time(self, axes: Axes, panel: Panel) -> None:
        def estimate(row: Row, label: str) -> Estimate:
            return (
                self.estimate(row.time)
                if row.all_solved
                else (row.typical_time(self.statistic), math.nan, math.nan)
            )

        self.along_x(axes, panel, estimate, lambda bound, label: bound, log=True)
        axes.set_ylabel(f"{self.statistic} {self.canvas.manifest.measure}")

    def relative(self, axes: Axes, panel: Panel) -> None:
        name = self.canvas.manifest.relative_to
        bases = panel.series(name)

        def base(label: str) -> float:
            time = bases[label].typical_time(self.statistic) if label in bases else 0
            return time if 0 < time < math.inf else math.nan

        def estimate(row: Row, label: str) -> Estimate:
            ratio, error = row.typical_time(self.statistic) / base(label), math.nan
            pair = row, bases.get(label, row)
            if (
                self.statistic == "mean"
                and ratio > 0
                and row is not pair[1]
                and all(r.all_solved for r in pair)
            ):
                error = 1.96 * math.hypot(
                    *(r.time.sd / r.time.mean / math.sqrt(r.solved) for r in pair)
                )
            return ratio, ratio * math.exp(-error), ratio * math.exp(error)

        self.along_x(axes, panel, estimate, lambda bound, label: bound / base(label), log=True)
        axes.set_ylabel(literal(f"relative to {name if len(name) <= 44 else name[:43] + '…'}", 30))

    def fitness(self, axes: Axes, panel: Panel) -> None:
        axis = _fitness_axis(panel)

        def estimate(row: Row, label: str) -> Estimate:
            value, low, high = axis.places(self.estimate(row.fitness))
            return value, low, high

        self.along_x(axes, panel, estimate, None, log=False)
        axis.label(axes.yaxis)
        axes.set_ylabel(f"{self.statistic} {_final_fitness(panel)}")

    def along_x(
        self,
        axes: Axes,
        panel: Panel,
        estimate: Callable[[Row, str], Estimate],
        bound: Callable[[float, str], float] | None,
        log: bool,
    ) -> None:
        places = _x_axis(axes, panel)
        lowest = math.inf
        for algorithm in panel.algorithms:
            look, series = self.canvas.look(algorithm), panel.series(algorithm)
            labels = sorted(series, key=places.__getitem__)
            x = np.array([places[label] for label in labels])
            y, low, high = np.array([estimate(series[label], label) for label in labels]).T
            y[~np.isfinite(y) | (log & (y <= 0))] = math.nan
            axes.plot(x, y, **look)
            partial = np.array([log and not series[label].all_solved for label in labels])
            axes.plot(
                x[partial], y[partial], **look, linestyle="", markerfacecolor="white", markersize=6
            )
            low = np.maximum(low, y / 8) if log else low  # mean − sd may be negative
            axes.vlines(x, low, high, color=look["color"], linewidth=0.8, alpha=0.7)
            lowest = min(lowest, float(np.nanmin(y, initial=math.inf)))
        if bound:
            bounds = {label: least_bound(list(line.values())) for label, line in panel.rows.items()}
            points = sorted(
                (places[label], bound(value, label)) for label, value in bounds.items() if value
            )
            if points:
                axes.plot(*zip(*points, strict=True), **BOUND)
        if log and lowest < math.inf:
            logarithmic(axes.yaxis)

    def time_distribution(self, axes: Axes, panel: Panel) -> None:
        measure = self.canvas.manifest.measure
        samples = [row.runs[measure][row.runs["solved"]] for row in panel.all_rows]
        self.distributions(axes, panel, samples, np.asarray)
        if bound := least_bound(panel.all_rows):
            axes.axvline(bound, **BOUND)
        everything = np.concatenate(samples)
        if 0 < 20 * float(everything.min()) < everything.max():
            logarithmic(axes.xaxis)
        axes.set_xlabel(
            measure
            if all(row.all_solved for row in panel.all_rows)
            else f"{measure} of solved runs"
        )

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
            solved = "" if row.all_solved else f"\n{row.solved}/{len(row.runs)} solved"
            names.append(literal(name if len(name) <= 36 else name[:35] + "…", 20) + solved)
            if len(sample):
                dots = places(sample[:MOST_DOTS])
                jitter = 0.44 * (np.arange(len(dots)) * 0.618 % 1 - 0.5) * (len(dots) > 1)
                axes.plot(
                    dots,
                    place + jitter,
                    **self.canvas.look(name),
                    linestyle="",
                    markersize=3,
                    alpha=0.6,
                    markeredgewidth=0,
                )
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
        axes.locator_params(axis="x", nbins=4)
        axes.grid(False, axis="y")
        axes.set_label("named")  # so no legend is needed


def _fitness_axis(panel: Panel) -> FitnessAxis:
    return FitnessAxis.of(np.concatenate([row.runs["best_fitness"] for row in panel.all_rows]))


def _final_fitness(panel: Panel) -> str:
    return "final fitness" if panel.all_rows[0].cell.sign > 0 else "final fitness (minimised)"


def least_bound(rows: list[Row]) -> float | None:
    """Algorithms may differ in mutation or λ, and so in bound. The least holds for them all."""
    return min((row.bound_in_measure for row in rows if 0 < row.bound < math.inf), default=None)


def _x_axis(axes: Axes, panel: Panel) -> dict[str, float]:
    """Sets the axis up, and returns the place of each label on it."""
    labels = list(panel.rows)
    try:
        places = {label: float(label) for label in labels}
        low, high = min(places.values()), max(places.values())
        steps = np.diff(sorted(places.values()))
        if (
            low > 0
            and (high >= 4 * low or panel.x == "lambda")
            and not (len(steps) > 1 and np.allclose(steps, steps[0]))
        ):
            axes.set_xscale("log")
    except ValueError:
        places = {label: float(i) for i, label in enumerate(labels)}
    # Label a value only if it is clear of the one before.
    scaled = {
        label: math.log(place) if axes.get_xscale() == "log" else place
        for label, place in places.items()
    }
    span = (max(scaled.values()) - min(scaled.values())) or 1
    ticked: list[str] = []
    longest = max(map(len, labels))
    slanted = longest > 7 or (
        not all(label[-1:].isdigit() for label in labels) and longest * len(labels) > 30
    )
    room = span * (0.06 if slanted else 0.027 * (longest + 0.8))
    for label in sorted(labels, key=scaled.__getitem__):
        if not ticked or scaled[label] - scaled[ticked[-1]] >= room:
            ticked.append(label)
    slant: dict[str, Any] = (
        {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    )
    axes.set_xticks(
        [places[label] for label in ticked],
        [literal(label if len(label) <= 24 else label[:23] + "…") for label in ticked],
        **slant,
    )
    axes.minorticks_off()
    axes.set_xlabel(literal(symbol(panel.x or "")))
    return places

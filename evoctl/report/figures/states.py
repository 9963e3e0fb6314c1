"""Panels of a recorded field of the controller's state over time."""

import attrs
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from evoctl.analysis.findings import Findings
from evoctl.analysis.states import columns_of, quartiles
from evoctl.analysis.summary import Row
from evoctl.report.figures.canvas import Canvas
from evoctl.report.figures.scales import logarithmic
from evoctl.report.panels import Panel

WIDE_RANGE = 30  # beyond this ratio, positive values get a logarithmic axis


@attrs.frozen
class States:
    canvas: Canvas
    findings: Findings
    _tables: dict[str, list[NDArray[np.void]]] = attrs.field(factory=dict, init=False)

    def tables(self, row: Row) -> list[NDArray[np.void]]:
        if row.cell.key not in self._tables:
            self._tables[row.cell.key] = self.findings.recorded(row.cell)
        return self._tables[row.cell.key]

    def shown(self, row: Row) -> list[str]:
        """Its recorded fields, except a rate that its mutation ignores."""
        names = columns_of(self.tables(row))
        return [name for name in names if name != "rate" or not row.cell.ignores_rate]

    def columns(self, panel: Panel) -> list[str]:
        return [*{name: None for row in panel.all_rows for name in self.shown(row)}]

    def draw(self, column: str, axes: Axes, panel: Panel) -> None:
        measure, drawn = self.canvas.manifest.measure, []
        for i, row in enumerate(panel.all_rows):
            if column in self.shown(row):
                times, (low, median, high) = quartiles(self.tables(row), column, measure)
                times = times / self.canvas.divisor(row.cell)
                look = self.canvas.look(row.cell.algorithm)
                look["markevery"] = 0.2 * i / len(panel.all_rows), 0.2
                axes.plot(times, median, **look)
                axes.fill_between(times, low, high, color=look["color"], alpha=0.13, linewidth=0)
                drawn += [*low, *high]
        axes.set(xlabel=self.canvas.time_label(measure), ylabel=self.canvas.text(column))
        if drawn:
            logarithmic(axes.xaxis)
            if 0 < WIDE_RANGE * min(drawn) < max(drawn):
                logarithmic(axes.yaxis)

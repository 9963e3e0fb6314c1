"""Lays out panels with one legend, and gives each algorithm one look throughout."""

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from evoctl.report.files import replacing
from evoctl.report.panels import Panel
from evoctl.store.manifest import Manifest

# Okabe and Ito's palette for colour-blind readers, then some of Paul Tol's. Black is the bound's.
COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#D55E00",
    "#56B4E9",
    "#332288",
    "#999933",
    "#777777",
)
MARKERS = "os^vDPX<>*"
BOUND: dict[str, Any] = {
    "color": "black",
    "linestyle": "--",
    "linewidth": 1.1,
    "label": "bound",
    "zorder": 4,
}
BREAK: dict[str, Any] = {"color": "#777777", "linestyle": ":", "linewidth": 1, "label": "break"}
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "text.usetex": False,
    "text.parse_math": True,
}


def literal(text: str, width: int = 1000) -> str:
    """Wrapped, and safe from being read as mathematics."""
    return textwrap.fill(text, width, break_on_hyphens=False).replace("$", r"\$")


@attrs.frozen
class Canvas:
    manifest: Manifest
    algorithms: list[str]

    def look(self, algorithm: str) -> dict[str, Any]:
        i = self.algorithms.index(algorithm)
        return {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)]}

    def save(
        self, path: Path, panels: Sequence[Panel], draw: Callable[[Axes, Panel], None]
    ) -> None:
        """Write `path` as PNG and as PDF."""
        with mpl.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = self.figure(panels, draw)
            figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
            figure.set_layout_engine(None)  # once is enough
            for suffix, metadata in ((".png", None), (".pdf", {"CreationDate": None})):
                with replacing(path.with_suffix(suffix)) as draft:
                    figure.savefig(draft, dpi=150, metadata=metadata)

    def figure(self, panels: Sequence[Panel], draw: Callable[[Axes, Panel], None]) -> Figure:
        columns = 1 if len(panels) == 1 else 2 if len(panels) in (2, 4) else 3
        lines = math.ceil(len(panels) / columns)
        width = (5.5, 8.0, 10.5)[columns - 1]
        figure = Figure(layout="constrained")
        FigureCanvasAgg(figure)
        titles = [literal(panel.title, 50 if columns == 1 else 44) for panel in panels]
        grid = figure.add_gridspec(lines, columns)
        for i, panel in enumerate(panels):
            axes = figure.add_subplot(grid[divmod(i, columns)], title=titles[i])
            draw(axes, panel)

        drawn = {str(line.get_label()) for axes in figure.axes for line in axes.lines}
        by_name = any(axes.get_label() == "named" for axes in figure.axes)
        names = [
            name
            for name in self.algorithms
            if not by_name and any(name in panel.algorithms for panel in panels)
        ]
        legend = [(Line2D([], [], **self.look(name)), literal(name, 50)) for name in names]
        if "bound" in drawn:
            legend.append((Line2D([], [], **BOUND), "optimal rates"))
        if "break" in drawn:
            legend.append((Line2D([], [], **BREAK), "change of scale"))
        extra = 0.16 * max(title.count("\n") for title in titles)
        tallest = (
            max(len(axes.get_yticklabels()) * 0.42 if by_name else 0 for axes in figure.axes)
            if by_name
            else 0
        )
        height = lines * (max(3.3 if columns == 1 else 2.8, tallest + 0.9) + extra)
        if legend:
            lengths = [0.6 + 0.072 * max(map(len, label.split("\n"))) for _, label in legend]
            per_line = len(legend) if sum(lengths) < width else max(int(width / max(lengths)), 1)
            figure.legend(
                *zip(*legend, strict=True),
                loc="outside lower center",
                ncols=per_line,
                frameon=False,
                columnspacing=1.2,
            )
            height += 0.2 * sum(label.count("\n") + 1 for _, label in legend) / per_line + 0.1
        figure.set_size_inches(width, height)
        return figure


def logarithmic(axis: Axis) -> None:
    """Make a drawn axis logarithmic, with labels that suit its range."""
    axes: Any = axis.axes
    axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axes.autoscale_view()
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_locator(ticker.NullLocator())
    if high / low < 200:
        subs = (1, 1.5, 2, 3, 5, 7) if high / low < 10 else (1, 2, 5) if high / low < 40 else (1, 3)
        narrow = high / low < 2.5
        axis.set_major_locator(
            ticker.MaxNLocator(5, steps=[1, 2, 5, 10]) if narrow else ticker.LogLocator(subs=subs)
        )
        axis.set_major_formatter(
            lambda value, _: (
                f"{value:,.10g}"
                if 1e-3 <= value < 1e6
                else f"{value:.3g}".replace("e+0", "e").replace("e-0", "e-")
            )
        )

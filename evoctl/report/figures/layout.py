"""Fits panels, labels and a legend into a figure. Measuring them is a large part of its cost."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import NullLocator


class AboveLegend(TightLayoutEngine):
    """It measures once, where a constrained layout does so twice."""

    def execute(self, fig: Figure) -> None:
        top = max((legend.get_window_extent().y1 for legend in fig.legends), default=0)
        self.set(pad=0.5, h_pad=0.8, w_pad=1.0, rect=(0, top / fig.bbox.height, 1, 1))
        minor = {a: a.get_minor_locator() for axes in fig.axes for a in (axes.xaxis, axes.yaxis)}
        for axis in minor:  # its ticks take no room, but much time
            axis.set_minor_locator(NullLocator())
        super().execute(fig)
        for axis, locator in minor.items():
            axis.set_minor_locator(locator)
            axis.get_minor_ticks(1)  # in the present style; the others will be copies of it


def fit_height(figure: Figure, wanted: float, ample: float) -> None:
    """Give a column of axes so many inches in all, whatever their labels take."""
    figure.set_figheight(ample)
    AboveLegend().execute(figure)
    height = ample + wanted - sum(axes.bbox.height for axes in figure.axes) / figure.dpi
    figure.set_figheight(height)
    for title in figure.texts:
        title.set_y(1 - 0.05 / height)


def lay_out(figure: Figure, for_good: bool) -> None:
    """`for_good` keeps all in place, where each drawing would otherwise work it out again."""
    before = {axes: axes.bbox.frozen() for axes in figure.axes}
    AboveLegend().execute(figure)
    figure.set_layout_engine(None if for_good else AboveLegend())
    for axes, box in before.items() if for_good else ():
        x_label: Any = axes.xaxis.label.get_position()  # in pixels across the axis
        y_label: Any = axes.yaxis.label.get_position()
        if axes.xaxis.get_label_position() == "bottom":
            axes.xaxis.set_label_coords(0.5, (x_label[1] - box.y0) / axes.bbox.height)
        axes.yaxis.set_label_coords((y_label[0] - box.x0) / axes.bbox.width, 0.5)

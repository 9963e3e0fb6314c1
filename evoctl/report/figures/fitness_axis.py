"""An axis for any finite fitness. Matplotlib overflows near 1e308, and takes 1e-300 for zero."""

import math

import attrs
import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from evoctl.components.arrays import Floats
from evoctl.report.figures.style import BREAK

ORDINARY = 1e100  # Matplotlib copes with sizes from its inverse up to this
JUMP = 1e6  # what lies this many times beyond the rest, such as a penalty, is far
LEAST_FAR = 1e9
GAP, BAND = 0.1, 0.2  # the room for far values, in widths of the rest


@attrs.frozen
class FitnessAxis:
    """Linear from `low` to `high`. Far values get a short stretch of their own, behind a line."""

    least: float
    low: float
    high: float
    most: float

    @classmethod
    def of(cls, values: Floats) -> "FitnessAxis":
        sizes = np.unique(np.abs(values[values != 0]))
        jumps = np.flatnonzero((sizes[1:] / JUMP > sizes[:-1]) & (sizes[1:] >= LEAST_FAR))
        near = values[np.abs(values) <= sizes[jumps[0]]] if len(jumps) else values
        return cls(*map(float, (values.min(), near.min(), near.max(), values.max())))

    @property
    def is_plain(self) -> bool:
        size = max(abs(self.low), abs(self.high)) or 1.0
        return (self.least, self.most) == (self.low, self.high) and 1 / ORDINARY < size < ORDINARY

    @property
    def unit(self) -> float:
        size = max(abs(self.low), abs(self.high), 1e-307)
        return 10.0 ** math.floor(math.log10(size))

    def is_near(self, values: Floats) -> np.ndarray:
        return (self.low <= values) & (values <= self.high)

    def places(self, values: ArrayLike) -> Floats:
        """Where to draw the values."""
        values = np.asarray(values, dtype=float)
        if self.is_plain:
            return values
        low, high, width = self._span()
        room = GAP * width if self._bands() else width  # for an error bar
        with np.errstate(over="ignore"):
            places = np.clip(values / self.unit, low - room, high + room)
            for far, edge, side in self._bands():
                share = np.clip(values / far, 0, 1)
                beyond = side * (values / self.unit - edge) > GAP * width
                places = np.where(beyond, edge + side * width * (GAP + BAND * share), places)
        return places

    def label(self, axis: Axis) -> None:
        """Put the true values on a drawn axis."""
        if self.is_plain:
            return
        low, high, width = self._span()
        ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, low + width)
        ticks = [tick for tick in map(float, ticks) if low <= tick <= high] or [low]
        labels = [f"{tick * self.unit:.10g}" for tick in ticks]
        for far, edge, side in self._bands():
            is_x = axis is axis.axes.xaxis
            for share in (1,) if is_x else (0.5, 1):
                ticks.append(edge + side * width * (GAP + BAND * share))
                labels.append(f"{share * far:.2g}")
            line = axis.axes.axvline if is_x else axis.axes.axhline
            line(edge + side * width * GAP, **BREAK)
        axis.set_ticks(ticks, [text.replace("e+", "e").replace("-", "−") for text in labels])

    def _span(self) -> tuple[float, float, float]:
        low, high = self.low / self.unit, self.high / self.unit
        return low, high, high - low or 1.0

    def _bands(self) -> list[tuple[float, float, int]]:
        """The farthest value on each side that has any, the edge of the rest, and the side."""
        low, high, _ = self._span()
        bands = [(self.least, low, -1)] if self.least < self.low else []
        return bands + ([(self.most, high, 1)] if self.most > self.high else [])

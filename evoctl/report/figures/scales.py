"""Axes of numbers on a logarithmic scale, and of a sweep's values."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from evoctl.report.figures.canvas import Canvas
from evoctl.report.wording import RAISED, readable, symbol

MOST_DECADES = 9  # with minor ticks between them; beyond, the decades are the minor ticks


def logarithmic(axis: Axis) -> None:
    """Make a drawn axis logarithmic, with labels that suit its range."""
    axes: Any = axis.axes
    axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axes.autoscale_view()
    low, high = sorted(axis.get_view_interval())
    decades, is_x = math.log10(high) - math.log10(low), axis is axes.xaxis
    powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)

    def within(places: Any) -> list[float]:
        return [place for place in np.ravel(places).tolist() if low <= place <= high]

    def even(most: int, *steps: int) -> list[float]:
        return within(ticker.MaxNLocator(most, steps=steps).tick_values(low, high))

    minor = within(np.outer(powers, range(1, 10)) if decades < MOST_DECADES else powers)
    if high / low < 3:
        major, minor = even(4 if is_x else 7, 1, 2, 5, 10), even(12, 1, 5, 10)
    elif decades < 2.3:
        few = (1, 2, 3, 5) if decades < 0.9 else (1, 2, 5) if decades < 1.6 else (1, 3)
        major = within(np.outer(powers, few))
    else:
        major = within(powers[:: math.ceil(decades / 7)])
    is_short = all(1e-3 <= place < (1e4 if is_x and decades > 2.3 else 1e6) for place in major)
    # Fixed places are far quicker to lay out than Matplotlib's locators.
    axis.set_major_locator(ticker.FixedLocator(major))
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}" if is_short else _power(value))
    _set_minor(axis, minor)


def _set_minor(axis: Axis, places: list[float]) -> None:
    axis.set_minor_locator(ticker.FixedLocator(places))
    axis.set_minor_formatter(ticker.NullFormatter())


def _power(value: float) -> str:
    """With raised digits of the font, since those of mathematics would be under 8 pt."""
    digits, exponent = f"{value:.6e}".split("e")
    factor, power = digits.rstrip("0").rstrip("."), "10" + str(int(exponent)).translate(RAISED)
    return power if factor == "1" else f"{factor}·{power}"


def sweep_axis(canvas: Canvas, axes: Axes, key: str, labels: list[str]) -> dict[str, float]:
    """Sets the x axis up, and returns the place of each label on it."""
    places = _numbers(labels) or {label: float(i) for i, label in enumerate(labels)}
    low, high = min(places.values()), max(places.values())
    steps = np.diff(sorted(places.values()))
    is_even = len(steps) > 1 and np.allclose(steps, steps[0], atol=0)
    is_log = low > 0 and (high >= 4 * low or key == "lambda") and not is_even
    if is_log:
        axes.set_xscale("log")
    # Label a value only if it is clear of the one before.
    scaled = {label: math.log(place) if is_log else place for label, place in places.items()}
    span = (max(scaled.values()) - min(scaled.values())) or 1
    texts = {label: canvas.text(readable(label), 1.6, lines=1) for label in labels}
    width, room = (max(map(len, texts.values())) + 0.8) * canvas.letter, 0.9 * canvas.room(axes)
    is_slanted = width * len(labels) > room and (width > 0.65 or not _numbers(labels))
    least = span * (0.17 if is_slanted else width) / room
    ticked: list[str] = []
    for label in sorted(labels, key=scaled.__getitem__):
        if not ticked or scaled[label] - scaled[ticked[-1]] >= least:
            ticked.append(label)
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(
        [places[label] for label in ticked],
        [texts[label] for label in ticked],
        **slant if is_slanted else {},
    )
    minor = [places[label] for label in labels if label not in ticked]
    if (
        is_log
        and all(f"{place:e}"[2:8] == "000000" for place in places.values())
        and high >= 10 * low
    ):
        powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high))
        minor = [p for p in np.outer(powers, range(1, 10)).ravel().tolist() if low < p < high]
    _set_minor(axes.xaxis, minor)
    axes.set_xlabel(canvas.text(symbol(key)))
    return places


def _numbers(labels: list[str]) -> dict[str, float] | None:
    try:
        places = {label: float(label) for label in labels}
    except ValueError:
        return None
    return places if all(map(math.isfinite, places.values())) else None

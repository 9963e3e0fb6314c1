"""Chooses the figures that suit a study, and writes them."""

import contextlib
import itertools
from collections.abc import Callable
from pathlib import Path

import attrs
import numpy as np
from matplotlib.axes import Axes

from evoctl.analysis.curves import Curves
from evoctl.analysis.findings import Findings
from evoctl.report.figures.anytime import Anytime
from evoctl.report.figures.canvas import Canvas
from evoctl.report.figures.runtime import Runtime
from evoctl.report.panels import Panel

PANELS_A_FIGURE = 12
NAMES = (
    "runtime relative fitness distribution fitness_distribution fixed_target fixed_budget ecdf rate"
)


@attrs.frozen
class Picture:
    heading: str
    caption: str
    paths: list[Path]  # of the PNG files


def write_figures(findings: Findings, panels: list[Panel]) -> list[Picture]:
    manifest, folder = findings.manifest, findings.folder / "figures"
    canvas = Canvas(manifest, manifest.algorithms)
    runtime, pictures = Runtime(canvas), []

    def add(
        name: str,
        heading: str,
        caption: str,
        shown: list[Panel],
        draw: Callable[[Axes, Panel], None],
    ) -> None:
        pages = _pages(shown)
        paths = [folder / f"{name}{f'-{i + 1}' if i else ''}.png" for i in range(len(pages))]
        for path, page in zip(paths, pages, strict=True):
            canvas.save(path, page, draw)
        if pages:
            pictures.append(Picture(heading, caption, paths))

    solved = [panel for panel in panels if any(row.solved for row in panel.all_rows)]
    unsolved = [panel for panel in panels if not all(row.all_solved for row in panel.all_rows)]
    spread = (
        "Means with standard deviations."
        if manifest.statistic == "mean"
        else "Medians with quartiles."
    )
    hollow = (
        " A hollow marker is the expected running time (ERT) of a cell with unsolved runs; a "
        "cell with none solved is left out." * bool(unsolved)
    )
    clipped = (
        " The axis is logarithmic and cannot reach zero, so a long bar is cut off below, at one "
        "eighth of the mean." * (manifest.statistic == "mean")
    )
    boxes = "A dot is a run, and a box has the median and the quartiles."
    measure = manifest.measure.capitalize()
    comparable = [
        p
        for p in solved
        if p.x
        and len(p.algorithms) > 1
        and any(row.solved for row in p.series(manifest.relative_to).values())
    ]
    intervals = " Bars are 95% confidence intervals." * (manifest.statistic == "mean")
    add("runtime", measure, spread + clipped + hollow, [p for p in solved if p.x], runtime.time)
    add(
        "relative",
        f"Relative to {manifest.relative_to}",
        f"Below 1 is faster.{intervals}",
        comparable,
        runtime.relative,
    )
    add("distribution", measure, boxes, [p for p in solved if not p.x], runtime.time_distribution)
    add("fitness", "Final fitness", spread, [p for p in unsolved if p.x], runtime.fitness)
    add(
        "fitness_distribution",
        "Final fitness",
        boxes,
        [p for p in unsolved if not p.x],
        runtime.fitness_distribution,
    )

    if manifest.trace:
        settings = _traced_settings(panels)
        cells = {row.cell.key: row for panel in settings for row in panel.all_rows}
        curves = {
            key: Curves.of(findings.traces(row.cell), row.runs, manifest.measure, row.cell.sign)
            for key, row in cells.items()
        }
        anytime = Anytime(canvas, curves, findings.bounds)
        some = " Only some settings are drawn; the store has the traces of all." * (
            len(settings) < sum(len(p.rows) for p in panels)
        )
        add(
            "rate",
            "Rate against fitness",
            "The rate that made each improvement: medians with quartiles." + some,
            settings,
            anytime.rate,
        )
        add(
            "fixed_target",
            "Fixed target",
            "The expected running time to reach each fitness.",
            settings,
            anytime.fixed_target,
        )
        add(
            "fixed_budget",
            "Fixed budget",
            "The best fitness within each budget.",
            settings,
            anytime.fixed_budget,
        )
        add(
            "ecdf",
            "ECDF",
            "Over all runs and up to 50 even targets, from the first parent's fitness to the "
            "best found.",
            settings,
            anytime.ecdf,
        )

    _remove_stale(folder, {path.stem for picture in pictures for path in picture.paths})
    return pictures


def _pages(panels: list[Panel]) -> list[list[Panel]]:
    """As few figures as keep each problem's panels together."""
    pages: list[list[Panel]] = []
    for _, group in itertools.groupby(panels, lambda panel: panel.problem):
        members = list(group)
        if pages and len(pages[-1]) + len(members) <= PANELS_A_FIGURE:
            pages[-1] += members
        else:
            pages += [
                members[i : i + PANELS_A_FIGURE] for i in range(0, len(members), PANELS_A_FIGURE)
            ]
    return pages


def _traced_settings(panels: list[Panel]) -> list[Panel]:
    """A figure's worth, spread evenly along x."""
    settings = []
    for panel in panels[:PANELS_A_FIGURE]:
        labels = list(panel.rows)
        count = min(max(PANELS_A_FIGURE // len(panels), 1), len(labels))
        settings += [panel.at(labels[round(i)]) for i in np.linspace(0, len(labels) - 1, count)]
    return settings


def _remove_stale(folder: Path, current: set[str]) -> None:
    """Figures of an earlier version of the study would pass for this one's."""
    for path in [*folder.glob("*.png"), *folder.glob("*.pdf")]:
        name, _, page = path.stem.partition("-")
        if name in NAMES.split() and (not page or page.isdigit()) and path.stem not in current:
            with contextlib.suppress(OSError):
                path.unlink()

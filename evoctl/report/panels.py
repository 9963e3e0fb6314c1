"""Arranges the summary for reading: a panel for each problem and setting, with x along it.

The terminal, the figures, the report and the LaTeX tables all show the same panels.
"""

import itertools
import math
from collections.abc import Iterator

import attrs

from evoctl.analysis.summary import LOSS, WIN, Row
from evoctl.store.manifest import Manifest

MOST_PANELS = 48
MARKS = {WIN: "+", LOSS: "-"}


@attrs.frozen
class Panel:
    problem: str
    setting: dict[str, str]
    x: str | None  # the sweep key along the panel
    rows: dict[str, dict[str, Row]]  # by x's label ("" without an x), then by algorithm

    @property
    def title(self) -> str:
        return ", ".join(
            [self.problem, *(f"{symbol(key)} = {label}" for key, label in self.setting.items())]
        )

    @property
    def all_rows(self) -> list[Row]:
        return [row for line in self.rows.values() for row in line.values()]

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(row.cell.algorithm for row in self.all_rows))

    def series(self, algorithm: str) -> dict[str, Row]:
        return {label: line[algorithm] for label, line in self.rows.items() if algorithm in line}

    def is_best(self, label: str, row: Row, statistic: str) -> bool:
        def cost(row: Row) -> tuple[float, float]:
            return row.typical_time(statistic), 0 if row.solved else -row.cell.sign * getattr(
                row.fitness, statistic
            )

        return len(self.rows[label]) > 1 and cost(row) == min(map(cost, self.rows[label].values()))

    def at(self, label: str) -> "Panel":
        """The panel for one value of x."""
        setting = self.setting | {self.x: label} if self.x else self.setting
        return Panel(self.problem, setting, None, {"": self.rows[label]})


def arrange(manifest: Manifest, rows: list[Row]) -> tuple[list[Panel], bool]:
    """The panels, and whether there were too many to show all."""
    panels = list(itertools.islice(_panels(manifest, rows), MOST_PANELS + 1))
    return panels[:MOST_PANELS], len(panels) > MOST_PANELS


def _panels(manifest: Manifest, all_rows: list[Row]) -> Iterator[Panel]:
    for problem in manifest.problems:
        rows = [row for row in all_rows if row.cell.problem == problem]
        used = {key for row in rows for key in row.cell.labels}
        varied = [key for key, labels in manifest.sweep.items() if key in used and len(labels) > 1]
        x = next((key for key in (manifest.x, "lambda", "n", *varied) if key in varied), None)
        others = [key for key in varied if key != x]
        seen = set()
        for labels in itertools.product(*(manifest.sweep[key] for key in others)):
            setting = dict(zip(others, labels, strict=True))
            lines: dict[str, dict[str, Row]] = {
                label: {} for label in (manifest.sweep[x] if x else [""])
            }
            members = tuple(row for row in rows if setting | row.labels == row.labels | setting)
            for row in members:  # one to which x does not apply stands at every x
                for label in [row.labels[x]] if x and x in row.labels else lines:
                    lines[label][row.cell.algorithm] = row
            if members and members not in seen:
                seen.add(members)
                yield Panel(
                    problem, setting, x, {label: line for label, line in lines.items() if line}
                )


def symbol(key: str) -> str:
    return "λ" if key == "lambda" else key


def number(value: float) -> str:
    """Short, with at least three significant digits."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "inf"
    if abs(value) >= 1e6:
        return f"{value:.2e}".replace("e+0", "e").replace("e+", "e")
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def fitness_number(value: float) -> str:
    """Final fitness often differs only in its later digits."""
    return "" if math.isnan(value) else f"{value:.6g}"


def headline(row: Row, statistic: str) -> str:
    """One number for a cell: its time, ~ERT if some runs are unsolved, f=fitness if all are."""
    if not row.solved:
        return f"f={fitness_number(getattr(row.fitness, statistic))}"
    return ("" if row.all_solved else "~") + number(row.typical_time(statistic))


def unsolved_key(rows: list[Row], statistic: str) -> str:
    """Explains those forms of `headline` that occur."""
    notes = {
        "~ some runs unsolved: expected running time (ERT).": any(
            row.solved and not row.all_solved for row in rows
        ),
        f"f= no run solved: {statistic} final fitness.": not all(row.solved for row in rows),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def percent(value: float) -> str:
    return (
        ""
        if math.isnan(value)
        else f"{value:+,.1f}%"
        if abs(value) < 1000
        else f"+{number(value)}%"
    )

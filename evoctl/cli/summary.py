"""Tells at a glance who wins where, in 80 columns."""

import sys
from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from evoctl.analysis.findings import Findings
from evoctl.analysis.summary import LOSS, TIE, WIN, Row, tally
from evoctl.cli.grid import grid
from evoctl.report.panels import (
    MARKS,
    Panel,
    arrange,
    fitness_number,
    headline,
    number,
    percent,
    unsolved_key,
)
from evoctl.terminal import WIDTH, console, counted

MOST_PANELS = 12
WIDEST_HEADER = 18
COLOURS = {WIN: "cyan", LOSS: "yellow"}


def print_summary(findings: Findings, with_report: bool) -> None:
    manifest, rows, screen = findings.manifest, findings.rows, console(sys.stdout)
    statistic, counts = manifest.statistic, tally(rows)
    measure = manifest.measure if any(row.solved for row in rows) else "final fitness"
    screen.print(
        f"{manifest.title}: {statistic} {measure} of {counted(manifest.runs, 'run')}",
        style="bold",
    )
    panels, _ = arrange(manifest, rows)
    for panel in panels[:MOST_PANELS]:
        screen.print(f"\n{panel.title}", style="bold")
        for table in _along_x(panel, statistic) if panel.x else [_by_algorithm(panel, statistic)]:
            screen.print(table)
    if len(panels) > MOST_PANELS:
        screen.print("\nThe other settings are in summary.csv.")
    screen.print()
    if counts:
        screen.print(
            f"* best   + better, - worse than {manifest.reference} (rank-sum test, Holm, p < "
            f"{manifest.significance:g})"
        )
    if key := unsolved_key(rows, statistic):
        screen.print(key)
    if counts:
        table = grid(f"against {manifest.reference}", "wins", "ties", "losses")
        for algorithm, count in counts.items():
            table.add_row(algorithm, *(str(count[verdict]) for verdict in (WIN, TIE, LOSS)))
        screen.print("", table, "")
    screen.print(
        f"Results: {findings.folder / 'report.html' if with_report else findings.folder}",
        soft_wrap=True,
    )


def _column(
    panel: Panel, cells: list[tuple[str, Row | None]], statistic: str, header: str
) -> list[Text]:
    """Aligned by hand, since right justification would drop the blank of a missing mark."""
    entries = []
    for label, row in cells:
        best = row is not None and panel.is_best(label, row, statistic)
        verdict = (row and row.verdict) or ""
        text = f"{'*' * best}{headline(row, statistic)} {MARKS.get(verdict, ' ')}" if row else ""
        entries.append((text, f"{'bold' * best} {COLOURS.get(verdict, '')}".strip()))
    width = max(min(len(header), WIDEST_HEADER), *(len(text) for text, _ in entries))
    return [Text(text.rjust(width), style, justify="left") for text, style in entries]


def _along_x(panel: Panel, statistic: str) -> Iterator[Table]:
    """Several tables, if the algorithms do not fit side by side."""
    assert panel.x
    columns = {
        name: _column(
            panel, [(label, line.get(name)) for label, line in panel.rows.items()], statistic, name
        )
        for name in panel.algorithms
    }
    room = WIDTH - min(max(map(len, [panel.x, *panel.rows])), 24)
    groups: list[list[str]] = [[]]
    for name in columns:
        if sum(2 + len(columns[each][0]) for each in (*groups[-1], name)) > room:
            groups.append([])
        groups[-1].append(name)
    for group in groups:
        table = grid(panel.x, *group)
        for column, name in zip(table.columns[1:], group, strict=True):
            column.width = len(columns[name][0])
        for label, *entries in zip(panel.rows, *(columns[name] for name in group), strict=True):
            table.add_row(label, *entries)
        yield table


def _by_algorithm(panel: Panel, statistic: str) -> Table:
    rows = panel.all_rows
    unsolved = not all(row.all_solved for row in rows)
    columns: dict[str, list[str] | list[Text]] = {
        statistic: _column(panel, [("", row) for row in rows], statistic, statistic),
        "sd": [number(row.time.sd) if row.all_solved else "" for row in rows],
        "solved": [f"{row.solved}/{len(row.runs)}" for row in rows],
        "fitness": [
            fitness_number(getattr(row.fitness, statistic)) if unsolved and row.solved else ""
            for row in rows
        ],
        "over bound": [percent(row.percent_above_bound) for row in rows],
        "p (Holm)": [f"{row.p_holm:.2g}" if row.verdict else "" for row in rows],
    }
    columns = {header: column for header, column in columns.items() if any(column)}
    table = grid("algorithm", *columns)
    for i, row in enumerate(rows):
        table.add_row(row.cell.algorithm, *(column[i] for column in columns.values()))
    return table

"""What a table says of a cell, and of itself. The terminal, the page and LaTeX share it."""

from evoctl.analysis.summary import LOSS, WIN, Row
from evoctl.report.panels import Panel
from evoctl.report.wording import capital, fitness_number, number
from evoctl.store.manifest import Manifest
from evoctl.terminal import counted

MARKS = {WIN: "+", LOSS: "-"}
ARROWS = {WIN: "▲", LOSS: "▼"}


def headline(panel: Panel, row: Row, statistic: str) -> str:
    """One number for a cell: its time, ~ERT if some runs are unsolved, f=fitness if all are."""
    if not row.solved:
        return "f=" * panel.is_timed + fitness_number(getattr(row.fitness, statistic))
    return ("" if row.all_solved else "~") + number(row.typical_time(statistic))


def spread(panel: Panel, row: Row, statistic: str) -> str:
    """What goes with the headline."""
    if panel.is_timed and not row.all_solved:
        return f"{row.solved}/{len(row.runs)} solved"
    values, shown = (row.time, number) if row.solved else (row.fitness, fitness_number)
    if statistic == "median":
        return f"{shown(values.q1)} to {shown(values.q3)}"
    return f"± {number(values.sd)}" if len(row.runs) > 1 else ""


def content(panel: Panel, manifest: Manifest) -> str:
    """What its headlines are."""
    if panel.is_timed:
        return f"{manifest.statistic} {manifest.measure}"
    stops = {str(row.cell.configuration["termination"]) for row in panel.all_rows}
    stop, *others = panel.all_rows[0].cell.configuration["termination"] or [{"type": None}]
    is_plain = len(stops) == 1 and not others and stop["type"] in ("generations", "evaluations")
    budget = f" after {stop['limit']:,} {stop['type']}" if is_plain else ""
    return f"{manifest.statistic} final fitness{budget}"


def caption(panel: Panel, manifest: Manifest) -> str:
    rows, statistic = panel.all_rows, manifest.statistic
    runs = counted(max(len(row.runs) for row in rows), "run")
    bars = "standard deviation" if statistic == "mean" else "quartiles"
    better = "Lower" if panel.is_timed or rows[0].cell.sign < 0 else "Higher"
    sentences = [
        f"{capital(content(panel, manifest))}, with the {bars} of {runs}.",
        f"{better} is better.",
        "No run was solved." * (not panel.is_timed and any(row.failed for row in rows)),
        unsolved_key([panel], statistic),
    ]
    return " ".join(filter(None, sentences))


def unsolved_key(panels: list[Panel], statistic: str) -> str:
    """Explains those forms of `headline` that occur."""
    rows = [row for panel in panels if panel.is_timed for row in panel.all_rows]
    notes = {
        "~ some runs unsolved: expected running time (ERT).": any(
            row.solved and not row.all_solved for row in rows
        ),
        f"f= no run solved: {statistic} final fitness.": not all(row.solved for row in rows),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def the_test(manifest: Manifest) -> str:
    return f"rank-sum test, Holm's correction, level {manifest.significance:g}"


def the_reference(manifest: Manifest) -> str:
    is_last = manifest.reference == manifest.algorithms[-1]
    return f"The reference is {manifest.reference}" + (
        ", the study's last algorithm. Set reference to choose another." if is_last else "."
    )

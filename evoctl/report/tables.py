"""runs.csv and summary.csv. Their columns are a promise: add at the end, never change."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

import attrs

from evoctl.analysis.statistics import Runs, expected_running_time, time_of_solved
from evoctl.analysis.summary import Row
from evoctl.report.files import replacing, write_text
from evoctl.report.latex import latex_tables
from evoctl.store.database import RUN
from evoctl.store.manifest import CellRecord, Manifest


def key_columns(manifest: Manifest, cell: CellRecord, labels: Mapping[str, str]) -> dict[str, Any]:
    others = {key: labels.get(key) for key in manifest.sweep if key not in ("n", "lambda")}
    return {
        "problem": cell.problem,
        "n": cell.n,
        "algorithm": cell.algorithm,
        "lambda": cell.lam,
        **others,
    }


def run_records(manifest: Manifest, runs: Mapping[str, Runs]) -> Iterator[dict[str, Any]]:
    for cell in manifest.cells:
        keys = key_columns(manifest, cell, cell.labels)
        for run in runs[cell.key]:
            yield keys | dict(zip(RUN.names or (), run.item(), strict=True))


def summary_records(manifest: Manifest, rows: Iterable[Row]) -> Iterator[dict[str, Any]]:
    for row in rows:
        record = key_columns(manifest, row.cell, row.labels) | {
            "runs": len(row.runs),
            "solved": row.solved,
            **attrs.asdict(time_of_solved(row.runs, "generations")),
            "p_value": row.p_value,
            "p_holm": row.p_holm,
            "a12": row.a12,
            "verdict": row.verdict,
            "reference_lambda": row.reference and row.reference.lam,
            "ert": expected_running_time(row.runs, "generations"),
            "ert_evaluations": expected_running_time(row.runs, "evaluations"),
            "fitness_mean": row.fitness.mean,
            "fitness_sd": row.fitness.sd,
            "fitness_median": row.fitness.median,
            "bound": row.bound,
            "percent_above_bound": row.percent_above_bound,
        }
        yield {
            key: None if isinstance(v, float) and math.isnan(v) else v for key, v in record.items()
        }


def write_tables(
    folder: Path, manifest: Manifest, runs: Mapping[str, Runs], rows: list[Row]
) -> None:
    for name, records in (
        ("runs.csv", run_records(manifest, runs)),
        ("summary.csv", summary_records(manifest, rows)),
    ):
        with (
            replacing(folder / name) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            write_csv(file, records)
    write_text(folder / "summary.tex", latex_tables(manifest, rows))


def write_csv(
    file: TextIO, records: Iterable[Mapping[str, Any]], columns: Iterable[str] = ()
) -> None:
    """`columns` is the header if there is no record."""
    writer, rows = csv.writer(file, lineterminator="\n"), iter(records)
    first = list(itertools.islice(rows, 1))
    writer.writerow(map(_field, first[0] if first else columns))
    writer.writerows(map(_field, record.values()) for record in itertools.chain(first, rows))


def _field(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run it as a formula
        return (
            f"'{value}"
            if value.lstrip()[:1] in tuple("=+-@")
            and not re.fullmatch(r"[+-][\d.]+(e[+-]?\d+)?", value)
            else value
        )
    if isinstance(value, bool):
        return "true" if value else "false"
    return (
        int(value)
        if isinstance(value, float) and abs(value) < 1e15 and value.is_integer()
        else value
    )

"""The rows of runs.csv and summary.csv. Columns are a promise: add at the end, never change."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from evoctl.analysis.statistics import Runs, expected_running_time, time_of_solved
from evoctl.analysis.summary import Row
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

"""Writes traces in IOHprofiler's format, for IOHanalyzer and iohinspector."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evoctl.analysis.findings import Findings
from evoctl.analysis.sweep_keys import keys_of_algorithms, keys_of_problems
from evoctl.errors import EvoctlWarning, InputError
from evoctl.report.files import write_text
from evoctl.store.manifest import CellRecord

FORMAT_VERSION = "0.3.3"  # the format's, which IOHanalyzer checks
LARGEST_DIMENSION = 65535


def export(findings: Findings, folder: Path) -> None:
    if folder.is_file() or any(folder.glob("*")):
        raise InputError(
            f"{folder}: is not empty, and old files would be read with the new. Name a new folder."
        )
    cells = [cell for cell in findings.manifest.cells if len(findings.runs[cell.key])]
    if any(cell.n > LARGEST_DIMENSION for cell in cells):
        warnings.warn(
            f"iohinspector cannot load a dimension above {LARGEST_DIMENSION}; it is exported "
            "anyway.",
            EvoctlWarning,
            stacklevel=3,
        )
    of_problems = keys_of_problems(findings.manifest)
    of_algorithms = keys_of_algorithms(findings.manifest)
    algorithms: dict[tuple[str, ...], int] = {}
    functions: dict[tuple[str, ...], int] = {}
    indexes: dict[Path, dict[str, Any]] = {}
    for cell in cells:
        traces = findings.traces(cell)
        function = cell.problem, *_swept(cell, of_problems[cell.problem])
        algorithm = cell.algorithm, *_swept(cell, of_algorithms[cell.algorithm, cell.problem])
        function_id = functions.setdefault(function, len(functions) + 1)
        place = (
            folder / f"{algorithms.setdefault(algorithm, len(algorithms) + 1)}_{_plain(algorithm)}"
        )
        name = f"f{function_id}_{_plain(function)}"
        index = indexes.setdefault(
            place / f"IOHprofiler_{name}.json",
            {
                "version": FORMAT_VERSION,
                "suite": "evoctl",
                "function_id": function_id,
                "function_name": ", ".join(function),
                "maximization": cell.sign > 0,
                "algorithm": {"name": ", ".join(algorithm), "info": findings.manifest.title},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [],
            },
        )
        path = f"data_{name}/IOHprofiler_f{function_id}_DIM{cell.n}.dat"
        runs = list(zip(traces, findings.runs[cell.key]["evaluations"].tolist(), strict=True))
        write_text(place / path, "".join(_data(*run) for run in runs))
        entries = [_entry(*run) for run in runs]
        if findings.manifest.solutions:
            for entry, x in zip(entries, findings.solutions(cell), strict=True):
                entry["best"]["x"] = x.tolist()
        if cell.has_instance_per_run:
            for entry, number in zip(entries, findings.runs[cell.key]["run"].tolist(), strict=True):
                entry["instance"] = number + 1
        index["scenarios"].append({"dimension": cell.n, "path": path, "runs": entries})
    for index_path, index in indexes.items():
        write_text(index_path, json.dumps(index, indent=1))


def _swept(cell: CellRecord, keys: list[str]) -> list[str]:
    """The values that set a function or an algorithm apart."""
    return [f"{key}={label}" for key, label in cell.labels.items() if key in keys]


def _plain(words: tuple[str, ...]) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", " ".join(words)).strip("-")[:40]


def _data(trace: NDArray[np.void], evaluations: int) -> str:
    points = dict(zip(trace["evaluations"].tolist(), trace["fitness"].tolist(), strict=True))
    points[evaluations] = float(trace["fitness"][-1])  # a run's last row says how long it was
    return "evaluations raw_y\n" + "".join(
        f"{count} {fitness!r}\n" for count, fitness in points.items()
    )


def _entry(trace: NDArray[np.void], evaluations: int) -> dict[str, Any]:
    best = {"evals": int(trace["evaluations"][-1]), "y": float(trace["fitness"][-1]), "x": []}
    return {"instance": 1, "evals": evaluations, "best": best}

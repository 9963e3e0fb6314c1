"""A study's results, read from its store."""

import contextlib
import functools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evoctl.analysis.summary import Row, summarise
from evoctl.errors import EvoctlWarning, InputError, suggestion
from evoctl.report import tables
from evoctl.store.database import Bound, Store
from evoctl.store.manifest import CellRecord
from evoctl.study.sweep import label_of


class Results:
    """The study that was last run in a folder. Get one from `run_study` or `load_results`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self._store() as store:
            self._manifest = manifest = store.manifest()
            self._runs = {cell.key: store.runs(cell.key, manifest.runs) for cell in manifest.cells}
            bounds = {key: store.bound(key) for key in self._runs if manifest.bound}
        self._bounds: dict[str, Bound] = {key: bound for key, bound in bounds.items() if bound}

    def runs(self) -> list[dict[str, Any]]:
        """The rows of runs.csv, ready for `pandas.DataFrame`."""
        return list(tables.run_records(self._manifest, self._runs))

    def summary(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, with None for a blank."""
        return list(tables.summary_records(self._manifest, self._rows))

    def select(self, **where: Any) -> NDArray[np.void]:
        """The runs of one cell, as an array with the fields of runs.csv from `run` on.

        Name the cell by `problem`, `algorithm`, `n`, `lam` and sweep keys, as far as needed.
        """
        return self._runs[self._only_cell(where).key].copy()

    def traces(self, **where: Any) -> list[NDArray[np.void]]:
        """For each run of one cell, its improvements: generation, evaluations, fitness and rate."""
        return self._traces(self._only_cell(where))

    def write_report(self) -> Path:
        """Write the tables, the figures and report.html, and return the report's path."""
        from evoctl.report.page import write_report  # loads Matplotlib

        self._write_tables()
        return write_report(self)

    def export_ioh(self, folder: str | os.PathLike[str]) -> None:
        """Write the traces in IOHprofiler's format, into a new or empty folder."""
        from evoctl.report.ioh_export import export

        export(self, Path(folder))

    @functools.cached_property
    def _rows(self) -> list[Row]:
        return summarise(
            self._manifest,
            self._runs,
            {key: bound.generations for key, bound in self._bounds.items()},
        )

    @property
    def _missing(self) -> int:
        return sum(self._manifest.runs - len(runs) for runs in self._runs.values())

    @contextlib.contextmanager
    def _store(self) -> Iterator[Store]:
        with contextlib.closing(Store(self.folder)) as store:
            yield store

    def _traces(self, cell: CellRecord) -> list[NDArray[np.void]]:
        if not self._manifest.trace:
            raise InputError(
                f"{self.folder}: holds no traces. Put trace = true at the top of the study, and "
                "run it again."
            )
        with self._store() as store:
            return store.traces(cell.key, self._manifest.runs)

    def _write_tables(self) -> None:
        tables.write_tables(self.folder, self._manifest, self._runs, self._rows)

    def _only_cell(self, where: dict[str, Any]) -> CellRecord:
        known = ["problem", "algorithm", "n", "lam", *self._manifest.sweep]
        for key in where.keys() - known:
            raise InputError(f"{key}: unknown key. {suggestion(key, known)}")

        def matches(cell: CellRecord, key: str, wanted: Any) -> bool:
            if key in ("problem", "algorithm", "n", "lam"):
                return getattr(cell, key) == wanted
            return cell.labels.get(key, label_of(wanted)) == label_of(wanted)

        cells = [
            cell
            for cell in self._manifest.cells
            if all(matches(cell, *item) for item in where.items())
        ]
        if len(cells) != 1:
            mend = "Name more of: " if cells else "Give values as the study has them, for: "
            raise InputError(
                f"{len(cells)} cells match {where}. "
                f"{mend}{', '.join(k for k in known if k != 'lambda')}."
            )
        return cells[0]


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder. This needs neither the study file nor its classes."""
    results = Results(Path(folder))
    if results._missing:
        mend = "Merge the shards" if results._manifest.shard else "Run the study again"
        warnings.warn(
            f"{folder} lacks {results._missing:,} of the study's runs. {mend} to get them.",
            EvoctlWarning,
            stacklevel=2,
        )
    return results

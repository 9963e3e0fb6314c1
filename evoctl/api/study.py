"""A study, as users hold it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evoctl.study.plan import Plan

Place = str | os.PathLike[str]


class Study:
    """Takes the keys of a study file, with `lam` for `lambda`, and checks them all at once.

    A component may be an instance or a class as well as a name or a table, and an algorithm may be
    an `Algorithm` or just a controller.
    """

    def __init__(
        self, problems: Mapping[str, Any], algorithms: Mapping[str, Any], **keys: Any
    ) -> None:
        table = {"lambda" if key == "lam" else key: value for key, value in keys.items()}
        self._plan = Plan.of({"problems": problems, "algorithms": algorithms, **table})

    def __len__(self) -> int:
        """The number of cells."""
        return len(self._plan.cells)


def load_study(path: Place, *, runs: int | None = None) -> Study:
    """Read and check a study file. This runs any Python module that it names."""
    study = Study.__new__(Study)
    study._plan = Plan.of_file(Path(path), {} if runs is None else {"runs": runs})
    return study


def plan_of(study: Study | Place) -> Plan:
    return (study if isinstance(study, Study) else load_study(study))._plan

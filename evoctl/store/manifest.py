"""All that analysis needs to know of a study, as plain data. It is stored beside the runs."""

import importlib.metadata
import json
import math
import platform
from typing import Any, Self

import attrs

from evoctl.engine.reseeding import is_each_run
from evoctl.source import SOURCE_DIGEST
from evoctl.study.cell import Cell
from evoctl.study.hazards import has_goal, ignores_rate, wastes_rate
from evoctl.study.plan import Plan
from evoctl.theory.played import why_no_bound
from evoctl.version import __version__


@attrs.frozen(eq=False)
class CellRecord:
    key: str
    problem: str
    algorithm: str
    labels: dict[str, str]
    configuration: dict[str, Any]
    sampler: str
    parts: dict[str, str] = attrs.Factory(dict)  # in a shard: digests of the user's code and data
    # Stores from before these were recorded get the defaults.
    has_goal: bool | None = None  # an optimum or a target; None leaves it to the runs
    ignores_rate: bool = attrs.field()
    wastes_rate: bool = False
    no_bound: str | None = None  # why the bound that was asked for does not apply
    goal: float | None = None  # the least value that solves a run, where larger is better

    @ignores_rate.default
    def _by_name(self) -> bool:
        return self.configuration["mutation"]["type"] in ("fixed_flips", "heavy_tailed")

    @classmethod
    def of(cls, cell: Cell, bound: bool, in_shard: bool) -> Self:
        return cls(
            cell.key,
            cell.problem,
            cell.algorithm,
            cell.labels,
            cell.configuration,
            cell.sampler,
            cell.parts() if in_shard else {},
            has_goal=has_goal(cell.setup),
            ignores_rate=ignores_rate(cell.setup),
            wastes_rate=wastes_rate(cell.setup),
            no_bound=why_no_bound(cell.setup) if bound else None,
            goal=cell.setup.goal if math.isfinite(cell.setup.goal) else None,
        )

    def __str__(self) -> str:
        labels = "".join(f", {key} = {label}" for key, label in self.labels.items())
        return f"{self.algorithm} on {self.problem}{labels}"

    @property
    def n(self) -> int:
        return self.configuration["problem"]["n"]

    @property
    def lam(self) -> int:
        return self.configuration["lambda"]

    @property
    def generation_size(self) -> int:
        """The evaluations in a generation, unless the controller orders otherwise."""
        phases = 2 if "crossover" in self.configuration else 1
        return phases * self.lam + bool(self.configuration.get("reevaluate"))

    @property
    def problem_parameters(self) -> set[str]:
        """Their names, with those of its transformations."""
        problem = self.configuration["problem"]
        return {*problem, *(name for stage in problem["transformations"] for name in stage)}

    @property
    def has_instance_per_run(self) -> bool:
        problem = self.configuration["problem"]
        return any(is_each_run(part.get("seed")) for part in (problem, *problem["transformations"]))

    @property
    def sign(self) -> float:
        return 1.0 if self.configuration["problem"]["maximize"] else -1.0


@attrs.frozen(eq=False)
class Manifest:
    title: str
    runs: int
    seed: int
    reference: str
    measure: str
    significance: float
    trace: bool
    bound: bool
    x: str | None
    statistic: str
    relative_to: str
    sweep: dict[str, list[str]]  # each key's values, as typed
    cells: list[CellRecord]
    versions: dict[str, str]
    shard: list[int] | None = None  # which of how many
    normalize: str | None = None
    width: str | None = None
    solutions: bool = False
    record: list[str] = attrs.Factory(list)

    @classmethod
    def of(cls, plan: Plan, shard: tuple[int, int] | None = None) -> Self:
        options = plan.options
        return cls(
            title=options.title or "Study",
            runs=options.runs,
            seed=options.seed,
            reference=plan.reference,
            measure=options.measure,
            significance=options.significance,
            trace=options.trace,
            bound=options.bound,
            x=plan.report.x,
            statistic=plan.report.statistic,
            relative_to=plan.report.relative_to or plan.reference,
            sweep=plan.sweep,
            cells=[CellRecord.of(cell, options.bound, bool(shard)) for cell in plan.cells],
            versions=versions(),
            shard=list(shard) if shard else None,
            normalize=plan.report.normalize,
            width=plan.report.width,
            solutions=options.solutions,
            record=list(options.record),
        )

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(cell.algorithm for cell in self.cells))

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(cell.problem for cell in self.cells))

    @property
    def names(self) -> list[str]:
        """All the user's text that tables and figures may show."""
        swept = (text for key, labels in self.sweep.items() for text in (key, *labels))
        return [*dict.fromkeys([*self.algorithms, *self.problems, *swept])]

    def to_json(self) -> str:
        return json.dumps(attrs.asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        data = json.loads(text)
        return cls(**data | {"cells": [CellRecord(**cell) for cell in data["cells"]]})


def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "numba", "scipy")}
    return {
        "evoctl": __version__,
        "source": SOURCE_DIGEST[:12],
        "python": platform.python_version(),
        **libraries,
    }

"""A cell: one problem under one algorithm, with every parameter settled."""

import functools
import hashlib
import json
from typing import Any

import attrs
import numpy as np

from evoctl.catalog import name_of
from evoctl.components.base import Component
from evoctl.components.parameters import fields_of
from evoctl.engine.algorithm import Setup
from evoctl.inspection.fingerprint import fingerprint, user_modules


@attrs.frozen(eq=False)
class Cell:
    problem: str
    algorithm: str
    labels: dict[str, str]  # the sweep's values, as typed, where they apply
    setup: Setup
    sampler: str
    study_seed: int
    trace: bool

    def __str__(self) -> str:
        labels = "".join(f", {key} = {label}" for key, label in self.labels.items())
        return f"{self.algorithm} on {self.problem}{labels}"

    @property
    def components(self) -> tuple[Component, ...]:
        algorithm = self.setup.algorithm
        return (
            self.setup.problem,
            algorithm.controller,
            algorithm.mutation,
            algorithm.selection,
            *algorithm.termination,
        )

    @property
    def classes(self) -> tuple[Any, ...]:
        """Cells with the same ones are likely to share their compiled code."""
        return self.sampler, *map(type, (*self.components, *self.setup.problem.transformations))

    @functools.cached_property
    def configuration(self) -> dict[str, Any]:
        algorithm = self.setup.algorithm
        return {
            "problem": described(self.setup.problem),
            "lambda": algorithm.lam,
            **{
                role: described(getattr(algorithm, role))
                for role in ("controller", "mutation", "selection", "termination")
            },
        }

    @functools.cached_property
    def user_modules(self) -> set[str]:
        return user_modules(self.components)

    @functools.cached_property
    def first_seed(self) -> int:
        """Run number r has this seed plus r. Nothing else in the study matters, nor any code."""
        return int(_digest(self.study_seed, self.configuration)[:32], 16)

    @functools.cached_property
    def key(self) -> str:
        """Under which the runs are stored. It changes with all that could change them."""
        code = fingerprint(self.components)
        return _digest(self.study_seed, self.configuration, code, self.sampler, self.trace)


def described(value: Any) -> Any:
    """Plain data for the store."""
    if isinstance(value, Component):
        fields = fields_of(type(value)).items()
        return {
            "type": name_of(type(value)),
            **{name: described(getattr(value, f.name)) for name, f in fields},
        }
    if isinstance(value, np.ndarray | np.generic):
        return described(value.tolist())
    if isinstance(value, list | tuple):
        return [described(item) for item in value]
    if isinstance(value, dict):
        return {str(key): described(item) for key, item in value.items()}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    return type(value).__qualname__  # its contents are in the key, through the fingerprint


def _digest(*data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()

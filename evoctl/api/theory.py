"""Exact answers, without simulation."""

from typing import Any

import numpy as np

from evoctl.analysis.records import key_columns
from evoctl.api.study import Place, Study, plan_of
from evoctl.components.mutations import Mutation, Shift
from evoctl.components.problems import Problem
from evoctl.components.selections import Plus, Selection
from evoctl.engine.algorithm import Algorithm, Setup
from evoctl.store.manifest import Manifest
from evoctl.study import bounds
from evoctl.study.plan import blaming
from evoctl.theory.chain import Chain, obstacle
from evoctl.theory.policies import Policy, best_static_policies, optimal_policies, rate_grid


def exact(study: Study | Place, *, optimal: bool = False) -> list[dict[str, Any]]:
    """For each cell: its key columns, then `expected_generations`, or None and a `reason`.

    `optimal` adds `best_static_rate`, `best_static_generations` and `optimal_generations`: what the
    cell's problem, mutation and λ allow, whatever its controller.
    """
    plan = plan_of(study)
    cells, manifest = plan.cells, Manifest.of(plan)
    with blaming(plan.path):
        if optimal:
            bounds.require_affordable_bounds(cells, "--optimal")
        expected = bounds.static_expectations(cells)
        static = bounds.policies_for(cells, best_static_policies) if optimal else {}
        best = bounds.policies_for(cells, optimal_policies) if optimal else {}
    records = []
    for cell, stored in zip(cells, manifest.cells, strict=True):
        record = key_columns(manifest, stored, cell.labels) | {
            "expected_generations": expected.get(cell)
        }
        if optimal:
            record["best_static_rate"] = (
                float(np.nanmax(static[cell].rates, initial=0)) if cell in best else None
            )
            record["best_static_generations"] = (
                static[cell].expected_generations if cell in best else None
            )
            record["optimal_generations"] = (
                best[cell].expected_generations if cell in best else None
            )
        reason = None if cell in expected else obstacle(cell.setup) or "the rate is not static"
        records.append(record | {"reason": reason})
    return records


def optimal_policy(
    problem: Problem,
    *,
    lam: int = 1,
    mutation: Mutation | None = None,
    selection: Selection | None = None,
    static: bool = False,
) -> Policy:
    """The best rate for each number of ones; with `static`, the best single rate for all."""
    setup = Setup.of(
        problem, Algorithm(mutation=mutation or Shift(), selection=selection or Plus(), lam=lam)
    )
    solve, lam = best_static_policies if static else optimal_policies, setup.algorithm.lam
    return solve(Chain.of(setup), rate_grid(setup.problem.n), [lam])[lam]

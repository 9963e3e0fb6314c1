"""Exact answers, without simulation."""

from typing import Any

import numpy as np

from evoctl.analysis.records import key_columns
from evoctl.api.single import completed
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
    """Compute the expected generations of a study's static rates, without making any run.

    This applies where `optimal_policy` does. Budgets are ignored.

    Args:
        study: A `Study`, or the path of a study file.
        optimal: Whether to add `best_static_rate`, `best_static_generations` and
            `optimal_generations`: what each cell's problem, mutation and λ allow, whatever its
            controller.

    Returns:
        A dict for each cell, with the columns that name it in runs.csv and `expected_generations`.
        Where that is None, `reason` says why.

    Raises:
        InputError: The study cannot be used, or would take too long to solve.

    Example:
        >>> import evoctl
        >>> from evoctl.components import OneMax, Static
        >>> study = evoctl.Study({"onemax": OneMax(n=20)}, {"EA": Static()})
        >>> round(evoctl.exact(study)[0]["expected_generations"], 1)
        71.7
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
    """Compute the mutation rates that minimise the expected number of generations.

    A policy gives one rate for each number of ones in the parent. It chooses among 1/n², 1/2 and
    the rates 2^(j/8)/n between them, for whole j. docs/theory.md gives the method.

    Args:
        problem: One whose fitness depends on the number of ones alone, such as `OneMax` or `Jump`.
        lam: λ, the number of offspring in a generation.
        mutation: One that has a `flip_law`: by default `Shift`.
        selection: A `Plus` selection: by default the one that accepts ties.
        static: Whether one rate must serve for the whole run.

    Returns:
        The best `Policy`.

    Raises:
        InputError: The theory does not apply, or would take too long.

    Example:
        >>> import evoctl
        >>> from evoctl.components import OneMax
        >>> policy = evoctl.optimal_policy(OneMax(n=20), lam=4)
        >>> policy.rates[[0, 19, 20]]  # bold at first, careful near the optimum
        array([0.5   , 0.0025,    nan])
    """
    algorithm = Algorithm(mutation=mutation or Shift(), selection=selection or Plus(), lam=lam)
    setup = Setup.of(problem, completed(algorithm, problem))
    solve, lam = best_static_policies if static else optimal_policies, setup.algorithm.lam
    return solve(Chain.of(setup), rate_grid(setup.problem.n), [lam])[lam]

"""Exact values for a study's cells. Cells that share a chain are solved together."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from evoctl.engine.stated import stated_rate
from evoctl.steps import stepping
from evoctl.study.cell import Cell
from evoctl.study.drafts import at
from evoctl.theory.chain import Chain, obstacle
from evoctl.theory.policies import Policy, rate_grid

Solver = Callable[[Chain, np.ndarray, Sequence[int]], dict[int, Policy]]


def by_chain(cells: Iterable[Cell]) -> list[tuple[Chain, list[Cell]]]:
    """The cells to which theory applies, grouped."""
    groups: dict[str, tuple[Chain, list[Cell]]] = {}
    for cell in cells:
        if not obstacle(cell.setup):
            chain = Chain.of(cell.setup)
            groups.setdefault(chain.key, (chain, []))[1].append(cell)
    return list(groups.values())


def _lams(cells: Iterable[Cell]) -> list[int]:
    return sorted({cell.setup.algorithm.lam for cell in cells})


def _problem(job: tuple[Any, ...]) -> str:
    chain, *_, cells = job
    return f"{cells[0].problem}, n = {chain.n}"


def require_affordable_bounds(cells: Iterable[Cell], key: str) -> None:
    with at(key):
        for chain, members in by_chain(cells):
            chain.require_affordable(rate_grid(chain.n), len(_lams(members)), optimise=True)


def policies_for(cells: Iterable[Cell], solver: Solver) -> dict[Cell, Policy]:
    found: dict[Cell, Policy] = {}
    for chain, members in stepping(by_chain(cells), "Optimising the rates on", _problem):
        policies = solver(chain, rate_grid(chain.n), _lams(members))
        found |= {cell: policies[cell.setup.algorithm.lam] for cell in members}
    return found


def fixed_rate(cell: Cell) -> float | None:
    return stated_rate(cell.setup.algorithm.controller)


def static_expectations(cells: Iterable[Cell]) -> dict[Cell, float]:
    jobs = []
    for chain, members in by_chain(cell for cell in cells if fixed_rate(cell) is not None):
        for rate in {fixed_rate(cell) for cell in members}:
            same = [cell for cell in members if fixed_rate(cell) == rate]
            with at(f"problems.{same[0].problem}"):
                chain.require_affordable(np.array([rate]), len(_lams(same)), optimise=False)
            jobs.append((chain, np.array([rate]), same))
    found: dict[Cell, float] = {}
    for chain, rates, same in stepping(jobs, "Solving", _problem):
        expected = dict(zip(_lams(same), chain.static(rates, _lams(same))[0].tolist(), strict=True))
        found |= {cell: expected[cell.setup.algorithm.lam] for cell in same}
    return found

"""Exact values for a study's cells. Cells that ask the same of a chain are solved together."""

from collections.abc import Callable, Iterable, Sequence

import attrs

from evoctl.steps import stepping
from evoctl.study.cell import Cell
from evoctl.study.drafts import at
from evoctl.theory.chain import Chain
from evoctl.theory.menus import Menu
from evoctl.theory.played import has_policy, policy_of, rivals_menu, why_no_bound
from evoctl.theory.policies import Policy
from evoctl.theory.scope import obstacle

Solver = Callable[[Chain, Menu, Sequence[int]], dict[int, Policy]]


@attrs.frozen(eq=False)
class Group:
    chain: Chain
    menu: Menu
    cells: list[Cell]

    @property
    def lams(self) -> list[int]:
        return sorted({cell.setup.algorithm.lam for cell in self.cells})

    def __str__(self) -> str:
        return f"{self.cells[0].problem}, n = {self.chain.n}"


def _grouped(cells: Iterable[Cell], menu_of: Callable[[Cell, Chain], Menu]) -> list[Group]:
    groups: dict[tuple[str, bytes], Group] = {}
    for cell in cells:
        menu = menu_of(cell, chain := Chain.of(cell.setup))
        key = chain.key, menu.orders.tobytes()
        groups.setdefault(key, Group(chain, menu, [])).cells.append(cell)
    return list(groups.values())


def _bounded(cells: Iterable[Cell]) -> list[Group]:
    covered = (cell for cell in cells if not why_no_bound(cell.setup))
    return _grouped(covered, lambda cell, _: rivals_menu(cell.setup))


def _played(cell: Cell, chain: Chain) -> Menu:
    """Its orders are by level."""
    with at(f"algorithms.{cell.algorithm}"):
        return Menu(policy_of(cell.setup, chain))


def require_affordable_bounds(cells: Iterable[Cell], key: str) -> None:
    with at(key):
        for group in _bounded(cells):
            orders = group.menu.orders
            group.chain.require_affordable(orders, group.lams, True, len(orders))


def policies_for(cells: Iterable[Cell], solver: Solver) -> dict[Cell, Policy]:
    found: dict[Cell, Policy] = {}
    for group in stepping(_bounded(cells), "Optimising the rates on", str):
        policies = solver(group.chain, group.menu, group.lams)
        found |= {cell: policies[cell.setup.algorithm.lam] for cell in group.cells}
    return found


def expectations(cells: Iterable[Cell]) -> dict[Cell, float]:
    """Of the cells whose controller plays a policy that is known."""
    known = (cell for cell in cells if has_policy(cell.setup) and not obstacle(cell.setup))
    groups = _grouped(known, _played)
    for group in groups:
        with at(f"problems.{group.cells[0].problem}"):
            group.chain.require_affordable(group.menu.orders, group.lams)
    found: dict[Cell, float] = {}
    for group in stepping(groups, "Solving", str):
        times = group.chain.expected(group.menu.orders, group.lams)
        by_lam = dict(zip(group.lams, times.tolist(), strict=True))
        found |= {cell: by_lam[cell.setup.algorithm.lam] for cell in group.cells}
    return found

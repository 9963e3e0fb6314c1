"""Tells whether a sweep key varies the problem or the algorithm. Both may have a `p`."""

from collections.abc import Callable, Sequence
from typing import Any

from evoctl.store.manifest import CellRecord, Manifest


def keys_of_problems(manifest: Manifest) -> dict[str, list[str]]:
    """By problem: the keys other than n that make it another one."""
    found = {}
    for problem, cells in _grouped(manifest.cells, lambda cell: cell.problem).items():
        found[problem] = [
            key
            for key in manifest.sweep
            if key != "n"
            and all(key in cell.labels and _name(key) in cell.problem_parameters for cell in cells)
            and not _leaves(key, cells, lambda cell: cell.configuration["problem"])
        ]
    return found


def keys_of_algorithms(manifest: Manifest) -> dict[tuple[str, str], list[str]]:
    """By algorithm and problem: the keys other than n that make it another algorithm."""

    def algorithm(cell: CellRecord) -> dict[str, Any]:
        return cell.configuration | {"problem": None}

    def has(cell: CellRecord, name: str) -> bool:
        roles = ("controller", "mutation", "crossover", "selection")
        parts = [cell.configuration.get(role, {}) for role in roles]
        return any(name in part for part in (*parts, *cell.configuration["termination"]))

    of_problems = keys_of_problems(manifest)
    groups = _grouped(manifest.cells, lambda cell: (cell.algorithm, cell.problem))
    return {
        (name, problem): [
            key
            for key in manifest.sweep
            if (key != "n" and key not in of_problems[problem])
            or (has(cells[0], _name(key)) and not _leaves(key, cells, algorithm))
        ]
        for (name, problem), cells in groups.items()
    }


def _leaves(key: str, cells: Sequence[CellRecord], part: Callable[[CellRecord], Any]) -> bool:
    """Whether the key takes several values, and that part of a cell is the same for them all."""

    def the_rest(cell: CellRecord) -> tuple[Any, ...]:
        return cell.algorithm, *(item for item in cell.labels.items() if item[0] != key)

    varied = [each for each in _grouped(cells, the_rest).values() if len(each) > 1]
    return bool(varied) and all(part(cell) == part(each[0]) for each in varied for cell in each)


def _grouped(
    cells: Sequence[CellRecord], by: Callable[[CellRecord], Any]
) -> dict[Any, list[CellRecord]]:
    groups: dict[Any, list[CellRecord]] = {}
    for cell in cells:
        groups.setdefault(by(cell), []).append(cell)
    return groups


def _name(key: str) -> str:
    return key.rpartition(".")[2]

"""Finds the cells that are in the same setting."""

import functools
from collections.abc import Iterator, Sequence

from evoctl.store.manifest import CellRecord

Pair = tuple[CellRecord, CellRecord]


def pairs(cells: Sequence[CellRecord], rivals: Sequence[CellRecord]) -> Iterator[Pair]:
    """Each cell with each rival that agrees on the problem, and on the keys that both have."""
    kinds = dict.fromkeys(tuple(rival.labels) for rival in rivals)

    @functools.cache
    def index(
        kind: tuple[str, ...], shared: tuple[str, ...]
    ) -> dict[tuple[str, ...], list[CellRecord]]:
        found: dict[tuple[str, ...], list[CellRecord]] = {}
        for rival in rivals:
            if tuple(rival.labels) == kind:
                found.setdefault(_setting(rival, shared), []).append(rival)
        return found

    for cell in cells:
        for kind in kinds:
            shared = tuple(key for key in kind if key in cell.labels)
            yield from ((cell, r) for r in index(kind, shared).get(_setting(cell, shared), []))


def with_reference(cells: Sequence[CellRecord], reference: str) -> Iterator[Pair]:
    """The pairs that a study tests."""
    return pairs(
        [cell for cell in cells if cell.algorithm != reference],
        [cell for cell in cells if cell.algorithm == reference],
    )


def _setting(cell: CellRecord, keys: tuple[str, ...]) -> tuple[str, ...]:
    return cell.problem, *(cell.labels[key] for key in keys)

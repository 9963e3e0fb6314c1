"""Finds the best values of an algorithm's swept parameters, over all problems, n and λ."""

import json
from collections.abc import Iterator

import attrs

from evoctl.analysis.estimates import Contrast
from evoctl.analysis.judge import Judge
from evoctl.analysis.pairing import pairs
from evoctl.analysis.ranking import Standing, costs_by_contrast
from evoctl.store.manifest import CellRecord, Manifest

NOT_TUNED = ("problem", "lambda", "termination", "start")  # these change the task, or its cost

Groups = dict[tuple[tuple[str, str], ...], list[CellRecord]]  # by the tuned values, without them


@attrs.frozen(eq=False)
class Variant:
    """One value for each of the parameters."""

    labels: dict[str, str]
    contrast: Contrast | None  # against the best variant, if it covers every setting
    mean_rank: float


@attrs.frozen(eq=False)
class Tuning:
    algorithm: str
    values: dict[str, list[str]]  # of each parameter
    variants: list[Variant]  # the best first
    gain: Contrast | None  # over the reference, both at their best, if it covers every setting

    @property
    def best(self) -> Variant:
        return self.variants[0]

    @property
    def contenders(self) -> int:
        """The other variants whose interval includes the best."""
        return sum(not each.contrast.is_clear() for each in self.variants[1:] if each.contrast)


def tunings(manifest: Manifest, standings: list[Standing], judge: Judge) -> Iterator[Tuning]:
    """The reference is taken at its best too, or a tuned algorithm would meet an average."""
    grouped = {standing.algorithm: _groups(manifest, standing) for standing in standings}
    ranked = {name: _variants(groups, judge) for name, groups in grouped.items() if len(groups) > 1}

    def at_best(name: str) -> list[CellRecord]:
        groups = grouped.get(name, {})
        chosen = [tuple(ranked[name][0].labels.items())] if name in ranked else [*groups]
        return [cell for labels in chosen for cell in groups[labels]]

    for name, variants in ranked.items():
        rivals = at_best(manifest.reference) if name != manifest.reference else []
        tuned = {key for labels in grouped[name] for key, _ in labels}
        values = {key: labels for key, labels in manifest.sweep.items() if key in tuned}
        yield Tuning(name, values, variants, _whole(judge, [*pairs(at_best(name), rivals)]))


def _groups(manifest: Manifest, standing: Standing) -> Groups:
    cells = [*dict.fromkeys(row.cell for row in standing.rows)]
    keys = [key for key, labels in manifest.sweep.items() if labels[1:] and _tunes(key, cells)]
    groups: Groups = {}
    for cell in cells:
        chosen = tuple((key, cell.labels[key]) for key in keys if key in cell.labels)
        groups.setdefault(chosen, []).append(_without(keys, cell))
    return groups


def _variants(groups: Groups, judge: Judge) -> list[Variant]:
    entrants = [*groups.values()]

    def against(base: int) -> list[Contrast | None]:
        return [_whole(judge, [*pairs(cells, entrants[base])]) for cells in entrants]

    mean_ranks = judge.mean_ranks(entrants).tolist()
    settings = [max(map(len, entrants))] * len(entrants)
    costs = costs_by_contrast(against(0), settings) or mean_ranks
    order = sorted(range(len(entrants)), key=costs.__getitem__)
    variants = [*map(Variant, map(dict, groups), against(order[0]), mean_ranks)]
    return [variants[i] for i in order]


def _whole(judge: Judge, matched: list[tuple[CellRecord, CellRecord]]) -> Contrast | None:
    contrast = judge.contrast(matched)
    return contrast if contrast and contrast.settings == len(matched) else None


def _without(keys: list[str], cell: CellRecord) -> CellRecord:
    return attrs.evolve(cell, labels={k: v for k, v in cell.labels.items() if k not in keys})


def _tunes(key: str, cells: list[CellRecord]) -> bool:
    """Whether it applies to the cells, and cells that differ in it alone have one task."""
    if key in (*NOT_TUNED, "n"):
        return False
    tasks: dict[tuple[str, ...], list[object]] = {}
    for cell in cells:
        if key in cell.labels:
            setting = cell.problem, json.dumps(_without([key], cell).labels)
            task = [cell.configuration.get(role) for role in NOT_TUNED]
            if tasks.setdefault(setting, task) != task:
                return False
    return bool(tasks)

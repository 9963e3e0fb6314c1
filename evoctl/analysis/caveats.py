"""Spots comparisons that would mislead. Each warning names its mend."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping

from evoctl.analysis.pairing import Pair, with_reference
from evoctl.analysis.summary import TIE, Row
from evoctl.store.manifest import CellRecord, Manifest
from evoctl.terminal import counted, listed

Sizes = Mapping[str, float]  # by key, of cells that leave their λ: a generation's mean evaluations
LEEWAY = 0.05  # by which the cost of two generations, or two budgets, may differ
EXTRAS = {"crossover": "a crossover", "reevaluate": "re-evaluation"}  # that cost evaluations


def foreseen(manifest: Manifest, varying: Collection[str] = ()) -> list[str]:
    """Before any run. `varying` has the keys of cells that are known to leave their λ."""
    tested = [*with_reference(manifest.cells, manifest.reference)]
    sizes = dict.fromkeys(varying, math.nan)
    return [
        *_too_few_runs(manifest.runs, len(tested), manifest.significance),
        *_unequal_generations(manifest, tested, sizes),
        *_unequal_variants(manifest, sizes),
        *_unequal_budgets([pair for pair in tested if pair[0].has_goal is False], sizes),
        *_of_cells(manifest),
    ]


def observed(manifest: Manifest, rows: list[Row]) -> list[str]:
    """With what the runs have shown."""
    tested = [(row.cell, row.reference) for row in rows if row.reference]
    runs = max((len(row.runs) for row in rows), default=0)
    is_mute = all(row.verdict in (None, TIE) for row in rows)  # equal runs can lower a p-value
    sizes = {row.cell.key: row.generation_size for row in rows if not row.kept_lambda}
    unsolved = {row.cell.key for row in rows if not row.all_solved}
    return [
        *_too_few_runs(runs, len(tested) if is_mute else 0, manifest.significance),
        *_unequal_generations(manifest, tested, sizes),
        *_unequal_variants(manifest, sizes),
        *_unequal_budgets([pair for pair in tested if {c.key for c in pair} <= unsolved], sizes),
        *_of_cells(manifest),
    ]


def runs_needed(tests: int, significance: float) -> int:
    """The fewest with which two samples that do not overlap pass the first of Holm's steps."""

    def least_p_value(runs: int) -> float:
        return math.erfc(runs * math.sqrt(3 / (2 * runs + 1) / 2))

    return next(r for r in itertools.count(2) if tests * least_p_value(r) < significance)


def _too_few_runs(runs: int, tests: int, significance: float) -> Iterator[str]:
    if tests and runs < (needed := runs_needed(tests, significance)):
        correction = f", after Holm's correction for {tests:,} tests" if tests > 1 else ""
        yield (
            f"With {counted(runs, 'run')} of each cell, no test can reach the significance level "
            f"{significance:g}{correction}, even where one algorithm wins every run. Set runs to "
            f"at least {needed}, and to more for small differences."
        )


def _unequal_generations(manifest: Manifest, tested: list[Pair], sizes: Sizes) -> Iterator[str]:
    def size(cell: CellRecord) -> float:
        return sizes.get(cell.key, cell.generation_size)

    def is_own(cell: CellRecord) -> bool:
        return cell.key in sizes and "crossover" not in cell.configuration

    def described(cell: CellRecord) -> str:
        if is_own(cell):
            return f"{cell.algorithm} sets its own number of offspring"
        extras = [words for role, words in EXTRAS.items() if cell.configuration.get(role)]
        return " with ".join([f"{cell.algorithm} has λ = {cell.lam}", *extras])

    fixed: dict[str, Pair] = {}  # apart, so that the runs add a warning and reword none
    varying: dict[str, Pair] = {}
    for cell, rival in tested if manifest.measure == "generations" else ():
        is_timed = cell.has_goal is not False  # else only the fitness is compared
        if is_timed and not math.isclose(size(cell), size(rival), rel_tol=LEEWAY):
            found = varying if is_own(cell) or is_own(rival) else fixed
            found.setdefault(cell.algorithm, (cell, rival))
    for found in filter(None, (fixed, varying)):
        cells, rivals = zip(*found.values(), strict=True)
        yield (
            "Generations are compared across unequal λ, which favours the larger: "
            f"{listed([*map(described, cells)])}, while {described(rivals[0])}. "
            'Set measure = "evaluations".'
        )


def _unequal_variants(manifest: Manifest, sizes: Sizes) -> Iterator[str]:
    """The best of an algorithm's swept settings is chosen by the measure too."""
    found: dict[tuple[str, str, int, int], list[float]] = {}
    for cell in manifest.cells if manifest.measure == "generations" else ():
        if cell.has_goal is not False:
            size = sizes.get(cell.key, cell.generation_size)
            found.setdefault((cell.algorithm, cell.problem, cell.n, cell.lam), []).append(size)
    uneven = [
        algorithm
        for (algorithm, *_), each in found.items()
        if not all(math.isclose(each[0], size, rel_tol=LEEWAY) for size in each[1:])
    ]
    if uneven:
        yield (
            f"The swept settings of {_names(uneven)} may make unequal numbers of offspring, so "
            'counting generations favours the larger. Set measure = "evaluations".'
        )


def _unequal_budgets(unsolved: list[Pair], sizes: Sizes) -> Iterator[str]:
    def budget(cell: CellRecord) -> float:
        cost = {"generations": sizes.get(cell.key, cell.generation_size), "evaluations": 1}
        stops = (stop for stop in cell.configuration["termination"] if stop["type"] in cost)
        return min((stop["limit"] * cost[stop["type"]] for stop in stops), default=math.inf)

    unequal = [pair for pair in unsolved if not math.isclose(*map(budget, pair), rel_tol=LEEWAY)]
    if unequal:
        yield (
            f"Final fitness is compared after unequal effort: {unequal[0][1].algorithm} may use "
            f"another number of evaluations than {_names(cell.algorithm for cell, _ in unequal)}. "
            'Give all one budget, as in termination = { type = "evaluations", limit = 1e5 }.'
        )


def _of_cells(manifest: Manifest) -> Iterator[str]:
    if wasteful := [cell.algorithm for cell in manifest.cells if cell.wastes_rate]:
        yield (
            f"The mutation of {_names(wasteful)} ignores the rate that its controller sets. Use "
            'one that follows the rate, such as "shift", or leave the controller out.'
        )
    for reason in dict.fromkeys(cell.no_bound for cell in manifest.cells if cell.no_bound):
        cells = [cell for cell in manifest.cells if cell.no_bound == reason]
        where = _names(cell.problem for cell in cells)
        if len({cell.algorithm for cell in cells}) < len(manifest.algorithms):
            where = f"{_names(cell.algorithm for cell in cells)} on {where}"
        others = any(not cell.no_bound for cell in manifest.cells)
        mend = "Read it for the other cells only, or remove" if others else "Remove"
        yield f"The bound does not apply to {where}: {reason}. {mend} bound = true."


def _names(names: Iterable[str]) -> str:
    return listed([*dict.fromkeys(names)])

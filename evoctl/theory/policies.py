"""The best rates on a grid: one for each number of ones, or one for the whole run."""

import io
import math
from collections.abc import Sequence

import attrs
import numpy as np

from evoctl import cache
from evoctl.components.arrays import Floats
from evoctl.inspection.fingerprint import fingerprint
from evoctl.source import SOURCE_DIGEST
from evoctl.theory.chain import Chain

STEPS_PER_DOUBLING = 8


@attrs.frozen(eq=False)
class Policy:
    """A mutation rate for each number of ones in the parent, as `optimal_policy` returns it.

    Attributes:
        rates: The rates for 0, 1, ..., n ones, with NaN where the run is already solved.
        expected_generations: The mean length of a run at these rates, from a random parent.
    """

    rates: Floats
    expected_generations: float


def rate_grid(n: int, p_min: float | None = None, p_max: float = 0.5) -> Floats:
    """Both ends, and the rates 2^(j/8)/n between them. `p_min` defaults to 1/n²."""
    p_min = min(1 / n**2, p_max) if p_min is None else p_min
    low, high = (STEPS_PER_DOUBLING * math.log2(p * n) for p in (p_min, p_max))
    inner = np.arange(math.floor(low + 1e-9) + 1, math.ceil(high - 1e-9))
    return np.unique([p_min, *(2.0 ** (inner / STEPS_PER_DOUBLING) / n), p_max])


def optimal_policies(chain: Chain, grid: Floats, lams: Sequence[int]) -> dict[int, Policy]:
    names = {lam: f"{fingerprint((chain.key, grid, lam, SOURCE_DIGEST))}.policy" for lam in lams}
    stored = {lam: cache.load(name) for lam, name in names.items()}
    found = {lam: np.load(io.BytesIO(content)) for lam, content in stored.items() if content}
    if missing := [lam for lam in names if lam not in found]:
        rates, expected = chain.optimal(grid, missing)
        for column, lam in enumerate(missing):
            found[lam] = np.append(rates[:, column], expected[column])
            np.save(content := io.BytesIO(), found[lam])
            cache.save(names[lam], content.getvalue())
    return {lam: Policy(found[lam][:-1], float(found[lam][-1])) for lam in lams}


def best_static_policies(chain: Chain, grid: Floats, lams: Sequence[int]) -> dict[int, Policy]:
    expected = chain.static(grid, lams)
    unsolved = np.where(chain.values < chain.goal, 1.0, math.nan)
    return {
        lam: Policy(unsolved * grid[column.argmin()], float(column.min()))
        for lam, column in zip(lams, expected.T, strict=True)
    }

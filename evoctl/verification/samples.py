"""Tests whether samples agree, and says how large a difference the test would have found."""

import math

import numpy as np

from evoctl.components.arrays import Floats

POWER = 0.8


def compare(pairs: dict[str, tuple[Floats, Floats]], level: float) -> tuple[bool, str]:
    """Each pair is tested by ranks and by distribution. Neither test assumes a shape."""
    from scipy import stats  # slow to import

    level /= 2 * len(pairs)
    seen = []
    for name, (fast, plain) in pairs.items():
        if np.ptp(np.concatenate([fast, plain])) == 0:
            continue
        tests = stats.mannwhitneyu(fast, plain), stats.ks_2samp(fast, plain, method="asymp")
        if (p := min(test.pvalue for test in tests)) < level:
            return False, f"{name}: {fast.mean():.6g} against {plain.mean():.6g} (p = {p:.1g})"
        error = math.hypot(stats.sem(fast), stats.sem(plain))
        seen.append(f"{_visible(error, plain.mean(), level)} in {name}")
    return True, f"would show a difference of {' or '.join(seen[:2])}" if seen else "all the same"


def compare_with(sample: Floats, expected: float, level: float) -> tuple[bool, str]:
    """Runtimes are skewed, so the spread is taken at the expected mean if that is larger."""
    from scipy import stats

    mean = float(sample.mean())
    error = float(stats.sem(sample)) * max(expected / mean if mean else 1, 1)
    error = max(error, max(expected, 1) / len(sample))  # for events that no run has met
    if abs(mean - expected) > stats.t.isf(level / 2, len(sample) - 1) * error:
        return False, f"their mean is {mean:.6g}, against the exact {expected:.6g}"
    return True, f"would show a difference of {_visible(error, expected, level)}"


def _visible(error: float, mean: float, level: float) -> str:
    from scipy import stats

    difference = (stats.norm.isf(level / 2) + stats.norm.ppf(POWER)) * error
    return f"{100 * difference / abs(mean):.2g}%" if abs(mean) > difference else f"{difference:.2g}"

"""Tests a study's fast paths against the plain ones."""

from typing import Any

from evoctl.api.study import Place, Study, plan_of
from evoctl.verification.review import review

SECONDS = 45.0


def verify(study: Study | Place, *, seconds: float = SECONDS) -> list[dict[str, Any]]:
    """Compare each fast path that a study would take with the plain one.

    For each combination of classes, this compares compiled code with interpreted, each sampler
    with drawing every offspring, shortcuts with what they restate, and exact values with runs.
    Nothing is stored. See docs/guarantees.md.

    Args:
        study: A `Study`, or the path of a study file.
        seconds: About how long to take. More time shows smaller differences.

    Returns:
        A dict for each comparison, with `cell`, `components`, `comparison`, `detail` and `agrees`.
        That is None if the comparison could not be made.

    Raises:
        InputError: The study cannot be used.
    """
    return list(review(plan_of(study), seconds))

"""Long work says here what it is at. Whoever shows progress reads that."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

_under_way: list[tuple[str, float | None]] = []  # the innermost last


def current() -> tuple[str, float | None] | None:
    """What is being done, and the share of its kind that is finished."""
    return next(iter(_under_way[-1:]), None)


@contextlib.contextmanager
def step(text: str, done: float | None = None) -> Iterator[None]:
    _under_way.append(entry := (text, done))
    try:
        yield
    finally:
        _under_way.remove(entry)


def stepping(items: Sequence[T], verb: str, name: Callable[[T], str] = str) -> Iterator[T]:
    """The items, each as a step."""
    for i, item in enumerate(items):
        count = f" ({i + 1:,} of {len(items):,})" if len(items) > 1 else ""
        with step(f"{verb} {name(item)}{count}", i / len(items)):
            yield item

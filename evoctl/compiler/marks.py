"""What a function can tell the compiler about itself."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def rarely_called(function: F) -> F:
    """Keeps the function out of its callers, whose loops then stay small and quick to compile."""
    vars(function)["is_rarely_called"] = True
    return function


def is_rarely_called(function: Callable[..., Any]) -> bool:
    return "is_rarely_called" in vars(function)

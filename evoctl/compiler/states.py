"""Copies and compares a controller's state, whatever its class.

`state_intrinsics` has the compiled forms of `copy_state` and `same_state`.
"""

import copy
from typing import Any

import numpy as np

from evoctl.compiler.layout import Array, Record, Scalar, layout_of
from evoctl.inspection.fields import field_values


def is_plain(state: Any) -> bool:
    """Whether the state is a changeable object that holds only numbers and arrays."""
    record = layout_of(state)
    if (
        not isinstance(record, Record)
        or record.frozen
        or getattr(state, "__dict__", {}).keys() - record.fields.keys()
    ):
        return False
    return all(isinstance(field, Scalar | Array) for _, field in record.fields.values())


def _is_writable(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.flags.writeable


def words_in(state: Any) -> int:
    return sum(value.size for value in field_values(state).values() if _is_writable(value))


def duplicate(state: Any) -> Any:
    twin = copy.copy(state)
    copy_state(state, twin)
    return twin


def copy_state(source: Any, target: Any) -> None:
    for name, value in field_values(source).items():
        setattr(target, name, value.copy() if _is_writable(value) else value)


def same_state(one: Any, other: Any) -> bool:
    """Whether they are alike, bit for bit."""
    for name, value in field_values(one).items():
        twin = getattr(other, name)
        if value is not twin and _bits(value) != _bits(twin):
            return False
    return True


def _bits(value: Any) -> bytes:
    return np.asarray(value, dtype=None if isinstance(value, np.ndarray) else float).tobytes()

"""Lays out a tree of attrs objects in a block of 8-byte words that compiled code can address."""

from typing import Any

import attrs
import numpy as np

from evoctl.inspection.fields import (
    annotations_of,
    cached_names,
    field_values,
    has_fields,
    is_frozen,
)


@attrs.frozen
class Scalar:
    kind: type  # bool, int or float
    words = 1


@attrs.frozen
class Array:
    """The address of the data, which NumPy keeps, and then the shape."""

    dtype: str
    ndim: int
    writable: bool

    @property
    def words(self) -> int:
        return 1 + self.ndim


@attrs.frozen
class Stream:
    """The address of a random generator's state."""

    words = 1


@attrs.frozen
class Constant:
    """Built into the compiled code: None, text or a function."""

    value: Any
    words = 0


@attrs.frozen
class Foreign:
    """Left out. Code that touches it cannot be compiled."""

    type_name: str
    words = 0


@attrs.frozen
class Record:
    """An object: its fields and cached properties, each with the word at which it starts."""

    cls: type
    frozen: bool
    fields: dict[str, tuple[int, "Layout"]]
    words: int


Layout = Scalar | Array | Stream | Constant | Foreign | Record


def layout_of(value: Any, annotation: Any = None, frozen: bool = False) -> Layout:
    """`annotation` is that of the field with this value, and `frozen` tells of its owner."""
    if isinstance(value, bool | np.bool_ | int | np.int64 | float):
        if annotation in (float, "float") or isinstance(value, float):
            return Scalar(float)
        if isinstance(value, bool | np.bool_):
            return Scalar(int if annotation in (int, "int") else bool)
        return Scalar(int) if abs(int(value)) < 2**63 else Foreign("number beyond 64 bits")
    if isinstance(value, np.ndarray) or (frozen and isinstance(value, tuple | list)):
        array = as_array(value)
        if array is not None:
            return Array(array.dtype.name, array.ndim, array.flags.writeable and not frozen)
    if isinstance(value, np.random.Generator) and type(value.bit_generator) is np.random.SFC64:
        return Stream()
    if has_fields(type(value)):
        return _record_of(value)
    if value is None or isinstance(value, str) or callable(value):
        return Constant(value)
    return Foreign(type(value).__name__)


def _record_of(value: Any) -> Record:
    cls = type(value)
    annotations, frozen = annotations_of(cls), is_frozen(cls)
    fields, words = {}, 0
    for name in (*annotations, *(cached_names(cls) if frozen else ())):
        layout = layout_of(getattr(value, name, NotImplemented), annotations.get(name), frozen)
        fields[name] = words, layout
        words += layout.words
    return Record(cls, frozen, fields, words)


def shape_of(value: Any) -> Any:
    """Values of one shape can take each other's place in memory. Cheaper than a layout."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.strides, value.flags.writeable
    if isinstance(value, str):
        return value
    return type(value), *map(shape_of, field_values(value).values())


def as_array(value: Any) -> Any:
    """The numbers in an array, tuple or list as a contiguous array, or None."""
    if not isinstance(value, np.ndarray):
        try:
            value = np.array(value, dtype=None if value else np.int64)
        except (ValueError, OverflowError):
            return None
    usable = value.dtype.kind in "biuf" and value.dtype.isnative and value.ndim > 0
    return value if usable and value.flags.c_contiguous else None


class Memory:
    """The block of words for one layout. Arrays are shared with Python; scalars are copied."""

    def __init__(self, words: int) -> None:
        self.block = np.zeros(words + 1, dtype=np.int64)
        self.address = self.block.ctypes.data
        self.views: dict[type, Any] = {
            int: self.block.data,
            bool: self.block.data,
            float: self.block.view(np.float64).data,
        }
        self.pointed_at: dict[int, Any] = {}  # keeps them alive

    def write(self, value: Any, layout: Layout, word: int) -> None:
        if isinstance(layout, Scalar):
            self.views[layout.kind][word] = layout.kind(value)
        elif isinstance(layout, Record):
            for name, (offset, field) in layout.fields.items():
                if field.words:
                    self.write(getattr(value, name), field, word + offset)
        elif isinstance(layout, Array):
            array = self.pointed_at[word] = as_array(value)
            self.block[word : word + layout.words] = array.ctypes.data, *array.shape
        elif isinstance(layout, Stream):
            self.pointed_at[word] = value
            self.block[word] = value.bit_generator.ctypes.state_address

    def read(self, value: Any, layout: Layout, word: int) -> None:
        """Bring the scalars of `value`, and of the objects inside it, up to date."""
        if isinstance(layout, Record):
            for name, (offset, field) in layout.fields.items():
                if isinstance(field, Scalar) and not layout.frozen:
                    setattr(value, name, field.kind(self.views[field.kind][word + offset]))
                elif isinstance(field, Record):
                    self.read(getattr(value, name), field, word + offset)

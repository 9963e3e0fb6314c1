"""Declaring a component's parameters, and turning what a user wrote into their values."""

import math
import numbers
import operator
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from evoctl.components import expressions
from evoctl.components.base import Component
from evoctl.errors import InputError, ParameterError, suggestion
from evoctl.limits import MAX_MAGNITUDE

T = TypeVar("T")


def parameter(
    default: Any = attrs.NOTHING,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a parameter of a component: a keyword-only attrs field, with a checked range.

    A parameter annotated `int` or `float` may be given as an expression in n and lambda, such as
    "1/n". It becomes a number before the run. In a tuple, the range holds for every item.

    Args:
        default: The value if none is given. Without a default, the parameter is required.
        above: The value must be greater than this.
        at_least: The value must be this or greater.
        below: The value must be less than this.
        at_most: The value must be this or less.
        choices: The only texts allowed, for a parameter that is text.

    Returns:
        The field, to be assigned in the body of an `@attrs.frozen` class. A value that breaks its
        limits raises `InputError`.

    Example:
        >>> import attrs, evoctl
        >>> @attrs.frozen
        ... class Patient(evoctl.Termination):
        ...     patience: int = evoctl.parameter("10 * n", at_least=1)
        ...     def done(self, progress):
        ...         return progress.generations - progress.last_improvement >= self.patience
        >>> Patient(patience=50)
        Patient(patience=50)
    """
    bounds = [
        (words, holds, bound)
        for words, holds, bound in (
            ("above", operator.gt, above),
            ("at least", operator.ge, at_least),
            ("below", operator.lt, below),
            ("at most", operator.le, at_most),
        )
        if bound is not None
    ]

    def check(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if choices and value not in choices:
            raise ParameterError(
                field.name, f"unknown choice {shown(value)}. {suggestion(str(value), choices)}"
            )
        for item in value if isinstance(value, list | tuple) else [value]:
            # An expression is checked when it has become a number.
            if _is_number(item) and not all(holds(item, bound) for _, holds, bound in bounds):
                wanted = " and ".join(f"{words} {bound:,}" for words, _, bound in bounds)
                raise ParameterError(field.name, f"must be {wanted}, not {shown(item)}.")

    return attrs.field(default=default, validator=check, kw_only=True)


def fields_of(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    """The parameters that a user may set, by name."""
    return {field.alias: field for field in attrs.fields(cls) if field.init}


def resolve(component: T, variables: Mapping[str, float]) -> T:
    """The component, and those inside it, with expressions worked out."""
    fields = fields_of(type(component)).items()
    return build(
        type(component), {name: getattr(component, f.name) for name, f in fields}, variables
    )


def build(cls: type[T], given: Mapping[str, Any], variables: Mapping[str, float]) -> T:
    """An instance whose parameters, defaults included, are plain values of the declared types."""
    values = {}
    for name, field in fields_of(cls).items():
        if name not in given and field.default is attrs.NOTHING:
            raise ParameterError(name, "is missing. Set it, or sweep it.")
        if name in given or not isinstance(field.default, attrs.Factory):  # type: ignore[arg-type]
            try:
                values[name] = convert(given.get(name, field.default), field.type, variables)
            except InputError as error:
                raise ParameterError(name, str(error)) from None
    return cls(**values)


def convert(value: Any, annotation: Any, variables: Mapping[str, float]) -> Any:
    """`value` as the annotated type. Types other than ours are the component's own business."""
    if isinstance(value, Component):
        value = resolve(value, variables)
    # As text, annotations read the same with and without `from __future__ import annotations`.
    wanted = annotation.__name__ if type(annotation) is type else str(annotation).replace(" ", "")
    if wanted.endswith("|None"):
        return None if value is None else convert(value, wanted.removesuffix("|None"), variables)
    if sequence := re.fullmatch(
        r"(?:[\w.]+\.)?(?:tuple|list|Sequence)\[([\w.]+)(?:,\.\.\.)?]", wanted
    ):
        items = value if isinstance(value, list | tuple | range | np.ndarray) else [value]
        converted = [convert(item, sequence[1], variables) for item in items]
        return converted if wanted.startswith("list") else tuple(converted)
    if wanted == "bool":
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"must be true or false, without quotes, not {shown(value)}.")
        return bool(value)
    if wanted == "str" and not isinstance(value, str):
        raise InputError(f"must be text in quotes, not {shown(value)}.")
    if wanted == "int":
        return _whole_number(value, variables)
    if wanted == "float":
        return float(_number(value, variables))
    return float(value) if isinstance(value, float) else value


def _number(value: Any, variables: Mapping[str, float]) -> float:
    if isinstance(value, str):
        return expressions.evaluate(value, variables)
    if not _is_number(value):
        raise InputError(f'must be a number or an expression such as "1/n", not {shown(value)}.')
    if not abs(value) <= MAX_MAGNITUDE:
        raise InputError(f"must be a number within ±{MAX_MAGNITUDE:g}, not {shown(value)}.")
    return value


def _whole_number(value: Any, variables: Mapping[str, float]) -> int:
    number = _number(value, variables)
    if not math.isclose(number, round(number), rel_tol=1e-15):  # "0.07*n" may be an ulp off
        mend = " Use floor() or ceil()." if isinstance(value, str) else ""
        raise InputError(f"must be a whole number, not {number:g}.{mend}")
    return round(float(number)) if isinstance(number, float) else int(number)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def shown(value: Any) -> str:
    """A value as a study file would spell it, cut short."""
    if isinstance(value, bool):
        return str(value).lower()
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."

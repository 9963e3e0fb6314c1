"""What a component's code can see of a generation, as far as its bytecode proves."""

import builtins
from types import FunctionType
from typing import Any

import numpy as np

from evoctl.inspection.fields import cached_names, field_values, has_fields, is_frozen
from evoctl.inspection.references import (
    instructions,
    is_library,
    names,
    package_of,
    references,
)

DATA = (type(None), bool, int, float, str, np.generic, np.ndarray)
PURE_BUILTINS = """abs all any bool dict divmod enumerate filter float int isinstance len list
    map max min pow range reversed round set sorted sum super tuple zip"""
PURE_PACKAGES = (
    "cmath",
    "decimal",
    "fractions",
    "itertools",
    "math",
    "numpy",
    "scipy",
    "statistics",
)
ESCAPES = ("STORE_GLOBAL", "STORE_DEREF", "IMPORT_NAME", "MATCH_CLASS")


def attributes_read(component: Any, methods: set[str], state: Any = None) -> set[str] | None:
    """Every attribute that the component's `methods`, and all that they call, may read.

    None if they may do more than compute on their arguments, such as print or keep a log.
    """
    pending: list[Any] = [component, state]
    classes: list[type] = []
    read, seen = set(methods), {}
    while pending:
        thing = pending.pop()
        seen[id(thing)] = thing
        if isinstance(thing, FunctionType) and not is_library(thing):
            if _has_side_effects(thing, state):
                return None
            read |= names(thing)
            defaults = *(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()
            found = [*references(thing).values(), *defaults]
        elif isinstance(thing, property):
            found = [thing.fget]
        elif isinstance(thing, staticmethod | classmethod):
            found = [thing.__func__]
        elif isinstance(thing, tuple):
            found = list(thing)
        elif isinstance(thing, type) and not is_library(thing):
            classes += thing.__mro__[:-1]
            found = []
        elif has_fields(type(thing)) and (is_frozen(type(thing)) or thing is state):
            cached = [getattr(thing, name, None) for name in cached_names(type(thing))]
            found = [type(thing), *field_values(thing).values(), *cached]
        elif _is_inert(thing):
            found = []
        else:
            return None
        found += [vars(cls)[name] for cls in classes for name in read if name in vars(cls)]
        pending += [each for each in found if id(each) not in seen]
    return None if any(name.startswith("__") or name == "rvs" for name in read) else read


def _has_side_effects(function: FunctionType, state: Any) -> bool:
    allowed = {*field_values(state), "allow_ties"}
    return any(
        step.opname in ESCAPES or (step.opname == "STORE_ATTR" and step.argval not in allowed)
        for step in instructions(function)
    )


def _is_inert(thing: Any) -> bool:
    if isinstance(thing, DATA) or type(thing).__name__ == "member_descriptor":
        return True
    if isinstance(thing, type) and issubclass(thing, BaseException):
        return True
    if any(thing is getattr(builtins, name) for name in PURE_BUILTINS.split()):
        return True
    random = str(getattr(thing, "__module__", "")).startswith("numpy.random")
    return (
        callable(thing)
        and not random
        and (package_of(thing) in PURE_PACKAGES or isinstance(thing, np.ufunc))
    )

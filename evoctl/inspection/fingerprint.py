"""A digest of all the user's code and data that an object can reach.

Compiled code and stored results are filed under it, so an edit never meets stale ones. Comments,
docstrings, line numbers and unrelated definitions leave it unchanged.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import importlib
import sys
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import attrs
import numpy as np

from evoctl.components.base import Component
from evoctl.inspection.fields import cached_names
from evoctl.inspection.references import (
    instructions,
    is_library,
    is_ours,
    package_of,
    references,
)

ATOMS = (type(None), bool, int, float, complex, str, bytes)


def fingerprint(thing: Any) -> str:
    survey = _Survey()
    survey.visit(thing)
    return survey.digest.hexdigest()


def user_modules(thing: Any) -> set[str]:
    """The modules that the user's part of it comes from; none if all is built in."""
    survey = _Survey()
    survey.visit(thing)
    return survey.modules


class _Survey:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.digest = hashlib.sha256()
        self.seen: dict[int, tuple[int, Any]] = {}  # holds on to each, so that no id is reused

    def note(self, *words: object) -> None:
        self.digest.update(repr(words).encode(errors="backslashreplace"))

    def visit(self, thing: Any) -> None:
        if isinstance(thing, ATOMS):
            self.note(float(thing) if isinstance(thing, float) else thing)
        elif isinstance(thing, tuple):
            self.note("tuple", len(thing), getattr(thing, "_fields", ()))
            for item in thing:
                self.visit(item)
        elif isinstance(thing, set | frozenset):
            self.note(sorted(map(fingerprint, thing)))
        elif id(thing) in self.seen:
            self.note("again", self.seen[id(thing)][0])
        else:
            self.seen[id(thing)] = len(self.seen), thing
            self.visit_once(thing)

    def visit_once(self, thing: Any) -> None:
        if isinstance(thing, FunctionType | type | ModuleType):
            self.visit_definition(thing)
        elif isinstance(thing, list):
            self.visit(("list", *thing))
        elif type(thing) in (dict, MappingProxyType):
            self.visit(("dict", *thing.items()))
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self.note(str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).digest())
        elif isinstance(thing, property):
            self.visit((thing.fget, thing.fset))
        elif isinstance(thing, functools.cached_property):
            self.visit(thing.func)
        elif isinstance(thing, Component):  # cached values too: they may come from a data file
            cached = () if is_ours(type(thing)) else cached_names(type(thing))
            fields = [field.name for field in attrs.fields(type(thing))]
            self.visit((type(thing), *(getattr(thing, name, None) for name in (*fields, *cached))))
        elif hasattr(thing, "__wrapped__"):  # a static or class method, or a decorator's object
            self.visit((type(thing), thing.__wrapped__))
        else:
            self.visit((type(thing), _pickled_parts(thing)))

    def visit_definition(self, thing: FunctionType | type | ModuleType) -> None:
        self.note(getattr(thing, "__qualname__", thing.__name__))
        if is_ours(thing) or is_library(thing):
            self.note(package_of(thing))
            if not is_ours(thing):
                self.note(getattr(sys.modules.get(package_of(thing)), "__version__", None))
                if isinstance(thing, FunctionType):  # it may be a wrapper around the user's own
                    self.visit(vars(thing).get("__wrapped__"))
            return
        self.modules.add(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__)
        if isinstance(thing, FunctionType):
            self.visit_code(thing.__code__)
            self.visit((thing.__defaults__, thing.__kwdefaults__, references(thing)))
            self.visit(_imported_by(thing))
        else:
            members = sorted(vars(thing).items())
            self.visit(tuple((name, member) for name, member in members if _matters(name, member)))
            if isinstance(thing, type):
                self.visit((thing.__bases__, _cached_properties(thing)))
                for field in attrs.fields(thing) if attrs.has(thing) else ():
                    self.visit((field.name, str(field.type), field.default, field.converter))

    def visit_code(self, code: CodeType) -> None:
        self.note(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
        for step in dis.get_instructions(code):
            if isinstance(step.argval, CodeType):
                self.visit_code(step.argval)
            elif step.opname != "NOP":
                self.note(step.opname)
                self.visit(step.argval)


def _matters(name: str, member: Any) -> bool:
    if name.startswith("__"):  # only the special methods that the user wrote
        return isinstance(member, FunctionType) and not (
            member.__code__.co_filename.startswith("<attrs")
            or is_library(member)
            or name in ("__annotate__", "__annotate_func__")
        )
    return name != "_abc_impl" and type(member).__name__ != "member_descriptor"


def _cached_properties(cls: type) -> Any:
    """attrs moves those of a class with slots into a `__getattr__` of its own making."""
    lookup = vars(cls).get("__getattr__")
    return getattr(lookup, "__globals__", {}).get("cached_properties")


def _imported_by(function: FunctionType) -> tuple[ModuleType, ...]:
    modules = []
    for step in instructions(function):
        if step.opname == "IMPORT_NAME":
            with contextlib.suppress(Exception):  # the run will report it, if it gets there
                modules.append(importlib.import_module(step.argval))
    return tuple(modules)


def _pickled_parts(thing: Any) -> Any:
    """What pickle would save of an object, which covers partials, methods and plain instances."""
    try:
        reducer = copyreg.dispatch_table.get(type(thing))
        parts = reducer(thing) if reducer else thing.__reduce_ex__(4)
    except Exception:
        return getattr(thing, "__dict__", None)
    if isinstance(parts, str):
        return parts
    return (*parts[:3], *(list(items or ()) for items in parts[3:5]))

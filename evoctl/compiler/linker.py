"""Copies a function so that Numba can follow its calls, through `super()` too."""

import ast
import enum
import inspect
import random
import textwrap
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np

from evoctl.compiler.failures import Uncompilable
from evoctl.compiler.state_intrinsics import INTRINSICS
from evoctl.inspection.references import closure, is_library, is_ours, names, references


@attrs.frozen(eq=False)
class Callee:
    """A function that compiled code may call. `owner` is the class of `self`, for `super()`."""

    function: Any
    owner: type | None = None


def linked(callee: Callee) -> FunctionType:
    """The function, seeing each plain function around it as a `Callee`."""
    function = callee.function
    for path, value in references(function).items():
        if value is print:
            raise Uncompilable("it calls print")
        if isinstance(getattr(value, "__self__", None), random.Random | np.random.RandomState):
            raise Uncompilable(f"it calls {path}, so that no seed can repeat its runs. Use rng")
    mentioned = names(function)
    scope = {
        name: link(value, mentioned)
        for name, value in function.__globals__.items()
        if name in mentioned
    }
    scope["__name__"] = function.__module__ or "__main__"
    free = {name: link(value, mentioned) for name, value in closure(function).items()}
    code = function.__code__
    if "super" in mentioned:
        code = _without_super(callee, scope.__setitem__)
        scope |= free
    cells = tuple(CellType(free.get(name)) for name in code.co_freevars)
    copy = FunctionType(code, scope, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    vars(copy).update(vars(function))
    return copy


def link(value: Any, mentioned: set[str], depth: int = 0) -> Any:
    """A value as compiled code should see it."""
    if isinstance(value, FunctionType) and not is_library(value):
        return INTRINSICS.get(value) or Callee(value)
    if isinstance(value, type) and issubclass(value, BaseException | tuple | enum.Enum):
        return value
    if isinstance(value, ModuleType | type) and not is_library(value) and depth < 4:
        stand_in = ModuleType(value.__name__)
        for name in mentioned:
            if hasattr(value, name):
                setattr(stand_in, name, link(getattr(value, name), mentioned, depth + 1))
        return stand_in
    return value


def _without_super(callee: Callee, define: Callable[[str, Callee], None]) -> CodeType:
    """The code with each `super().method(...)` turned into a call of the function that it means."""
    function, code = callee.function, callee.function.__code__
    lineage = callee.owner.__mro__ if callee.owner else ()
    authors = [cls for cls in lineage if vars(cls).get(function.__name__) is function]
    source = inspect.getsource(function) if is_ours(function) else vars(function).get("source")
    if not authors or not source:
        raise Uncompilable("it uses super() where its source is not at hand. Name the base class")
    definition = ast.parse("if 1:\n" + textwrap.indent(source, " "))
    for node in ast.walk(definition):
        match node:
            case ast.Call(ast.Attribute(ast.Call(ast.Name("super"), given), name), arguments):
                if given and getattr(given[0], "id", None) != authors[0].__name__:
                    raise Uncompilable("it gives super() another class than its own")
                later = lineage[lineage.index(authors[0]) + 1 :]
                meant = next((vars(cls)[name] for cls in later if name in vars(cls)), None)
                if not inspect.isfunction(meant):
                    raise Uncompilable(f"super().{name} is not a plain method")
                define(f"super_{name}", Callee(meant, callee.owner))
                node.func = ast.Name(f"super_{name}", ast.Load())
                arguments.insert(0, ast.Name(code.co_varnames[0], ast.Load()))
    ast.increment_lineno(ast.fix_missing_locations(definition), code.co_firstlineno - 2)
    module = compile(definition, code.co_filename, "exec")
    return next(
        c for c in module.co_consts if isinstance(c, CodeType) and c.co_name == code.co_name
    )

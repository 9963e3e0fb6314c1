"""Turns each `super().method(...)` into a call of the function that it means."""

import ast
import inspect
import textwrap
from types import CodeType, FunctionType
from typing import Any

from evoctl.compiler.translation.kinds import Obstacle
from evoctl.compiler.translation.values import Callee
from evoctl.inspection.references import closure, is_ours, names


def without_super(callee: Callee) -> FunctionType:
    """This takes the source: Python's versions compile `super()` in too different ways."""
    function, code = callee.function, callee.function.__code__
    if "super" not in names(function):
        return function
    lineage = callee.owner.__mro__ if callee.owner else ()
    authors = [cls for cls in lineage if vars(cls).get(function.__name__) is function]
    source = inspect.getsource(function) if is_ours(function) else vars(function).get("source")
    if not authors or not source:
        raise Obstacle("it uses super() where its source is not at hand; name the base class")
    later = lineage[lineage.index(authors[0]) + 1 :]
    scope: dict[str, Any] = function.__globals__ | closure(function)
    definition = ast.parse("if 1:\n" + textwrap.indent(source, " "))
    for node in ast.walk(definition):
        match node:
            case ast.Call(ast.Attribute(ast.Call(ast.Name("super"), given), name), arguments):
                if given and getattr(given[0], "id", None) != authors[0].__name__:
                    raise Obstacle("it gives super() another class than its own; write super()")
                meant = next((vars(cls)[name] for cls in later if name in vars(cls)), None)
                if not inspect.isfunction(meant):
                    raise Obstacle(f"it calls super().{name}, which is not a plain method")
                scope[f"super_{name}"] = Callee(meant, callee.owner)
                node.func = ast.Name(f"super_{name}", ast.Load())
                arguments.insert(0, ast.Name(code.co_varnames[0], ast.Load()))
    ast.increment_lineno(ast.fix_missing_locations(definition), code.co_firstlineno - 2)
    module = compile(definition, code.co_filename, "exec")
    new = next(c for c in module.co_consts if isinstance(c, CodeType) and c.co_name == code.co_name)
    return FunctionType(new.replace(co_qualname=code.co_qualname), scope)

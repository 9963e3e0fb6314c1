"""Whether the code that makes a component can derive data from some of its parameters."""

import dis
import itertools
from collections.abc import Sequence
from types import FunctionType
from typing import Any

import attrs

from evoctl.components.base import has_own_init
from evoctl.components.members import is_built_in, mentioned_in

POST_INIT = ("__attrs_post_init__",)


def may_derive_from(cls: type, fields: Sequence["attrs.Attribute[Any]"]) -> bool:
    if is_built_in(cls) or has_own_init(cls) or any(field.converter for field in fields):
        return True
    hooks = [vars(base)[name] for base in cls.__mro__ for name in POST_INIT if name in vars(base)]
    for field in attrs.fields(cls):
        if getattr(field.default, "takes_self", False):
            hooks.append(field.default.factory)
        if getattr(field.converter, "takes_self", False):
            return True
    if not all(map(_keeps_self, hooks)):
        return True
    return not mentioned_in(cls, hooks).isdisjoint(
        ["getattr", "__dict__", *(field.name for field in fields)]
    )


def _keeps_self(hook: Any) -> bool:
    """Whether it uses its first argument only for attributes, and hands it to no other code."""
    if not isinstance(hook, FunctionType) or not hook.__code__.co_argcount:
        return False
    this, steps = hook.__code__.co_varnames[0], [*dis.get_instructions(hook)]
    for (before, step), after in zip(itertools.pairwise(steps), steps[2:], strict=False):
        loaded = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if step.opname.startswith(("LOAD_FAST", "LOAD_DEREF")) and this in loaded:
            is_looked_into = after.opname.endswith(("_ATTR", "_METHOD")) and loaded[-1] == this
            if not (is_looked_into or before.argval == "__setattr__"):
                return False
    return True

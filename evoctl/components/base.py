"""What all six kinds of component share."""

import contextlib
import difflib
import inspect
from abc import ABC
from collections.abc import Callable
from types import FunctionType
from typing import Any, Self, TypeVar

import attrs

from evoctl.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

PACKAGES: set[str] = set()  # all that define components, installed or not


@attrs.frozen(slots=False)
class Sweepable:
    """Remembers which arguments were given: a sweep fills only those that were left out."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        self = super().__new__(cls)
        positional = [f.alias for f in attrs.fields(cls) if f.init and not f.kw_only]
        object.__setattr__(
            self,
            "_left_out",
            {f.alias for f in attrs.fields(cls)} - {*positional[: len(args)], *kwargs},
        )
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, None]]:  # for copies
        return (), dict.fromkeys(given(self))


def given(thing: Sweepable) -> dict[str, Any]:
    """The arguments that it was made with."""
    fields = (f for f in attrs.fields(type(thing)) if f.init)
    return {
        f.alias: getattr(thing, f.name) for f in fields if f.alias not in vars(thing)["_left_out"]
    }


@attrs.frozen(slots=False)
class Component(Sweepable, ABC):
    """Frozen parameters, and the methods that use them.

    A method called a shortcut is optional: it restates what the other methods do, so that the
    engine can save work. It is not used in a subclass that overrides one of those others, unless
    that subclass defines the shortcut again.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        PACKAGES.add(cls.__module__.partition(".")[0])
        # Compiling `super()` takes the method's source. Read it while the file still matches.
        for member in vars(cls).values():
            if isinstance(member, FunctionType) and "super" in member.__code__.co_names:
                with contextlib.suppress(OSError):
                    vars(member).setdefault("source", inspect.getsource(member))

    def check(self) -> None:
        """Raise ValueError if the parameters do not go together. Expressions are numbers by now."""


def shortcut(method: F) -> F:
    """Mark an optional method that saves work by restating what the other methods do."""
    vars(method)["is_shortcut"] = True
    return method


def offers(component: Component, name: str) -> bool:
    """Whether the component has the shortcut `name`, written for the behaviour it has now.

    A shortcut lapses below any subclass that overrides a method without restating the shortcut.
    """
    lineage = type(component).__mro__
    position = next(i for i, cls in enumerate(lineage) if name in vars(cls))
    author = lineage[position]
    if getattr(vars(author)[name], "is_shortcut", False):
        return False  # only the interface's placeholder
    return not any(
        _is_behaviour(author, member) for cls in lineage[:position] for member in vars(cls)
    )


def _is_behaviour(cls: type, name: str) -> bool:
    if name.startswith(("__", "check")):
        return False
    versions = [vars(base)[name] for base in cls.__mro__ if name in vars(base)]
    return any(isinstance(v, FunctionType | property | staticmethod) for v in versions) and not any(
        getattr(version, "is_shortcut", False) for version in versions
    )


def require_kind(component: object, kind: type[Component]) -> None:
    """Raise InputError unless `component` is a well-made instance of `kind`."""
    if isinstance(component, type) and issubclass(component, kind):
        raise InputError(f"is a class. Make an instance: {component.__name__}(...).")
    if not isinstance(component, kind):
        raise InputError(f"must be a {kind.__name__}, not a {type(component).__name__}.")
    require_well_made(type(component))


def require_well_made(cls: type[Component]) -> None:
    """Refuse the slips that would leave a parameter or a method silently without effect."""
    for author in cls.__mro__[: cls.__mro__.index(Component)]:
        if not issubclass(author, Component) or author.__module__.startswith("evoctl."):
            continue
        if "__attrs_attrs__" not in vars(author) and (
            inspect.get_annotations(author)
            or vars(author).keys() & attrs.fields_dict(author).keys()
        ):
            raise InputError(
                f"{author.__name__} has parameters. Put @attrs.frozen above the class."
            )
        own = {name: m for name, m in vars(author).items() if isinstance(m, FunctionType)}
        inherited = {name for base in author.__bases__ for name in dir(base) if name[0] != "_"}
        called = {
            name
            for each in cls.__mro__
            for m in vars(each).values()
            if isinstance(m, FunctionType)
            for name in m.__code__.co_names
        }
        for name in own.keys() - inherited - called:
            if meant := difflib.get_close_matches(name, inherited - own.keys(), n=1, cutoff=0.85):
                raise InputError(
                    f"{author.__name__}.{name} overrides nothing and is never called. Did you "
                    f"mean '{meant[0]}'?"
                )
    if missing := sorted(cls.__abstractmethods__):
        raise InputError(f"{cls.__name__} must define {' and '.join(missing)}.")

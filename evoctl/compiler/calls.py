"""Teaches Numba to call plain functions and methods."""

import inspect
from typing import Any

from numba.core import errors, types, typing
from numba.core.imputils import lower_constant
from numba.core.registry import cpu_target
from numba.extending import models, register_model, typeof_impl

from evoctl.compiler.linker import Callee
from evoctl.compiler.routines import compile_routine
from evoctl.inspection.fingerprint import fingerprint

ROUTINES: dict[tuple[str, tuple[Any, ...]], Any] = {}


class CalleeType(types.Callable):
    """A function, or with `receiver` a method bound to an object of that type."""

    def __init__(self, callee: Callee, receiver: Any = None) -> None:
        self.callee, self.receiver = callee, receiver
        function = callee.function
        place = function.__module__, function.__code__.co_firstlineno
        self.identity = fingerprint((function, place, callee.owner))
        super().__init__(f"{function.__name__}#{self.identity[:24]}({receiver or ''})")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        declared = inspect.signature(self.callee.function, follow_wrapped=False)
        arguments = typing.fold_arguments(
            declared,
            (self.receiver, *args) if self.receiver else args,
            kws,
            lambda index, parameter, given: types.unliteral(given),
            lambda index, parameter, default: context.resolve_value_type(default),
            lambda index, parameter, given: types.StarArgTuple(given),
        )
        key = self.identity, tuple(arguments)
        if key not in ROUTINES:
            ROUTINES[key] = errors.TypingError("«it calls itself»")
            try:
                ROUTINES[key] = routine = compile_routine(self.callee, key[1])
                cpu_target.target_context.insert_user_function(
                    key, routine.fndesc, [routine.library]
                )
            except errors.TypingError as error:
                ROUTINES[key] = error
            except BaseException:
                del ROUTINES[key]
                raise
        if isinstance(ROUTINES[key], Exception):
            raise errors.TypingError(ROUTINES[key].msg)
        signature = ROUTINES[key].signature.replace(pysig=declared)
        return signature.as_method() if self.receiver else signature

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, sig: Any) -> Any:
        return self.identity, tuple(sig.as_function().args)


register_model(CalleeType)(models.OpaqueModel)  # a bound method's value is its receiver's address


@typeof_impl.register(Callee)
def _type_of_callee(callee: Callee, context: Any) -> CalleeType:
    return CalleeType(callee)


@lower_constant(CalleeType)
def _lower_callee(context: Any, builder: Any, kind: CalleeType, callee: Callee) -> Any:
    return context.get_dummy_value()

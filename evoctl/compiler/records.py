"""Teaches Numba to read and write the attributes of a laid-out object, given its address."""

import inspect
from types import FunctionType
from typing import Any

import attrs
import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import errors, types, typing
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model
from numba.np.arrayobj import populate_array

from evoctl.compiler.calls import CalleeType
from evoctl.compiler.failures import Uncompilable
from evoctl.compiler.layout import Array, Constant, Foreign, Layout, Record, Scalar, Stream
from evoctl.compiler.linker import Callee, link
from evoctl.compiler.sfc64 import GENERATOR, WORD, generator_at
from evoctl.inspection.fingerprint import fingerprint

SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}
WIDENING = {
    bool: types.Boolean,
    int: types.Boolean | types.Integer,
    float: types.Boolean | types.Integer | types.Float,
}


class RecordType(types.Type):
    def __init__(self, record: Record) -> None:
        self.record = record
        self.members = {
            name: RecordType(field)
            for name, (_, field) in record.fields.items()
            if isinstance(field, Record)
        }
        parts = tuple(
            (name, self.members[name].name if name in self.members else _parts(field))
            for name, (_, field) in record.fields.items()
        )
        identity = fingerprint((record.cls, record.cls.__module__, parts))
        super().__init__(f"{record.cls.__name__}#{identity[:24]}")

    def member(self, name: str) -> Any:
        """The layout of a field, or what the class defines under this name."""
        if name in self.record.fields:
            return self.record.fields[name][1]
        missing = errors.TypingError(
            f"«it uses {self.record.cls.__name__}.{name}, which is not a field»"
        )
        found = inspect.getattr_static(self.record.cls, name, missing)
        if found is missing:
            raise missing
        if isinstance(found, staticmethod):
            return Constant(found.__func__)
        return found if isinstance(found, FunctionType | property) else Constant(found)

    def require_room_for(self, name: str, given: Any) -> None:
        kind = self.member(name).kind
        if not isinstance(given, WIDENING[kind]):
            raise Uncompilable(f"it stores a {given} in {name}, which is declared {kind.__name__}")

    def method(self, function: Any) -> CalleeType:
        owner = self.record.cls if "super" in function.__code__.co_names else None
        return CalleeType(Callee(function, owner), self)

    def attribute(self, name: str) -> Any:
        match member := self.member(name):
            case Scalar(kind):
                return SCALARS[kind]
            case Array(dtype, ndim, writable):
                return types.Array(from_dtype(np.dtype(dtype)), ndim, "C", readonly=not writable)
            case Stream():
                return GENERATOR
            case Record():
                return self.members[name]
            case Constant(value):
                try:
                    return cpu_target.typing_context.resolve_value_type(link(value, set()))
                except (ValueError, errors.TypingError):
                    member = Foreign(type(value).__name__)
            case property():
                return (
                    self.method(member.fget)
                    .get_call_type(cpu_target.typing_context, (), {})
                    .return_type
                )
            case FunctionType():
                return self.method(member)
        raise errors.TypingError(
            f"«it uses {name}, a {member.type_name}; numbers and NumPy arrays compile»"
        )


def _parts(field: Layout) -> tuple[Any, ...]:
    return type(field).__name__, *attrs.astuple(field, recurse=False)


register_model(RecordType)(models.OpaqueModel)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        return owner.attribute(name)


def _place(builder: Any, owner: RecordType, address: Any, name: str, word: int = 0) -> Any:
    words = builder.bitcast(address, WORD.as_pointer())
    return builder.gep(words, [WORD(owner.record.fields[name][0] + word)], inbounds=True)


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, owner: RecordType, address: Any, name: str) -> Any:
    def load(word: int, fixed: bool) -> Any:
        value = builder.load(_place(builder, owner, address, name, word))
        if fixed:  # lets LLVM keep it in a register across stores
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind = owner.attribute(name)
    match member := owner.member(name):
        case Scalar():
            word = load(0, owner.record.frozen)
            if kind == types.boolean:
                return builder.trunc(word, ir.IntType(1))
            return builder.bitcast(word, context.get_value_type(kind))
        case Array(dtype, ndim):
            array = context.make_array(kind)(context, builder)
            shape = [load(1 + axis, True) for axis in range(ndim)]
            strides = [WORD(np.dtype(dtype).itemsize)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            data = builder.inttoptr(load(0, True), array.data.type)
            populate_array(array, data, shape, strides, strides[-1], meminfo=None)
            return array._getvalue()
        case Stream():
            return generator_at(context, builder, load(0, True))
        case Record():
            return builder.bitcast(_place(builder, owner, address, name), address.type)
        case Constant(value):
            return context.get_constant_generic(builder, kind, link(value, set()))
        case property():
            getter = context.get_function(owner.method(member.fget), typing.signature(kind, owner))
            return getter(builder, [address])
    return address


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (address, value) = signature.args, arguments
    member = owner.member(name)
    if owner.record.frozen:
        raise errors.TypingError(f"«it assigns to {name}, which is frozen»")
    if not isinstance(member, Scalar):
        mend = (
            f"; fill the array instead, as in {name}[:] = ..." if isinstance(member, Array) else ""
        )
        raise errors.TypingError(f"«it replaces {name}{mend}»")
    value = context.cast(
        builder, value, given, types.float64 if member.kind is float else types.int64
    )
    builder.store(builder.bitcast(value, WORD), _place(builder, owner, address, name))

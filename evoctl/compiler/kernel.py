"""Machine code for the `advance` method of an object, from the disk cache where possible."""

import ctypes
import hashlib
import pickle
import sys
import uuid
import warnings
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import errors, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from evoctl import cache
from evoctl.compiler.calls import ROUTINES
from evoctl.compiler.failures import Uncompilable
from evoctl.compiler.layout import Record
from evoctl.compiler.marks import is_rarely_called
from evoctl.compiler.records import RecordType
from evoctl.compiler.routines import MARKED

# Numba's calling convention: the result, the error, then the arguments. Returns 0 for success.
Entry = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)

PURE = {"exp", "expm1", "log", "log1p", "pow"}

_loaded: dict[str, tuple[Any, Any] | str] = {}  # a library and its entry, or why there is none


class Optimised(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Without unrolling: most loops here run over one or two flips."""
        for speed, vectorise in ((1, False), (3, True)):
            options = llvm.create_pipeline_tuning_options(speed)
            options.loop_vectorization, options.loop_unrolling = vectorise, False
            builder = llvm.create_pass_builder(self.codegen._tm, options)
            passes = builder.getModulePassManager()
            passes.add_refprune_pass()
            passes.run(self._final_module, builder)


def kernel_for(record: Record) -> Any:
    """The compiled `advance(self, fuel) -> bool`, as a C function. Raises Uncompilable."""
    if numba.config.DISABLE_JIT:
        raise Uncompilable("NUMBA_DISABLE_JIT is set")
    kind = RecordType(record)
    if kind.name not in _loaded:
        with global_compiler_lock, warnings.catch_warnings():
            warnings.simplefilter("ignore", errors.NumbaWarning)
            _loaded[kind.name] = _load_or_compile(kind)
    found = _loaded[kind.name]
    if isinstance(found, str):
        raise Uncompilable(found)
    return found[1]


def _load_or_compile(kind: RecordType) -> tuple[Any, Any] | str:
    context = cpu_target.target_context
    context.refresh()  # registers the symbols that cached code calls, too
    tools = numba.__version__, np.__version__, sys.version, context.codegen().magic_tuple()
    key = hashlib.sha256(repr((kind.name, cache.SOURCE_DIGEST, tools)).encode()).hexdigest()
    if stored := cache.load(f"{key}.kernel"):
        symbol, serialised = pickle.loads(stored)
        library = context.codegen().unserialize_library(serialised)
    else:
        cpu_target.typing_context.refresh()
        try:
            library = _compile(kind)
        except errors.TypingError as error:
            marked = MARKED.search(str(error))
            return marked[1] if marked else str(error)
        symbol = library.name
        if not library.has_dynamic_globals:  # addresses that hold in this process alone
            cache.save(
                f"{key}.kernel", pickle.dumps((symbol, library.serialize_using_object_code()))
            )
    return library, Entry(library.get_pointer_to_function(symbol))


def _compile(kind: RecordType) -> Any:
    method = kind.attribute("advance")
    signature = method.get_call_type(cpu_target.typing_context, (types.int64,), {})
    routine = ROUTINES[method.get_impl_key(signature)]
    library = Optimised(cpu_target.target_context.codegen(), f"evoctl_{uuid.uuid4().hex}")
    library.enable_object_caching()
    module = routine.library._get_module_for_linking().clone()
    hot = {each.fndesc.mangled_name for each in ROUTINES.values() if _is_hot(each)}
    for function in module.functions:
        if function.name == routine.fndesc.mangled_name:
            function.name, function.linkage = library.name, llvm.Linkage.external
        elif not function.is_declaration:  # nobody else calls it, so LLVM may inline it at will
            function.linkage = llvm.Linkage.internal
            if function.name in hot or function.name.startswith("evoctl"):
                function.add_function_attribute("alwaysinline")
        elif function.name in PURE:  # lets LLVM move them out of the loop over offspring
            function.add_function_attribute("speculatable")
    library._final_module.link_in(module)
    library.finalize()
    return library


def _is_hot(routine: Any) -> bool:
    return not isinstance(routine, Exception) and not is_rarely_called(
        routine.type_annotation.func_id.func
    )

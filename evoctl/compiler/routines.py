"""Compiles one function for one set of argument types, once in a process.

A routine stays LLVM code. Only a whole kernel is optimised and made into machine code, which takes
a fraction of the time of doing so at every level of the calls.
"""

import re
from pathlib import Path
from typing import Any

from numba.core import compiler, errors, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from evoctl.compiler.failures import Uncompilable
from evoctl.compiler.linker import Callee, linked
from evoctl.compiler.powers import use_pythons_power
from evoctl.inspection.references import is_ours

MARKED = re.compile("«(.*?)»", re.DOTALL)  # carries a reason out through Numba's own messages


class Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def compile_routine(callee: Callee, arguments: tuple[Any, ...]) -> Any:
    """Numba's result, or a TypingError whose marked part names the innermost function at fault."""
    function = callee.function
    flags = compiler.Flags()
    flags.nrt = flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    # A component must fail as it would in Python. The engine checks what components give it.
    trusted = is_ours(function) and not function.__module__.startswith("evoctl.components")
    flags.boundscheck = not trusted
    flags.error_model = "numpy" if trusted else "python"
    try:
        code = compiler.run_frontend(linked(callee))
        use_pythons_power(code)
        pipeline = compiler.Compiler(
            cpu_target.typing_context,
            cpu_target.target_context,
            Unoptimised(cpu_target.target_context.codegen(), function.__name__),
            arguments,
            None,
            flags,
            {},
        )
        routine = pipeline.compile_ir(code)
        _refuse_truncation(routine.type_annotation)
        return routine
    except Exception as error:
        raise errors.TypingError(f"«{_reason(callee, error)}»") from None


def _refuse_truncation(typed: Any) -> None:
    """Numba would cut a fraction off to fit a field, where Python keeps it."""
    for block in typed.blocks.values():
        for store in block.find_insts(ir.SetAttr):
            typed.typemap[store.target.name].require_room_for(
                store.attr, typed.typemap[store.value.name]
            )


def _reason(callee: Callee, error: Exception) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    marked = MARKED.search(text)
    if marked and not marked[1].startswith("it "):
        return marked[1]
    if marked or isinstance(error, Uncompilable):
        why = marked[1] if marked else text
    elif found := re.search(r"Untyped global name '(\w+)'", text):
        why = f"it uses {found[1]}"
    elif found := re.search(r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", text):
        why = f"it uses {found[2]}.{found[1]}"
    elif "IMPORT_NAME" in text:
        why = "it imports a module"
    else:
        lines = (line for line in text.splitlines() if line and not line.startswith("Failed in"))
        why = "Numba says: " + next(lines, type(error).__name__).strip(" .:")[:120]
    code = callee.function.__code__
    line = getattr(getattr(error, "loc", None), "line", None) or code.co_firstlineno
    name = code.co_qualname.rpartition("<locals>.")[2]
    return f"{name} ({Path(code.co_filename).name}:{line}) cannot be compiled: {why}"

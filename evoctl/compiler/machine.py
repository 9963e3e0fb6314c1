"""Runs an object's `advance` method, interpreted or compiled, in slices of a few milliseconds.

`advance(self, fuel)` does about `fuel` units of work and returns whether it has more to do. Between
slices Python sees Ctrl-C and the clock. Where the slices end never changes the outcome.
"""

import ctypes
import time
from typing import Any

from evoctl.compiler.failures import CompiledCodeFailed
from evoctl.compiler.layout import Memory, Record, layout_of

SLICE_SECONDS = 0.02


class Interpreted:
    def __init__(self, root: Any) -> None:
        self.root = root
        self.fuel = 1

    def advance(self, seconds: float = SLICE_SECONDS) -> bool:
        started = time.perf_counter()
        more = self._advance()
        spent = time.perf_counter() - started
        if spent > 2 * seconds:
            self.fuel = max(int(self.fuel * seconds / spent), 1)
        elif more and spent < seconds / 2:
            self.fuel = min(self.fuel * 2, 2**22)
        return more

    def _advance(self) -> bool:
        return self.root.advance(self.fuel)

    def push(self, name: str) -> None:
        """Hand over a field of the root that Python has changed or replaced."""

    def pull(self, name: str | None = None) -> None:
        """Bring the object in a field of the root up to date; by default, all of the root."""


class Compiled(Interpreted):
    def __init__(self, root: Any) -> None:
        """Raises Uncompilable."""
        from evoctl.compiler.kernel import kernel_for  # loads Numba

        super().__init__(root)
        record = layout_of(root)
        assert isinstance(record, Record)
        self.record, self.kernel = record, kernel_for(record)
        self.memory = Memory(record.words)
        self.memory.write(root, record, 0)
        self.result, self.error = ctypes.c_bool(), ctypes.c_void_p()
        self.places = (
            ctypes.addressof(self.result),
            ctypes.addressof(self.error),
            self.memory.address,
        )

    def _advance(self) -> bool:
        if self.kernel(*self.places, self.fuel) != 0:
            raise CompiledCodeFailed
        return self.result.value

    def push(self, name: str) -> None:
        word, layout = self.record.fields[name]
        self.memory.write(getattr(self.root, name), layout, word)

    def pull(self, name: str | None = None) -> None:
        word, layout = self.record.fields[name] if name else (0, self.record)
        self.memory.read(getattr(self.root, name) if name else self.root, layout, word)

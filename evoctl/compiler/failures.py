"""How compiling, and compiled code, can fail."""


class Uncompilable(Exception):
    """Some method cannot be compiled. The message says why."""


class CompiledCodeFailed(Exception):
    """Compiled code raised an exception. It has no frames to show."""

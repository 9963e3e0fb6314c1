"""LLVM code between a kernel and its units.

A port is `i32 (ptr error, ptr result, ptr slot, i64 words...)`, and returns 0 for success. The slot
is what stands for the unit in the kernel's memory: the address of the unit's own memory, a flag
that it has failed, then the address of each port.
"""

from evoctl.compiler.units import Port, ports_of

# The words of the frame, which is the memory of a unit that is called back.
FAILED, RESULT, ARGUMENTS, CALLBACKS = 0, 1, 3, 16


def callback_word(index: int) -> int:
    return CALLBACKS + index


def through_pointers(cls: type) -> str:
    """Defines each port as a call of whatever its slot points at."""
    return "".join(
        f"""
        define i32 @{port.symbol}({_parameters(port)}) alwaysinline {{
            %place = getelementptr i64, ptr %slot, i64 {2 + index}
            %port = load ptr, ptr %place, !invariant.load !{{}}
            %status = call i32 %port({_parameters(port)})
            ret i32 %status
        }}"""
        for index, port in enumerate(ports_of(cls))
    )


def into_python(cls: type) -> str:
    """Defines each port as a call of a Python function, which finds its arguments in the frame.

    Failure is the default: ctypes swallows a KeyboardInterrupt that comes as the function starts.
    """
    text = ""
    for index, port in enumerate(ports_of(cls)):
        stores = "".join(
            f"""
            %to{i} = getelementptr i64, ptr %frame, i64 {ARGUMENTS + i}
            store i64 %word{i}, ptr %to{i}"""
            for i in range(port.words)
        )
        text += f"""
        define i32 @{port.symbol}({_parameters(port)}) {{
            %frame = load ptr, ptr %slot
            %failed = getelementptr i64, ptr %frame, i64 {FAILED}
            store i64 1, ptr %failed {stores}
            %place = getelementptr i64, ptr %frame, i64 {callback_word(index)}
            %callback = load ptr, ptr %place
            call void %callback()
            %from = getelementptr i64, ptr %frame, i64 {RESULT}
            %words = load [2 x i64], ptr %from
            store [2 x i64] %words, ptr %result
            %flag = load i64, ptr %failed
            %status = trunc i64 %flag to i32
            ret i32 %status
        }}"""
    return text


def _parameters(port: Port) -> str:
    words = [f"i64 %word{i}" for i in range(port.words)]
    return ", ".join(["ptr %error", "ptr %result", "ptr %slot", *words])

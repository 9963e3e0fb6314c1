"""Random generators that are cheap to reseed, since a run may take only microseconds."""

import ctypes
import hashlib

import attrs
import numpy as np
from numpy.random import SFC64, Generator

from evoctl.components.arrays import Integers
from evoctl.marks import rarely_called


@attrs.define
class Stream:
    rng: Generator = attrs.Factory(lambda: Generator(SFC64(0)))
    words: Integers = attrs.field(init=False)  # a view of its state: a, b, c, a counter, a spare

    def __attrs_post_init__(self) -> None:
        state = (ctypes.c_int64 * 5).from_address(self.rng.bit_generator.ctypes.state_address)
        self.words = np.ctypeslib.as_array(state)

    def seed(self, seed: int) -> None:
        scrambled = hashlib.blake2b(str(seed).encode(), digest_size=24).digest()
        self.words[:3] = np.frombuffer(scrambled, dtype="<i8")
        self.words[3:] = 1, 0

    @rarely_called  # if it were inlined, LLVM would not know that `words` is the generator's state
    def draws(self) -> int:
        """Grows with every number that is drawn from now on."""
        self.words[4] = 0  # else a draw of 32 bits could be served from the spare half
        return self.words[3]

"""Sorts the parts of an instance by the bit that they depend on, so that a flip finds its own."""

import numpy as np

from evoctl.components.arrays import Integers


def grouped(keys: Integers, groups: int) -> tuple[Integers, Integers]:
    """`order` and `starts`: the items with the key g are `order[starts[g] : starts[g + 1]]`."""
    starts = np.zeros(groups + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=groups), out=starts[1:])
    return np.argsort(keys, kind="stable"), starts

"""How the arrays of a run become the store's blobs."""

import json
import zlib

import numpy as np
from numpy.typing import NDArray

from evoctl.components.arrays import Bits

SOLUTION, RECORDED = "solution", "recorded"  # the kinds of attachment


def pack(table: NDArray[np.void]) -> bytes:
    """Column by column, which compresses better."""
    return zlib.compress(b"".join(table[name].tobytes() for name in table.dtype.names or ()), 1)


def unpack(blob: bytes, dtype: np.dtype[np.void]) -> NDArray[np.void]:
    columns = np.frombuffer(zlib.decompress(blob), "V8").reshape(dtype.itemsize // 8, -1)
    return np.ascontiguousarray(columns.T).view(dtype).reshape(-1)


def pack_named(table: NDArray[np.void]) -> bytes:
    """With a line of JSON in front that lists its columns."""
    return json.dumps(table.dtype.descr).encode() + b"\n" + pack(table)


def unpack_named(blob: bytes) -> NDArray[np.void]:
    columns, _, rest = blob.partition(b"\n")
    return unpack(rest, np.dtype([*map(tuple, json.loads(columns))]))


def pack_bits(x: Bits) -> bytes:
    return np.packbits(x).tobytes()


def unpack_bits(blob: bytes, n: int) -> Bits:
    return np.unpackbits(np.frombuffer(blob, np.uint8), count=n).astype(np.int64)

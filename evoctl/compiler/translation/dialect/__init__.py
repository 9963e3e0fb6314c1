"""The entries of the table. tests/compiler/test_dialect.py compares each with Python."""

import importlib

MODULES = [
    "scalars",
    "maths",
    "containers",
    "ordering",
    "sums",
    "arrays",
    "indexing",
    "ufuncs",
    "products",
    "reductions",
    "reshaping",
    "randomness",
    "states",
]


def load() -> None:
    for name in MODULES:
        importlib.import_module(f"{__name__}.{name}")

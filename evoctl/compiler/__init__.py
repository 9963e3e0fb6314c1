"""Compiles the plain methods of a tree of attrs objects. docs/compiler.md tells how.

Only `translation` loads Numba, and only when something is not in the cache.
"""

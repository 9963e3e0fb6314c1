"""Compiles the plain methods of a tree of attrs objects. docs/architecture.md tells how.

Only `kernel` and what it imports load Numba.
"""

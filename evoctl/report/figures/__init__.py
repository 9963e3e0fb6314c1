"""The figures. They need no backend, so the user's choice of one must not stand in their way."""

import contextlib
import importlib
import os
import sys

if "matplotlib" not in sys.modules and (_backend := os.environ.get("MPLBACKEND")):
    del os.environ["MPLBACKEND"]  # Matplotlib refuses to load with one that it does not know
    try:
        with contextlib.suppress(ValueError):
            importlib.import_module("matplotlib").rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend

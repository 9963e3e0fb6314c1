"""What to write instead of something that does not compile."""

import random
from typing import Any

import numpy as np

from evoctl.inspection.references import package_of

BY_PACKAGE = {
    "scipy": "write the formula with math, or work out a table in a cached_property",
    "statistics": "use np.mean, np.median or np.std",
    "itertools": "write it as nested loops",
    "collections": "keep it in a NumPy array",
    "logging": "remove it, or look at the run's history afterwards",
    "copy": "call the array's own copy method",
    "time": "a run that reads the clock cannot be repeated",
    "functools": "call the plain function",
}
BY_NAME = {
    "print": "remove it, or look at the run's history afterwards",
    "isinstance": "decide that once, in a cached_property",
    "getattr": "name the attribute",
    "dict": "keep it in a NumPy array",
    "set": "use an array of truth values",
    "str": "compute with numbers",
    "map": "write it as a comprehension",
    "filter": "write it as a comprehension",
    "open": "read the file in a cached_property",
}


def mend_for(function: Any) -> str:
    if isinstance(getattr(function, "__self__", None), random.Random | np.random.RandomState):
        return "draw from the run's rng"
    if isinstance(function, type) and package_of(function) not in ("builtins", *BY_PACKAGE):
        return "make objects in start, and only change their fields during the run"
    return BY_PACKAGE.get(package_of(function)) or BY_NAME.get(
        getattr(function, "__name__", ""), "write it as a loop over numbers"
    )

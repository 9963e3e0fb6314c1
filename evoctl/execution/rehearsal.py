"""Finds out how each cell of a study would run, without running it."""

import warnings

from evoctl.components import IOH
from evoctl.engine.isolation import first_state
from evoctl.engine.runner import Runner
from evoctl.engine.samplers.choice import describe_sampling
from evoctl.errors import EvoctlWarning, InputError, explain
from evoctl.study.cell import Cell
from evoctl.study.modules import importing_from
from evoctl.study.plan import Plan


def rehearse(plan: Plan) -> dict[Cell, str]:
    """Only trying can tell whether foreign code compiles. The study then finds it in the cache."""
    ways, notices = {}, set[str]()
    known: dict[object, str] = {}
    with importing_from(plan.folder):
        for cell in plan.cells:
            setup = cell.setup
            kind = cell.problem, cell.classes
            try:
                if kind not in known:
                    foreign = cell.user_modules or isinstance(setup.problem, IOH)
                    compiled = not foreign or Runner(setup, notices.add, cell.sampler).compiled
                    state = first_state(setup)
                    known[kind] = (
                        f"{describe_sampling(setup, cell.sampler, state)}, "
                        f"{'compiled' if compiled else 'interpreted'}"
                    )
            except Exception as error:
                raise InputError(
                    f"{plan.path}: starting {cell} failed. Mend this:\n{explain(error)}"
                ) from None
            ways[cell] = known[kind]
    for notice in sorted(notices):
        warnings.warn(notice, EvoctlWarning, stacklevel=2)
    return ways

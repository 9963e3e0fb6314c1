"""Everyday Python compiles, and gives Python's run."""

import runpy
from pathlib import Path

import pytest
from support import study_command, write

import evoctl
from evoctl.components import Generations, OneMax

WRITTEN = [
    each
    for each in runpy.run_path(str(Path(__file__).with_name("students.py"))).values()
    if isinstance(each, type) and hasattr(each, "check") and "evoctl" not in each.__module__
]


@pytest.mark.filterwarnings("error::evoctl.EvoctlWarning")
@pytest.mark.parametrize("cls", WRITTEN, ids=lambda cls: cls.__name__)
def test_it_compiles_and_gives_pythons_run(cls):
    problem = cls(n=24) if issubclass(cls, evoctl.Problem) else OneMax(n=60)
    roles = {"controller": evoctl.Controller, "mutation": evoctl.Mutation}
    parts = {role: cls() for role, kind in roles.items() if issubclass(cls, kind)}
    algorithm = evoctl.Algorithm(**parts, lam=4, termination=Generations(limit=80))
    one, other = (
        evoctl.run(problem, algorithm, history=True, sampler="per_offspring", compiled=compiled)
        for compiled in (True, False)
    )
    assert one.history.tobytes() == other.history.tobytes() and len(WRITTEN) >= 20


@pytest.mark.parametrize("method", ["start(self, setting)", "propose(self, s, generation, rng)"])
def test_assigning_to_self_gets_a_hint(method, folder, recwarn):
    rule = "import evoctl\nclass A(evoctl.components.Static):\n    def {}:\n        self.x = 1\n"
    write("rule.py", rule.format(method))
    write("s.toml", '[problems.p]\ntype = "onemax"\nn = 9\n[algorithms.a]\ncontroller = "rule:A"')
    status, _, err = study_command("s.toml")
    assert status and "self.x = 1" in err and "in the state" in err
    with pytest.raises(AttributeError, match="in the state"):
        evoctl.run(OneMax(n=9), runpy.run_path("rule.py")["A"]())

"""Everyday Python compiles, and gives Python's run."""

import re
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


TANGLED = """\
import attrs, numpy as np, evoctl
@attrs.frozen
class A(evoctl.components.AB):
    def update(self, state, generation, rng):
        import math
        super().update(state, generation, rng)
        table = {1: 2}
        try:
            k = table[1] * math.e
        except KeyError as error:
            print(f"{error!r} at {state.rate:.3f}")
        first, *rest = generation.rates
        with np.errstate(all="ignore"):
            k = self.noise() + rng.laplace()
        if generation.number < 0:
            self.count = 1
    def noise(self):
        k = self.more(); del k
        return np.random.rand() + len({i for i in range(3)})
    def more(self, values=()):
        class Inner: pass
        print(*values, sep="")
        if values: raise ValueError from None
"""


def test_one_notice_lists_every_obstacle_with_its_line(folder):
    write("rule.py", TANGLED)
    with pytest.warns(evoctl.EvoctlWarning) as caught:
        evoctl.run(OneMax(n=9), runpy.run_path("rule.py")["A"](), compiled=True)
    (notice,) = [str(each.message) for each in caught if "interpreted" in str(each.message)]
    assert re.findall(r"rule.py:(\d+)\): it (\w+ [\w.]+)", notice) == [
        ("5", "imports a"),
        ("7", "makes a"),
        ("10", "belongs to"),
        ("11", "formats text"),
        ("11", "uses print"),
        ("12", "unpacks with"),
        ("13", "belongs to"),
        ("14", "applies .laplace"),
        ("16", "assigns to"),
        ("18", "uses del"),
        ("19", "makes a"),
        ("19", "uses np.random.rand"),
        ("21", "defines a"),
        ("22", "unpacks arguments"),
        ("22", "uses print"),
    ]
    assert "it assigns to count; what changes during a run belongs in the state" in notice


@pytest.mark.parametrize("method", ["start(self, setting)", "propose(self, s, generation, rng)"])
@pytest.mark.parametrize("slip", ["self.x = 1", "self.rate *= 2"])
def test_assigning_to_self_gets_a_hint(method, slip, folder, recwarn):
    rule = "import evoctl\nclass A(evoctl.components.Static):\n    def {}:\n        {}\n"
    write("rule.py", rule.format(method, slip))
    write("s.toml", '[problems.p]\ntype = "onemax"\nn = 9\n[algorithms.a]\ncontroller = "rule:A"')
    status, _, err = study_command("s.toml")
    assert status and slip in err and "in the state" in err
    with pytest.raises(AttributeError, match="in the state"):
        evoctl.run(OneMax(n=9), runpy.run_path("rule.py")["A"]())


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["return x.astype(np.int32)[0]"], "A method returns NumPy's int32"),
        (["return 3 ** int(x.sum() + 70) % 7"], r"rule.py:4\): \*\* meets .* as a real number"),
        (["return np.argsort(x).sum()"], 'give it kind="stable"'),
        (["v = np.full(2, max(1, x[0] / 2))", "v[0] += 0.5", "return v[0]"], "code of A did not"),
    ],
)
def test_a_notice_speaks_of_the_users_code_alone(lines, words, folder):
    head = "import numpy as np, evoctl\nclass A(evoctl.Problem):\n    def evaluate(self, x):"
    write("rule.py", "\n        ".join([head, *lines]))
    algorithm = evoctl.Algorithm(termination=Generations(limit=3))
    with pytest.warns(evoctl.EvoctlWarning, match=words):
        evoctl.run(runpy.run_path("rule.py")["A"](n=9), algorithm)

"""`run` may reuse its last set-up, and nobody must be able to tell."""

import functools
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

import evoctl
from evoctl.api import reuse
from evoctl.components import HQEA, Comma, Evaluations, OneMax

EA = evoctl.Algorithm(termination=Evaluations(limit=400))
BONUS = 0


@attrs.frozen
class Weighted(evoctl.Problem):
    w: np.ndarray = None

    def evaluate(self, x):
        return (self.w * x).sum() + BONUS


def test_a_second_run_is_as_the_first_and_leaves_it_alone():
    problem, algorithm = OneMax(n=30), evoctl.Algorithm(HQEA(), lam=3)
    reuse._kept.clear()
    first = evoctl.run(problem, algorithm, seed=1)
    q, x = first.state.q.copy(), first.x.copy()
    other, again = (evoctl.run(problem, algorithm, seed=seed) for seed in (2, 1))
    assert len(reuse._kept) == 1 and other.generations != first.generations
    assert again.trace.tobytes() == first.trace.tobytes()
    assert np.array_equal(first.state.q, q) and np.array_equal(first.x, x)


def test_every_change_is_seen(monkeypatch):
    old, new = np.ones(4), np.ones(4)
    assert evoctl.run(Weighted(n=4, w=old), EA).best_fitness == 4
    old *= 2
    assert evoctl.run(Weighted(n=4, w=new), EA).best_fitness == 4
    assert evoctl.run(Weighted(n=4, w=old), EA).best_fitness == 8
    monkeypatch.setattr(sys.modules[__name__], "BONUS", 1)
    assert evoctl.run(Weighted(n=4, w=old), EA).best_fitness == 9


def test_a_file_is_read_again(folder):
    class Loaded(evoctl.Problem):
        @functools.cached_property
        def top(self):
            return int(Path("top.txt").read_text())

        def evaluate(self, x):
            return self.top

    for top in (1, 2):
        Path("top.txt").write_text(str(top))
        assert evoctl.run(Loaded(n=4), EA).best_fitness == top


def test_a_notice_is_given_each_time():
    for _ in range(2):
        with pytest.warns(evoctl.EvoctlWarning, match="may never end"):
            evoctl.run(OneMax(n=3), evoctl.Algorithm(selection=Comma()))

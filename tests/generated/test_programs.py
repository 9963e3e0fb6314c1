"""A few generated programs. `programs.py` runs as many as there is time for."""

import runpy
from collections import Counter
from pathlib import Path

programs = runpy.run_path(str(Path(__file__).with_name("programs.py")))


def test_every_path_agrees_on_generated_programs():
    total = Counter()
    for seed in range(12):
        faults, ways = programs["faults_of"](seed, runs=100)
        assert not faults, programs["source_of"](seed)
        total += ways
    assert total["compiled"] > 20 and total["laws"] > 3

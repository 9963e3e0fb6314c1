"""Solutions, recorded states and instances for each run, through a whole study."""

import json
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from support import command, read_csv, study_command, write

import evoctl
from evoctl.components import NK, OneMax

STUDY = """
runs = 6
seed = 2
solutions = true
trace = true
record = ["rate", "flips"]
termination = { type = "evaluations", limit = 900 }
[problems.nk]
type = "nk"
n = 12
k = 2
seed = "run"
[problems.noisy]
type = "onemax"
n = 40
transformations = [{ type = "instance", seed = "run" }, { type = "bit_noise", p = 0.5 }]
[algorithms.ab]
controller = "ab"
[algorithms.bandit]
controller = "flip_bandit"
[sweep]
start = ["uniform", { ones = 3 }]
"""
FILES = "runs.csv", "solutions.csv"


def test_any_way_of_running_gives_the_same_files(folder):
    write("s.toml", STUDY)
    assert study_command("s.toml", "--out", "one")[0] == 0
    assert command("study", "s.toml", "--out", "two", "--jobs", 2, "--no-report")[0] == 0
    for runs in (2, 6):
        assert study_command("s.toml", "--out", "resumed", "--runs", runs)[0] == 0
    for shard in ("1/2", "2/2"):
        assert study_command("s.toml", "--out", "shards", "--shard", shard)[0] == 0
    assert command("merge", "shards", "--no-report")[0] == 0
    one = evoctl.load_results("one")
    cell = {"problem": "noisy", "algorithm": "ab", "start": {"ones": 3}}
    for other in ("two", "resumed", "shards"):
        for name in FILES:
            assert Path(other, name).read_bytes() == Path("one", name).read_bytes()
        recorded = evoctl.load_results(other).recorded(**cell)
        assert [each.tobytes() for each in recorded] == [
            each.tobytes() for each in one.recorded(**cell)
        ]

    table = pd.read_csv("one/solutions.csv")
    assert table.groupby(["problem", "algorithm", "start"]).size().tolist() == [6] * 8
    assert table.groupby("run").instance_seed.nunique().max() == 1
    assert table.instance_seed.nunique() == 6
    for row in table[table.problem == "nk"].itertuples():
        x = np.array([*map(int, row.solution.removeprefix("0b"))])
        fitness = NK(n=12, k=2, seed=row.instance_seed).evaluate(x)
        assert fitness == pytest.approx(row.best_fitness, rel=1e-12)

    rows = one.recorded(problem="nk", algorithm="bandit", start="uniform")[0]
    assert rows.dtype.names == ("generation", "evaluations", "fitness", "flips")
    assert (
        rows["flips"][:5].tolist() == [1, 2, 3, 4, 5] and len(rows) < 350 < rows["generation"][-1]
    )

    one.export_ioh("ioh")
    (path,) = Path("ioh").glob("1_*/IOHprofiler_f1_*.json")
    runs = json.loads(path.read_text())["scenarios"][0]["runs"]
    assert [run["instance"] for run in runs] == [1, 2, 3, 4, 5, 6]
    expected = one.solutions(problem="nk", algorithm="ab", start="uniform")
    assert [run["best"]["x"] for run in runs] == expected.tolist()


def test_keeping_more_changes_no_run(folder):
    problems = {"fast": OneMax(n=30), "prefix": {"type": "leading_ones", "n": 30}}
    for out, more in (("plain", {}), ("more", {"solutions": True, "record": ["rate"]})):
        study = evoctl.Study(problems, {"a": "ab"}, runs=20, **more)
        results = evoctl.run_study(study, out, jobs=1, report=False)
    assert read_csv("plain/runs.csv") == read_csv("more/runs.csv")
    assert results.solutions(problem="prefix").tolist() == [[1] * 30] * 20
    with pytest.raises(evoctl.InputError, match="solutions = true"):
        evoctl.load_results("plain").solutions(problem="fast")


def test_a_swept_parameter_called_start_stays_the_components():
    @attrs.frozen
    class Window(evoctl.Mutation):
        start: int = 0

        def mutate(self, x, rate, flips, rng):
            flips[0] = self.start
            return 1

    algorithms = {"a": {"mutation": Window}, "b": "static"}
    assert len(evoctl.Study({"p": OneMax(n=9)}, algorithms, sweep={"start": [1, 2, 3]})) == 4

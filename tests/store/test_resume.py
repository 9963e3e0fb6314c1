"""What is stored is reused, and only that; what goes wrong loses nothing."""

import contextlib
import errno
import os
import shutil
import sqlite3
import types

import pytest
from support import DATA, SMALL_STUDY, command, read_csv, study_command, write

import evoctl
from evoctl.store import database
from evoctl.store.database import Store
from evoctl.store.locks import locked

RULE = """
import attrs, evoctl
from helpers import factor

@attrs.frozen
class Rule(evoctl.AdaptiveController):
    def update(self, state, generation, rng):
        state.rate = self.clamp(state.rate * factor(generation))
"""
WITH_RULE = SMALL_STUDY + '[algorithms.mine]\ncontroller = "rule:Rule"\n'


def run(text, *options):
    status, _, err = study_command(write("s.toml", text), *options)
    assert status == 0, err
    return err, read_csv("results/s/runs.csv")


def test_a_second_time_runs_nothing(folder):
    (first, rows), (second, again) = run(SMALL_STUDY), run(SMALL_STUDY)
    assert "Making 36 runs" in first and "Reusing 36 stored runs; nothing to run" in second
    assert rows == again


def test_additions_change_no_row(folder):
    _, rows = run(SMALL_STUDY)
    grown = SMALL_STUDY.replace("[1, 8]", "[3, 1, 8]").replace(
        "[algorithms.static]", '[algorithms.new]\ncontroller = "ab"\n[algorithms.static]'
    )
    err, more = run(grown, "--runs", 7)
    assert "Reusing 36 stored runs; making the other 69" in err
    assert [row for row in more if row in rows] == rows


def test_a_change_reruns_the_cells_that_it_touches_and_deletes_nothing(folder):
    _, rows = run(SMALL_STUDY)
    err, changed = run(SMALL_STUDY.replace('"hqea"', '{ type = "hqea", alpha = 0.5 }'))
    assert "Reusing 12 stored runs" in err and "also keeps 24 runs" in err
    assert changed[:12] == rows[:12] and changed[12:] != rows[12:] and len(changed) == 36
    assert "Making 36 runs" in run(SMALL_STUDY.replace("seed = 5", "seed = 6"))[0]
    err, restored = run(SMALL_STUDY)
    assert "nothing to run" in err and restored == rows


def test_editing_a_helper_reruns_its_cells_with_the_new_code(folder):
    write("rule.py", RULE)
    write("helpers.py", "def factor(generation):\n    return 1.0\n")
    _, before = run(WITH_RULE)
    write("helpers.py", "# A comment.\ndef factor(generation):\n    return 1.0\n")
    assert "nothing to run" in run(WITH_RULE)[0]
    write("helpers.py", "# A comment.\ndef factor(generation):\n    return 1.1\n")
    err, after = run(WITH_RULE)
    assert "Reusing 36 stored runs" in err and "interpreted" not in err
    assert after[:36] == before[:36] and after[36:] != before[36:]

    for name in ("rule.py", "helpers.py", "s.toml", "results/s/runs.csv"):
        (folder / name).unlink()
    assert command("report", "results/s")[0] == 0
    assert read_csv("results/s/runs.csv") == after


def test_an_exception_names_the_cell_shows_the_users_frame_and_keeps_finished_runs(folder):
    write("rule.py", RULE)
    write(
        "helpers.py",
        "def factor(generation):\n    if generation.lam == 8:\n        raise KeyError('oh')\n    "
        "return 1.0\n",
    )
    status, _, err = study_command(write("s.toml", WITH_RULE))
    assert status == 1
    assert "mine on p, lambda = 8, p_min = 1/n failed" in err
    assert 'helpers.py", line 3, in factor' in err and "KeyError: 'oh'" in err
    assert "engine" not in err
    with pytest.warns(evoctl.EvoctlWarning, match="lacks"):
        assert len(evoctl.load_results("results/s").runs()) >= 8


def test_a_function_as_a_problem_is_compared_on_final_fitness_in_its_own_sign(folder):
    write("cost.py", "def f(x):\n    return x.sum() + 0.5\n")
    text = """runs = 30
        termination = { type = "evaluations", limit = 40 }
        [problems.p]
        type = "cost:f"
        n = 60
        maximize = false
        [algorithms.slow]
        lambda = 39
        [algorithms.fast]"""
    _, rows = run(text)
    assert {(row["evaluations"], row["solved"], row["best_fitness"][-2:]) for row in rows} == {
        ("40", "false", ".5")
    }
    slow, fast = read_csv("results/s/summary.csv")
    assert 0 < float(fast["fitness_mean"]) < float(slow["fitness_mean"]) < 30
    assert (slow["verdict"], slow["mean"], slow["ert"]) == ("loss", "", "inf")


def test_a_second_evoctl_on_the_folder_is_refused(folder):
    with locked(folder / "out"):
        status, _, err = study_command(write("s.toml", SMALL_STUDY), "--out", "out")
    assert status == 2 and "another evoctl" in err


@pytest.mark.parametrize("hold", ["SELECT * FROM runs", "BEGIN IMMEDIATE", "BEGIN EXCLUSIVE"])
def test_a_study_waits_for_a_program_that_holds_the_store(folder, monkeypatch, hold):
    calm = run(SMALL_STUDY, "--runs", 8)[1]
    shutil.rmtree("results")
    run(SMALL_STUDY)
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.01)
    other, cursors, pauses = sqlite3.connect("results/s/results.sqlite"), [], []
    begin = Store.begin

    def begin_and_be_held(store, manifest):
        begin(store, manifest)
        cursors.append(other.execute(hold))

    def pause(_):
        pauses.append(None)
        if len(pauses) == 5:
            cursors.pop().close()
            other.close()

    monkeypatch.setattr(Store, "begin", begin_and_be_held)
    monkeypatch.setattr(database, "time", types.SimpleNamespace(sleep=pause))
    err, rows = run(SMALL_STUDY, "--runs", 8)
    assert rows == calm and len(pauses) == 5
    assert err.count("an open cursor") == 1


@pytest.mark.parametrize("kind", ["flock", "lockf"])
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(folder, monkeypatch, kind, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), kind, refuse)
    status, _, err = study_command(write("s.toml", SMALL_STUDY))
    assert status == 2 and "file locks do not work" in err and "local disk" in err


def test_an_unwritable_folder_is_refused(folder):
    status, _, err = study_command(write("s.toml", SMALL_STUDY), "--out", "s.toml/out")
    assert status == 2 and "cannot be written" in err


def test_a_full_disk_loses_nothing(folder, monkeypatch):
    _, rows = run(SMALL_STUDY)
    begin = Store.begin

    def begin_on_a_full_disk(store, manifest):
        begin(store, manifest)
        store.db.execute("PRAGMA max_page_count = 1")  # no page more than it has

    with monkeypatch.context() as patch:
        patch.setattr(Store, "begin", begin_on_a_full_disk)
        status, _, err = study_command("s.toml", "--runs", 500)
    assert status == 1 and "Free some disk space" in err
    err, again = run(SMALL_STUDY)
    assert "nothing to run" in err and again == rows


def make_newer(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (make_newer, "newer evoctl"),
        (lambda path: path.write_bytes(b"not a database" * 99), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
    ],
    ids=["newer", "overwritten", "cut"],
)
def test_a_damaged_or_newer_store_is_refused_and_left_alone(folder, harm, words):
    run(SMALL_STUDY)
    harm(store := folder / "results" / "s" / "results.sqlite")
    content = store.read_bytes()
    for status, _, err in (study_command("s.toml"), command("report", "results/s")):
        assert status == 2 and words in err and "results.sqlite" in err
    assert store.read_bytes() == content


def test_a_store_of_format_1_opens_whole(folder):
    shutil.copy(DATA / "format_1" / "results.sqlite", folder)
    results = evoctl.load_results(folder)
    results.write_report()
    assert (folder / "runs.csv").read_bytes() == (DATA / "format_1" / "runs.csv").read_bytes()
    runs, traces = results.select(algorithm="HQEA", lam=4), results.traces(algorithm="HQEA", lam=4)
    assert [trace["evaluations"][-1] for trace in traces] == runs["evaluations"].tolist()
    assert results.summary()[0]["bound"] == pytest.approx(
        evoctl.optimal_policy(evoctl.components.OneMax(n=20)).expected_generations
    )

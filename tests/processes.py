"""Helpers for tests that start processes and step in while a study runs."""

import contextlib
import os
import sqlite3
import subprocess
import time

import psutil
import pytest
from support import study_command, write

# A function that cannot be compiled. It waits, once, for the test to say go.
GATED = """
import os, pathlib, time
FOLDER = pathlib.Path({folder!r})

def f(x):
    if x[:6].all() and not (FOLDER / "go").exists():
        (FOLDER / f"{{os.getpid()}}.waiting").touch()
        while not (FOLDER / "go").exists():
            time.sleep(0.02)
    return x.sum()
"""
GATED_STUDY = """
runs = 150
termination = { type = "evaluations", limit = 3 }
[problems.p]
type = "gated:f"
n = 20
[algorithms.a]
[sweep]
lambda = [1, 2]
"""
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def eventually(condition):
    deadline = time.monotonic() + 120  # only so that a failure ends
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextlib.contextmanager
def started(*arguments, **options):
    child = subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
        **options,
    )
    with child:
        try:
            yield child
        finally:
            child.kill()


def gated_rows(folder, module=GATED, study=GATED_STUDY):
    """Writes the gated study, and returns its runs.csv. The gate is then shut."""
    write("gated.py", module.format(folder=str(folder)))
    write("go", "")
    assert study_command(write("s.toml", study), "--out", "calm", "--interpreted")[0] == 0
    (folder / "go").unlink()
    return (folder / "calm" / "runs.csv").read_bytes()


def waiting_worker(folder):
    return psutil.Process(int(eventually(lambda: next(folder.glob("*.waiting"), None)).stem))


def stored_runs(folder):
    address = f"{(folder / 'out' / 'results.sqlite').as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
            return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    except sqlite3.OperationalError:  # it is not there yet
        return 0

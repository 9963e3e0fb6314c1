"""Pools, signals, shards and Dask, with real processes that the tests start."""

import contextlib
import os
import signal
import sqlite3
import subprocess
import sys
import time

import distributed
import psutil
import pytest
from support import EVOCTL, SMALL_STUDY, command, process, study_command, write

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


@pytest.fixture
def undisturbed(folder):
    """The runs.csv of the gated study. The gate is then shut."""
    write("gated.py", GATED.format(folder=str(folder)))
    write("go", "")
    assert study_command(write("s.toml", GATED_STUDY), "--out", "calm")[0] == 0
    (folder / "go").unlink()
    return (folder / "calm" / "runs.csv").read_bytes()


def waiting_worker(folder):
    return psutil.Process(int(eventually(lambda: next(folder.glob("*.waiting"), None)).stem))


def stored_runs(folder):
    with contextlib.closing(sqlite3.connect(folder / "out" / "results.sqlite")) as db:
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]


def is_gone(worker):
    try:
        return worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_runs_csv_is_the_same_for_any_jobs(folder):
    write(
        "rule.py",
        "import attrs, evoctl\n@attrs.frozen\nclass Rule(evoctl.components.HQEA):\n    def "
        "reward(self, generation):\n        return 2 * super().reward(generation)\n",
    )
    write("s.toml", SMALL_STUDY + '[algorithms.mine]\ncontroller = "rule:Rule"')
    assert study_command("s.toml", "--out", "one")[0] == 0
    done = process("study", "s.toml", "--jobs", 2, "--out", "two", "--no-report", "--quiet")
    assert (done.returncode, done.stderr) == (0, "")
    assert (folder / "one" / "runs.csv").read_bytes() == (folder / "two" / "runs.csv").read_bytes()


@posix
@pytest.mark.parametrize(
    ("harm", "status", "words"),
    [
        (lambda main, worker: os.killpg(main.pid, signal.SIGINT), 130, "Interrupted"),
        (lambda main, worker: main.terminate(), 130, "Interrupted"),
        (lambda main, worker: main.kill(), -9, ""),
        (lambda main, worker: worker.kill(), 1, "worker process died"),
    ],
    ids=["ctrl_c", "sigterm", "kill_9", "dead_worker"],
)
def test_a_stopped_study_leaves_no_worker_and_resumes_to_the_same_rows(
    folder, undisturbed, harm, status, words
):
    with started(*EVOCTL, "study", "s.toml", "--jobs", "2", "--out", "out", "--no-report") as main:
        worker = waiting_worker(folder)
        eventually(lambda: stored_runs(folder))
        family = psutil.Process(main.pid).children(recursive=True)
        harm(main, worker)
        _, err = main.communicate(timeout=120)
    assert main.returncode == status
    assert words in err and "Traceback" not in err
    eventually(lambda: all(map(is_gone, family)))
    write("go", "")
    assert "Reusing" in study_command("s.toml", "--out", "out")[2]
    assert (folder / "out" / "runs.csv").read_bytes() == undisturbed


@posix
def test_ctrl_c_ends_a_compiled_generation_that_would_take_hours(folder):
    text = (
        'sampler = "per_offspring"\nruns = 1\n[problems.p]\ntype = "onemax"\nn = 1e6\n'
        '[algorithms.a]\nlambda = 1e7\ncontroller = { type = "static", p = 0.5 }'
    )
    assert study_command(write("warm.toml", text.replace("1e6", "4").replace("1e7", "4")))[0] == 0
    with started(*EVOCTL, "study", str(write("s.toml", text)), "--jobs", "1") as main:
        eventually(lambda: psutil.Process(main.pid).cpu_times().user > 4)
        main.send_signal(signal.SIGINT)
        assert main.wait(timeout=60) == 130


def test_shards_merge_to_the_local_rows(folder):
    write("s.toml", "trace = true\nbound = true\n" + SMALL_STUDY)
    assert study_command("s.toml", "--out", "local")[0] == 0
    for shard in ("0/3", "1/3"):
        assert study_command("s.toml", "--shard", shard)[0] == 0
    status, _, err = command("merge", "results/s")
    assert status == 2 and "missing shard(s): 2/3" in err

    study_command("s.toml", "--shard", "2/3", "--runs", 7, "--out", "other")
    status, _, err = command("merge", "results/s", "other")
    assert status == 2 and "the number of runs" in err
    assert not (folder / "results" / "s" / "results.sqlite").exists()

    study_command("s.toml", "--shard", "2/3", "--out", "other")
    assert command("merge", "results/s", "other", "--no-report")[0] == 0
    for name in ("runs.csv", "summary.csv"):
        assert (folder / "results" / "s" / name).read_bytes() == (
            folder / "local" / name
        ).read_bytes()
    assert command("export", "results/s", "--format", "ioh", "--to", "ioh")[0] == 0


def test_dask_carries_the_users_code_and_survives_the_loss_of_a_worker(
    folder, undisturbed, tmp_path_factory
):
    elsewhere = tmp_path_factory.mktemp("cluster")
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
            )
        )
        for _ in range(2):
            worker = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                cluster.scheduler_address,
                "--host",
                "127.0.0.1",
            ]
            stack.enter_context(
                started(*worker, "--nthreads", "1", "--no-nanny", "--no-dashboard", cwd=elsewhere)
            )
        cluster.wait_for_workers(2, timeout=120)
        main = stack.enter_context(
            started(
                *EVOCTL,
                "study",
                "s.toml",
                "--scheduler",
                cluster.scheduler_address,
                "--out",
                "out",
                "--no-report",
            )
        )
        lost = waiting_worker(folder)
        (folder / "gated.py").unlink()
        lost.kill()
        write("go", "")
        _, err = main.communicate(timeout=120)
    assert main.returncode == 0, err
    assert (folder / "out" / "runs.csv").read_bytes() == undisturbed

"""Makes a chunk of one cell's runs, in whichever process it is sent to."""

import pickle
import threading
import time
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from evoctl.components.arrays import Integers
from evoctl.engine.algorithm import Setup
from evoctl.engine.log import IMPROVEMENTS, NOTHING
from evoctl.engine.runner import Runner
from evoctl.errors import explain
from evoctl.store.database import RUN, pack
from evoctl.study.modules import importing_from

LONGEST_CHUNK_SECONDS = 3.0  # after that, hand in what is done so that it gets stored


@attrs.frozen
class Job:
    """A cell, as much of it as a worker needs."""

    key: str
    parts: Any  # the problem and the algorithm, pickled if they travel
    sampler: str
    trace: bool
    first_seed: int
    folder: Path | None


@attrs.frozen
class Chunk:
    key: str
    runs: NDArray[np.void]
    traces: list[tuple[int, bytes]]
    left_over: Integers
    seconds: float
    notices: list[str]
    error: str | None  # of the first run left over


_last = threading.local()  # its runner, whose tables the cell's next chunk can use


def make_runs(job: Job, numbers: Integers) -> Chunk:
    rows, traces, error = [], [], None
    notices: list[str] = []
    started = time.perf_counter()
    try:
        with importing_from(job.folder):
            runner = _runner_for(job, notices)
            started = time.perf_counter()
            for number in numbers.tolist():
                run = runner.run(job.first_seed + number)
                rows.append(
                    (number, run.generations, run.evaluations, run.best_fitness, run.solved)
                )
                if run.trace is not None:
                    traces.append((number, pack(run.trace)))
                if time.perf_counter() - started > LONGEST_CHUNK_SECONDS:
                    break
    except (Exception, SystemExit) as failure:
        error = explain(failure)
        forget_runner()
    seconds = time.perf_counter() - started
    return Chunk(
        job.key, np.array(rows, RUN), traces, numbers[len(rows) :], seconds, notices, error
    )


def _runner_for(job: Job, notices: list[str]) -> Runner:
    if getattr(_last, "key", None) != job.key:
        forget_runner()
        problem, algorithm = pickle.loads(job.parts) if isinstance(job.parts, bytes) else job.parts
        record = IMPROVEMENTS if job.trace else NOTHING
        _last.runner = Runner(Setup.of(problem, algorithm), notices.append, job.sampler, record)
        _last.key = job.key
    _last.runner.notify = notices.append
    return _last.runner


def forget_runner() -> None:
    _last.key = _last.runner = None

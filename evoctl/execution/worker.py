"""Makes a chunk of one cell's runs, in whichever process it is sent to."""

import contextlib
import os
import threading
import time
import uuid
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

from evoctl.components.arrays import Integers
from evoctl.engine.algorithm import Setup
from evoctl.engine.log import IMPROVEMENTS, NOTHING
from evoctl.engine.runner import Runner
from evoctl.errors import explain
from evoctl.execution.parcels import Parcel
from evoctl.inspection.files import Watch
from evoctl.store.database import RUN, pack
from evoctl.study.modules import importing_from

LONGEST_CHUNK_SECONDS = 3.0  # after that, hand in what is done so that it gets stored


@attrs.frozen
class Job:
    """A cell, as much of it as a worker needs."""

    key: str
    setup: Setup | Parcel
    sampler: str
    trace: bool
    first_seed: int
    folder: Path | None
    working_folder: Path | None  # a local worker may have been started in another
    watch: Watch | None  # for the files that the user's code reads
    interpreted: bool
    ticket: uuid.UUID = attrs.Factory(uuid.uuid4)  # a key may come again with other files


@attrs.frozen
class Chunk:
    key: str
    runs: NDArray[np.void]
    traces: list[tuple[int, bytes]]
    left_over: Integers
    seconds: float
    notices: list[str]
    error: str | None  # of the first run left over
    inputs: dict[str, str]


_last = threading.local()  # its runner, whose tables the cell's next chunk can use


def make_runs(job: Job, numbers: Integers) -> Chunk:
    rows, traces, error = [], [], None
    notices: list[str] = []
    started = time.perf_counter()
    if getattr(_last, "ticket", None) != job.ticket:
        forget_runner()
        _last.ticket, _last.modules, _last.watch = job.ticket, {}, job.watch
    watch = _last.watch
    try:
        if job.working_folder:
            os.chdir(job.working_folder)
        watching = watch.on() if watch else contextlib.nullcontext()
        with importing_from(job.folder, _last.modules), watching:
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
    left_over, inputs = numbers[len(rows) :], watch.inputs() if watch else {}
    return Chunk(job.key, np.array(rows, RUN), traces, left_over, seconds, notices, error, inputs)


def _runner_for(job: Job, notices: list[str]) -> Runner:
    if _last.runner is None:
        setup = job.setup.open() if isinstance(job.setup, Parcel) else job.setup
        record = IMPROVEMENTS if job.trace else NOTHING
        _last.runner = Runner(setup, notices.append, job.sampler, record, not job.interpreted)
    _last.runner.notify = notices.append
    return _last.runner


def forget_runner() -> None:
    _last.ticket = _last.runner = _last.modules = None

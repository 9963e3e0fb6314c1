"""Where chunks run: in this process, in a joblib process pool, or on a Dask cluster."""

import contextlib
import os
import sys
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

import attrs
import joblib

from evoctl.components.arrays import Integers
from evoctl.errors import InputError, RunError
from evoctl.execution.lifeline import bind_to
from evoctl.execution.worker import Chunk, Job, forget_runner, make_runs

KEPT = "Finished runs are stored; the same command goes on from there."


@attrs.frozen
class Pool:
    workers: int
    settings: dict[str, Any]  # for joblib.parallel_config

    @property
    def is_elsewhere(self) -> bool:
        return self.settings["backend"] != "sequential"

    @contextlib.contextmanager
    def run(self, tasks: Iterable[tuple[Job, Integers]]) -> Iterator[Iterator[Chunk]]:
        """Chunks as they finish. Leaving early stops the workers."""
        calls = (joblib.delayed(make_runs)(*task) for task in tasks)
        try:
            with joblib.parallel_config(**self.settings), warnings.catch_warnings():
                # Harmless: joblib renews a worker that has grown, and we cancel on purpose.
                warnings.filterwarnings(
                    "ignore", "A worker stopped while|.*tasks.*(cancelled|not used)"
                )
                chunks = joblib.Parallel(
                    n_jobs=max(self.workers, 2) if self.is_elsewhere else 1,
                    return_as="generator_unordered",
                    batch_size=1,
                    pre_dispatch="n_jobs",
                    max_nbytes=None,
                )(calls)
                try:
                    yield chunks
                finally:
                    chunks.close()
        except BrokenExecutor:
            raise RunError(
                f"A worker process died: it was killed, crashed or ran out of memory. {KEPT}"
            ) from None
        finally:
            forget_runner()


def local_pool(jobs: int, afresh: bool = False) -> Pool:
    """Unless `afresh`, earlier workers serve again, with their modules and their environment."""
    if jobs == 1:
        return Pool(1, {"backend": "sequential"})
    return Pool(
        jobs,
        {
            "backend": "loky",
            "inner_max_num_threads": 1,
            "initializer": bind_to,
            "initargs": (os.getpid(), afresh and uuid.uuid4()),
        },
    )


@contextlib.contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}. Check the address, such as "
            "tcp://host:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=120)
            _require_same_evoctl(client)
            yield Pool(sum(client.nthreads().values()), {"backend": "dask"})
        except TimeoutError:
            raise RunError(
                f"The scheduler at {address} has no workers. Start some. {KEPT}"
            ) from None
        except distributed.KilledWorker:
            raise RunError(
                f"One chunk of runs took down several workers, perhaps for lack of memory. {KEPT}"
            ) from None
        except (OSError, distributed.CancelledError) as error:
            raise RunError(f"The scheduler at {address} was lost ({error}). {KEPT}") from None


def _require_same_evoctl(client: Any) -> None:
    def installed() -> tuple[str, tuple[int, ...]] | None:
        try:
            from evoctl.cache import SOURCE_DIGEST
        except ImportError:
            return None
        return SOURCE_DIGEST, tuple(sys.version_info[:2])

    for worker, found in client.run(installed).items():
        if found != installed():
            raise InputError(
                f"--scheduler: the worker {worker} lacks this version of evoctl or of Python. "
                "Install the same everywhere."
            )

import heapq

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from evoctl.execution.backlog import Backlog


@given(
    st.lists(st.sampled_from([1e-5, 1e-3, 0.1, 1.0]), min_size=1, max_size=12),
    st.integers(1, 300),
    st.integers(1, 8),
)
def test_every_run_is_handed_out_once_and_no_worker_idles_long(costs, runs, workers):
    """A simulated pool, with a known cost for each cell."""
    backlog = Backlog({str(i): np.arange(runs) for i in range(len(costs))})
    made, busy, now = [], [], 0.0
    while taken := backlog.take(workers):
        key, numbers = taken
        made += [(key, number) for number in numbers]
        seconds = costs[int(key)] * len(numbers)
        assert seconds < 1.01
        heapq.heappush(busy, (now + seconds, key, len(numbers), seconds))
        if len(busy) == workers:
            now, *finished = heapq.heappop(busy)
            backlog.record(*finished, left_over=np.arange(0))
    assert sorted(made) == sorted((str(i), run) for i in range(len(costs)) for run in range(runs))
    end = max([now, *(entry[0] for entry in busy)])
    assert end < sum(costs) * runs / workers + max(costs) + 0.3


def test_there_is_no_estimate_until_every_cell_is_timed():
    backlog = Backlog({"quick": np.arange(80), "slow": np.arange(80)})
    backlog.take(2), backlog.take(2)
    backlog.record("quick", 1, 0.001, np.arange(0))
    assert backlog.seconds_left(2) is None
    backlog.record("slow", 1, 10, np.arange(0))
    assert round(backlog.seconds_left(2)) == 395

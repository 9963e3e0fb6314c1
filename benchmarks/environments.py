"""Steps a second of our environment, beside those of DACBench's theory benchmark.

Both are LeadingOnes with n = 50 and the flips 1, 2, 4, 8 and 16, which are DACBench's defaults,
with its cutoff of 0.8n² generations. The actions are random, and resets count as time, not as
steps. It needs `pip install dacbench`.
"""

import contextlib
import io
import time

import gymnasium
import numpy as np
from dacbench.benchmarks.theory_benchmark import TheoryBenchmark

from evoctl.components import LeadingOnes

ID = "evoctl.gym:Control-v0"
OURS = {"problem": LeadingOnes(n=50), "flips": [1, 2, 4, 8, 16], "budget": "1 + 0.8 * n^2"}
ROUNDS = 3


def single(env, steps):
    actions = np.random.default_rng(0).integers(5, size=steps).tolist()

    def work():
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return work


def vector(count, steps):
    envs = gymnasium.make_vec(ID, count, **OURS)
    actions = np.random.default_rng(0).integers(5, size=(steps, count))
    envs.reset(seed=0)
    return lambda: sum(np.count_nonzero(envs.step(row)[1]) for row in actions)


def rate(work):
    started = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        steps = work()
    return steps / (time.process_time() - started)


if __name__ == "__main__":
    works = {
        "DACBench": single(TheoryBenchmark().get_environment(), 6000),
        "one environment": single(gymnasium.make(ID, **OURS), 100_000),
        **{f"{count} environments": vector(count, 5000) for count in (16, 256, 1024)},
    }
    best = np.max([[rate(work) for work in works.values()] for _ in range(ROUNDS)], axis=0)
    for name, steps in zip(works, best, strict=True):
        print(f"{name:<20}{steps:>12,.0f} steps/s{steps / best[0]:>8,.0f}×")

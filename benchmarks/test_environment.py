"""Steps of the learning environment. environments.py compares them with DACBench's."""

import gymnasium
import numpy as np

from evoctl.components import LeadingOnes

ID = "evoctl.gym:Control-v0"
TASK = {"problem": LeadingOnes(n=50), "flips": [1, 2, 6]}


def test_one_environment(throughput):
    env = gymnasium.make(ID, **TASK)

    def work():
        env.reset(seed=0)
        for step in range(20_000):
            if env.step(step % 3)[2]:
                env.reset()
        return 20_000

    throughput("steps", work)


def test_many_environments(throughput):
    envs = gymnasium.make_vec(ID, 256, **TASK)
    actions = np.random.default_rng(0).integers(3, size=(3000, 256))
    envs.reset(seed=0)
    throughput("steps", lambda: sum(len(envs.step(row)[1]) for row in actions))

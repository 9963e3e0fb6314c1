"""Parameter control as a Gymnasium environment. docs/learning.md is its manual.

Importing this registers `Control-v0`, which `gymnasium.make("evoctl.gym:Control-v0")` does itself.
"""

try:
    import gymnasium
except ModuleNotFoundError:
    raise ModuleNotFoundError(
        'evoctl.gym needs Gymnasium. Install evoctl with its extra, as in pip install ".[gym]"',
        name="gymnasium",
    ) from None

from evoctl.gym.single import ControlEnv
from evoctl.gym.vector import ControlVectorEnv

__all__ = ["ControlEnv", "ControlVectorEnv"]

gymnasium.register(
    "Control-v0",
    entry_point="evoctl.gym:ControlEnv",
    vector_entry_point="evoctl.gym:ControlVectorEnv",
)

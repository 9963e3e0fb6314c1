"""Problems: functions of a bit string."""

from evoctl.components.problems.base import Problem
from evoctl.components.problems.classic import Jump, LeadingOnes, Linear, OneMax, next_zero
from evoctl.components.problems.tallied import TalliedProblem

__all__ = ["Jump", "LeadingOnes", "Linear", "OneMax", "Problem", "TalliedProblem", "next_zero"]

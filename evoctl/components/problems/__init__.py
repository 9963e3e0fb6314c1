"""Problems: functions of a bit string."""

from evoctl.components.problems.base import Problem
from evoctl.components.problems.classic import Jump, LeadingOnes, Linear, OneMax, next_zero

__all__ = ["Jump", "LeadingOnes", "Linear", "OneMax", "Problem", "next_zero"]

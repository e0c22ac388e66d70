"""Private: the proof where unit reliabilities are decisions."""

from rrap_pyomo.exact.continuous.driver import solve_continuous

__all__ = ["solve_continuous"]

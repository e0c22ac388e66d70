"""The exact solve where unit reliability is a decision variable."""

from rrap_pyomo.exact.continuous.driver import solve_continuous

__all__ = ["solve_continuous"]

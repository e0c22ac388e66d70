"""The exact solve of networks with fixed unit reliabilities and no rules."""

from rrap_pyomo.exact.network.growing_caps import solve_network

__all__ = ["solve_network"]

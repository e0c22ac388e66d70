"""Pareto fronts, which users know as frontiers: every undominated trade-off."""

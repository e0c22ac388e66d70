"""Heuristics run many times over, and measured against the proven optimum."""

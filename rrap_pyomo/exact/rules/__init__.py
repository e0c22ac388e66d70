"""Solving with rules, stock and fixed charges."""

"""Solving and exporting by the Pyomo formulations."""

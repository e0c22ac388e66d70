"""Parametric analysis: how much worse a part can get before the optimum changes."""

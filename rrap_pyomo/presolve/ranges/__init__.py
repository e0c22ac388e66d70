"""Reliability ranges as curves, which the exact solver and the heuristics share."""

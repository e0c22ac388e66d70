"""Subsystems in series, solved as a multidimensional multiple-choice knapsack."""

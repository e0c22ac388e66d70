"""Solving under a demand, several targets or scenarios, and with a cost of failure."""

"""Reliability-redundancy allocation with a proof of optimality."""

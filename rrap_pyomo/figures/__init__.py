"""Figures worked out from a design: downtime, lifetime, importance, and the frontier around it."""

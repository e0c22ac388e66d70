"""Figures worked out from a design: downtime, lifetime and importance."""

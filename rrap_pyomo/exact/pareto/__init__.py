"""Frontiers: every undominated trade-off."""

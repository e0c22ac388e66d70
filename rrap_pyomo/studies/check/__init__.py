"""Judging claims and designs against the proven optimum."""

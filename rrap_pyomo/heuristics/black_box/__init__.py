"""Any problem as a black box, and the search that runs a heuristic on it."""

"""Private: the drivers that start, bound, reduce and prove."""

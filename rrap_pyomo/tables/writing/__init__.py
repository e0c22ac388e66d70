"""Writing tables so that they read back the same."""

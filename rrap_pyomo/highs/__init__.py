"""Private: the only code that runs a MILP or LP solver."""

"""Private: the Pyomo formulations, and the only code that calls HiGHS."""

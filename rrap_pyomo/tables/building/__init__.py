"""From clean tables to the system that the solvers see."""

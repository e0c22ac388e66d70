"""Private: the schema of the problem file, and reading and writing it."""

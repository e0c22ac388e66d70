"""Private: the methods that are not the exact drivers, one to a file."""

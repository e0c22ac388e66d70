"""The kinds of subsystem, one to a file."""

"""The kinds of subsystem, one file for each."""

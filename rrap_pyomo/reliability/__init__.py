"""Private: the mathematics of subsystems and structures. Numbers in, numbers out."""

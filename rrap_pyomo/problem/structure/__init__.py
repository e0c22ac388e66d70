"""How subsystems combine into a system, and the exact evaluation of that structure."""

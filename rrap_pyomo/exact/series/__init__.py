"""The default path for subsystems in series."""

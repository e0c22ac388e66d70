"""The release number, in a file of its own so that every layer can import it."""

__version__ = "0.3.0"

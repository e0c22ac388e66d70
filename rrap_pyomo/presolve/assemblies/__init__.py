"""The options of an assembly, merged from those of its members."""

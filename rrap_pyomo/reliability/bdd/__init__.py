"""Binary decision diagrams, which give the exact reliability of any structure."""

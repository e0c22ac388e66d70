"""From the text of a cell to a typed value in its unit."""

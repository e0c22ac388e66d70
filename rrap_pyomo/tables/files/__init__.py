"""From a file, or from objects in memory, to grids of cells."""

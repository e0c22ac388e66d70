"""Finding the tables in a grid, as people lay them out."""

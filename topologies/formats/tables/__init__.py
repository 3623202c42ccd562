"""The formats that are rows of cells: edge lists and their dialects, and matrices."""

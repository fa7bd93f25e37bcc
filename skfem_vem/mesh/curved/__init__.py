"""Curved edges of polygons: their shapes, and the geometry of the cells that have them."""

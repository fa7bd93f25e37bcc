"""Polygons: their geometry, validation, triangulation and refinement."""

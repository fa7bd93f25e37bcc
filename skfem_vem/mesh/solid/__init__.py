"""Polyhedra: their geometry, validation, cutting and refinement."""

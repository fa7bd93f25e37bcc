"""Sides of a mesh that belong together: periodic pairs, and the two banks of a slit."""

"""Gmsh's types of elements."""

import numpy as np

from ...mesh import shapes

# For each dimension and number of corners: Gmsh's types, and their numbers of nodes.
_FAMILIES = {
    (0, 1): {15: 1},
    (1, 2): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    (2, 3): {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    (2, 4): {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    (3, 4): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    (3, 5): {7: 5, 14: 14, 19: 13, 118: 30},
    (3, 6): {6: 6, 13: 18, 18: 15, 90: 40, 91: 75},
    (3, 8): {5: 8, 12: 27, 17: 20, 92: 64, 93: 125},
}
# By type, with a last row for all unknown ones: the dimension, the shape, the number of nodes.
TYPES = np.zeros((128, 3), dtype=np.intp)
for (_dim, _corners), _family in _FAMILIES.items():
    for _type, _count in _family.items():
        TYPES[_type] = _dim, shapes.standard(_dim, _corners, _count), _count
TYPES[[24, 40], 1] = shapes.HOLLOW_TRIANGLE, shapes.HOLLOW_QUAD

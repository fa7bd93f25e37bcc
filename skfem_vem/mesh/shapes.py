"""The standard shapes of elements. Codes and the order of corners are VTK's."""

EMPTY, VERTEX, POLY_VERTEX, LINE, POLY_LINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = range(10)
TETRA, VOXEL, HEXAHEDRON, WEDGE, PYRAMID, PENTAGONAL_PRISM, HEXAGONAL_PRISM = range(10, 17)
QUADRATIC_POLYGON, POLYHEDRON = 36, 42
LAGRANGE_TRIANGLE, LAGRANGE_QUAD, BEZIER_TRIANGLE, BEZIER_QUAD = FULL = 69, 70, 76, 77
# Our own codes, for Gmsh's cells without inner nodes that the number of nodes does not tell apart.
HOLLOW_TRIANGLE, HOLLOW_QUAD = 1005, 1009


def _prism(n: int) -> list[list[int]]:
    walls = [[k, (k + 1) % n, n + (k + 1) % n, n + k] for k in range(n)]
    return [list(range(n))[::-1], list(range(n, 2 * n)), *walls]


# The rings of each shape of fixed size. The faces of solids point outward.
RINGS = {
    VERTEX: [[0]],
    LINE: [[0, 1]],
    TRIANGLE: [[0, 1, 2]],
    PIXEL: [[0, 1, 3, 2]],
    QUAD: [[0, 1, 2, 3]],
    TETRA: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    VOXEL: [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]],
    HEXAHEDRON: _prism(4),
    WEDGE: _prism(3),
    PYRAMID: [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    PENTAGONAL_PRISM: _prism(5),
    HEXAGONAL_PRISM: _prism(6),
}
CORNER_COUNTS = {shape: max(map(max, rings)) + 1 for shape, rings in RINGS.items()}

DIMENSIONS = (
    {EMPTY: -1, VERTEX: 0, POLY_VERTEX: 0, LINE: 1, POLY_LINE: 1}
    | dict.fromkeys([TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, QUADRATIC_POLYGON], 2)
    | dict.fromkeys([*range(TETRA, HEXAGONAL_PRISM + 1), POLYHEDRON], 3)
)

# The curved shapes, which list their corners first.
STRAIGHTENED = {
    curved: straight
    for straight, kinds in {
        LINE: (21, 35, 68, 75),
        TRIANGLE: (22, 34, LAGRANGE_TRIANGLE, BEZIER_TRIANGLE, HOLLOW_TRIANGLE),
        QUAD: (23, 28, 30, LAGRANGE_QUAD, BEZIER_QUAD, HOLLOW_QUAD),
        TETRA: (24, 71, 78),
        HEXAHEDRON: (25, 29, 33, 72, 79),
        WEDGE: (26, 31, 32, 73, 80),
        PYRAMID: (27, 37, 74, 81),
    }.items()
    for curved in kinds
}


def standard(dim: int, corners: int, nodes: int) -> int:
    """Return the code of a shape with these numbers; a curved one if it has further nodes."""
    shape = next(
        shape
        for shape, count in CORNER_COUNTS.items()
        if (DIMENSIONS[shape], count) == (dim, corners) and shape not in (PIXEL, VOXEL)
    )
    return shape if nodes <= corners else next(k for k, v in STRAIGHTENED.items() if v == shape)

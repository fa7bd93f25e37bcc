"""Meshes that many tests use, and checks on them that do not rely on the package's geometry."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import strategies as st

import skfem_vem as vem

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
U = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
L = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
SPIRAL = [
    (0, 0),
    (5, 0),
    (5, 5),
    (0, 5),
    (0, 2),
    (3, 2),
    (3, 3),
    (1, 3),
    (1, 4),
    (4, 4),
    (4, 1),
    (0, 1),
]

seeds = st.integers(0, 2**31)


def single_cell(outline):
    return vem.MeshPolygon(outline, [range(len(outline))])


def cells_of(mesh):
    return [mesh.cell(i) for i in range(mesh.nelements)]


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def transformed(mesh, matrix, shift=(0, 0)):
    """Return the image of a mesh under an affine map, with the same names."""
    image = vem.MeshPolygon(matrix @ mesh.p + np.array(shift)[:, None], cells_of(mesh))
    return image.with_boundaries(mesh.boundaries).with_subdomains(mesh.subdomains)


def renumbered(mesh, random):
    """Shuffle vertices and cells, and start and turn each ring anew; return the order of cells."""
    vertices, cells = random.permutation(mesh.nvertices), random.permutation(mesh.nelements)
    numbers = np.argsort(vertices)
    rings = [
        np.roll(numbers[mesh.cell(i)], random.integers(9))[:: random.choice([1, -1])] for i in cells
    ]
    return vem.MeshPolygon(mesh.p[:, vertices], rings), cells


def bricks(rows=4, shift=1 / 3):
    """Return a brick wall, whose hanging vertices are not at midpoints."""
    points, cells = [], []
    for row in range(rows):
        joints = np.unique(np.clip(np.arange(-1, rows + 1) + shift * (row % 2), 0, rows))
        for left, right in pairwise(joints):
            cells.append(len(points) + np.arange(4))
            points += [(left, row), (right, row), (right, row + 1), (left, row + 1)]
    with pytest.warns(vem.MeshWarning):
        return vem.MeshPolygon(np.array(points) / rows, cells)


def blobs(random, n=5):
    """Return a mesh of random unions of quadrilaterals, most of them far from star-shaped."""
    base = (
        vem.generate.random_quads(n, seed=random)
        if random.random() < 0.5
        else vem.generate.squares(n)
    )
    pieces = list(shapely.polygons(base.p.T[cells_of(base)]))
    for _ in range(3 * n**2):
        i, j = random.integers(len(pieces), size=2)
        union = pieces[i].union(pieces[j])
        if i != j and union.geom_type == "Polygon" and not union.interiors:
            pieces = [piece for k, piece in enumerate(pieces) if k not in (i, j)] + [union]
    number = {tuple(point): k for k, point in enumerate(base.p.T)}
    return vem.MeshPolygon(
        base.p, [[number[xy] for xy in piece.exterior.coords] for piece in pieces]
    )


def any_mesh(random):
    """Return a small mesh of a random family."""
    families = [
        lambda: vem.generate.squares(3),
        lambda: vem.generate.nonconvex(3),
        lambda: vem.generate.hexagons(4, warped=True),
        lambda: vem.generate.random_quads(3, seed=random),
        lambda: vem.generate.voronoi(12, lloyd=0, seed=random),
        lambda: single_cell([U, L, SPIRAL][random.integers(3)]),
        lambda: blobs(random),
        lambda: bricks(shift=random.uniform(0.1, 0.9)),
    ]
    return families[random.integers(len(families))]()


def boundary_length(mesh):
    return mesh.facet_measures[mesh.boundary_facets()].sum()


def assert_valid(mesh):
    """Check the cells with shapely, and that the constructor accepts them without repair."""
    polygons = [shapely.Polygon(mesh.p.T[cell] - mesh.p.T[cell[0]]) for cell in cells_of(mesh)]
    assert shapely.is_valid(polygons).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(polygons)).all()
    np.testing.assert_allclose(mesh.measures, shapely.area(polygons), rtol=1e-9)
    assert vem.MeshPolygon(mesh.p, cells_of(mesh)).nfacets == mesh.nfacets

"""Polyhedral meshes that many tests use, and checks on them."""

import itertools
import warnings

import numpy as np
import pytest
import skfem
from scipy.spatial.transform import Rotation

import skfem_vem as vem
from tests.meshes import SPIRAL, U, blobs, single_cell

CUBE = [(x, y, z) for z in (0, 1) for y in (0, 1) for x in (0, 1)]
CUBE_FACES = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]


def faces_of(mesh):
    return [mesh.faces(i) for i in range(mesh.nelements)]


def turn(random):
    return Rotation.random(random_state=random).as_matrix()


def moved(mesh, matrix, shift=(0, 0, 0)):
    """Return the image of a mesh under an affine map, without its names."""
    return vem.MeshPolyhedron(matrix @ mesh.p + np.array(shift)[:, None], faces_of(mesh))


def quietly(make):
    with warnings.catch_warnings(action="ignore", category=vem.MeshWarning):
        return make()


def merged(mesh, labels):
    """Join the cells that have the same label."""
    sides, rings = np.append(labels, -1)[mesh.f2t], mesh.facet_entities[0]
    faces = [np.flatnonzero((sides == label).sum(axis=0) == 1) for label in np.unique(labels)]
    return vem.MeshPolyhedron(mesh.p, [[rings[face] for face in cell] for cell in faces])


def ring_around_a_cube():
    """Return a cell like a doughnut, the cube in its hole, and a cap like a cup on top of both."""
    mesh = vem.generate.extrude(vem.generate.squares(3), 2)
    return merged(mesh, np.array([0, 0, 0, 0, 1, 0, 0, 0, 0] + [2] * 9))


def cup():
    """Return a box with a pit in its top, and the cube that fills the pit."""
    return merged(vem.generate.extrude(vem.generate.squares(3), 2), np.arange(18) == 13)


def warped_hexahedra(random, n=2):
    mesh = vem.generate.cubes(n)
    points = mesh.p + random.uniform(-0.15, 0.15, mesh.p.shape) / n
    return quietly(lambda: vem.MeshPolyhedron(points, faces_of(mesh)))


def voronoi_fichera(count):
    """Return Voronoi cells in one octant, mirrored into the seven of the Fichera domain."""
    octant = vem.generate.voronoi(count, dim=3)
    signs = list(itertools.product((-1, 1), repeat=3))[:-1]
    cells = [
        [face + k * octant.nvertices for face in cell]
        for k in range(7)
        for cell in faces_of(octant)
    ]
    return quietly(
        lambda: vem.MeshPolyhedron(np.vstack([octant.p.T * sign for sign in signs]), cells)
    )


def any_solid(random):
    """Return a small mesh of a random family."""
    families = [
        lambda: vem.generate.cubes(2),
        lambda: vem.generate.voronoi(6, dim=3, lloyd=0, seed=random),
        lambda: vem.generate.extrude(single_cell([U, SPIRAL][random.integers(2)]), height=2),
        lambda: vem.generate.extrude(vem.generate.nonconvex(2), height=0.5),
        lambda: vem.generate.extrude(blobs(random, 3), height=0.7),
        lambda: vem.from_skfem(skfem.MeshTet()),
        lambda: warped_hexahedra(random),
        ring_around_a_cube,
        cup,
    ]
    return families[random.integers(len(families))]()


def boundary_area(mesh):
    return mesh.facet_measures[mesh.boundary_facets()].sum()


def assert_valid_solid(mesh):
    """The constructor needs no repair, and scikit-fem finds the tetrahedra conforming."""
    assert vem.MeshPolyhedron(mesh.p, faces_of(mesh)).nfacets == mesh.nfacets
    tetrahedra, parents = mesh.triangulated()
    corners = tetrahedra.p.T[tetrahedra.t.T]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    np.testing.assert_allclose(
        np.bincount(parents, volumes),
        mesh.measures,
        rtol=1e-9,
        atol=1e-14 * mesh.diameters.max() ** 3,
    )
    a, b, c = tetrahedra.p.T[tetrahedra.facets[:, tetrahedra.boundary_facets()]]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(
        boundary_area(mesh), rel=1e-9
    )

import numpy as np
import pytest
import skfem
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import skfem_vem as vem
from tests.manufactured import patch_error
from tests.meshes import U, seeds, single_cell
from tests.solids import (
    CUBE,
    CUBE_FACES,
    any_solid,
    assert_valid_solid,
    boundary_area,
    faces_of,
    moved,
    quietly,
    turn,
)

PYRAMID_FACES = [[4, 5, 7, 6], [4, 5, 8], [5, 7, 8], [7, 6, 8], [6, 4, 8]]


def boxes(*corners):
    """Return points and cells for boxes from a low to a high corner, each with its own vertices."""
    points = np.vstack([np.where(CUBE, high, low) for low, high in corners])
    return points, [np.array(CUBE_FACES) + 8 * k for k in range(len(corners))]


@pytest.mark.parametrize("turned", [[], range(10), [0, 3, 4, 8]])
def test_extruded_u_with_faces_in_any_orientation(turned):
    clean = vem.generate.extrude(single_cell(U))
    faces = [face[::-1] if k in turned else face for k, face in enumerate(clean.faces(0))]
    mesh = vem.MeshPolyhedron(clean.p.T, [faces])
    assert_allclose(mesh.measures, [7])
    assert_allclose(mesh.centroids[:, 0], [1.5, 19 / 14, 0.5])
    assert_allclose(mesh.facet_normals, clean.facet_normals)
    assert mesh.find_cells([(1.5, 0.5), (2, 2), (0.5, 0.5)]).tolist() == [-1, 0]


def test_house_from_lists_or_a_padded_array_and_with_an_unused_point():
    padded = np.full((2, 6, 4), -1)
    padded[0] = CUBE_FACES
    for k, face in enumerate(PYRAMID_FACES):
        padded[1, k, : len(face)] = face
    for cells in ([CUBE_FACES, PYRAMID_FACES], padded):
        mesh = vem.MeshPolyhedron([*CUBE, (0.5, 0.5, 2), (9, 9, 9)], cells)
        assert_allclose(mesh.measures, [1, 1 / 3])
        assert (mesh.nvertices, mesh.nedges, mesh.nfacets) == (10, 16, 10)
        assert np.isfinite(vem.solve(vem.Problem(source=1), mesh, 2).x).all()


@given(seeds)
def test_any_mesh_in_any_position_and_orientation(seed):
    random = np.random.default_rng(seed)
    mesh, matrix = any_solid(random), 10 ** random.uniform(-9, 6) * turn(random)
    cells = [
        [np.roll(face, 1)[:: random.choice([1, -1])] for face in cell] for cell in faces_of(mesh)
    ]
    image = vem.MeshPolyhedron(matrix @ mesh.p, cells)
    assert_valid_solid(image)
    assert_allclose(image.measures, np.linalg.det(matrix) * mesh.measures)
    assert (
        image.find_cells(
            np.hstack([image.p[:, image.edges[0]], image.p[:, image.edges].mean(axis=1)])
        )
        >= 0
    ).all()


def test_convex_cells_agree_with_qhull():
    mesh = vem.generate.voronoi(30, dim=3, lloyd=0)
    assert_allclose(mesh.measures, [ConvexHull(mesh.p.T[mesh.cell(i)]).volume for i in range(30)])


def test_duplicate_vertices_and_unlisted_hanging_faces_are_joined():
    small = [((1, y, z), (1.5, y + 0.5, z + 0.5)) for y in (0, 0.5) for z in (0, 0.5)]
    points, cells = boxes(((0, 0, 0), (1, 1, 1)), *small)
    with pytest.warns(vem.MeshWarning, match="welded 18.*added 4 hanging.*replaced 1 face"):
        mesh = vem.MeshPolyhedron(points, cells)
    assert boundary_area(mesh) == pytest.approx(8)
    assert len(mesh.faces(0)) == 9
    assert_valid_solid(mesh)
    assert boundary_area(vem.MeshPolyhedron(points, cells, weld=False)) == pytest.approx(12)


def test_warped_faces_are_split_about_their_mean():
    with pytest.warns(vem.MeshWarning, match="split 1 warped"):
        mesh = vem.MeshPolyhedron([*CUBE[:7], (1, 1, 1.4)], [CUBE_FACES])
    assert (mesh.nfacets, mesh.measures[0]) == (9, pytest.approx(1.1))


def test_hexahedron_collapsed_to_a_wedge():
    wedge = np.array([0, 1, 2, 3, 4, 5, 4, 5])[CUBE_FACES]
    assert_allclose(vem.MeshPolyhedron(CUBE, [wedge]).measures, [0.5])


ROOF = [[4, 5, 8], [5, 7, 8], [7, 6, 8], [6, 4, 8]]
UNIT = ((0, 0, 0), (1, 1, 1))


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([*CUBE, (0.5, 0.5, 2)], [CUBE_FACES, PYRAMID_FACES[:4]], "Cell 1 is open"),
        (CUBE, [CUBE_FACES[:2]], "Cell 0 is open"),
        (CUBE, [[*CUBE_FACES, CUBE_FACES[0]]], "Cell 0 is open, or has a face too many"),
        (CUBE, [[[0, 1, 2, 3], *CUBE_FACES[1:]]], r"Cell 0 has a face \[0, 1, 2, 3\].*crosses"),
        ([*CUBE, (0.4, 0.5, -0.5)], [[CUBE_FACES[0], *CUBE_FACES[2:], *ROOF]], "Cell 0.*tangled"),
        (
            [*CUBE[:4], (0.5, 0.4, 0)],
            [[[0, 1, 3, 2], [0, 1, 4], [1, 3, 4], [3, 2, 4], [2, 0, 4]]],
            "no volume",
        ),
        (
            boxes(UNIT, ((2, 2, 2), (3, 3, 3)))[0],
            [np.vstack(boxes(UNIT, UNIT)[1])],
            "not one surface",
        ),
        (CUBE, [CUBE_FACES, CUBE_FACES], "Cell 0 is repeated as cell 1"),
        ([*CUBE, (0.5, 0.5, 0.5)], [CUBE_FACES, PYRAMID_FACES], "Cell 0 overlaps cell 1"),
        (*boxes(UNIT, ((0.9, 0.9, 0.9), (2, 2, 2))), r"Cell \d overlaps cell"),
        (*boxes(UNIT, ((0.2, 0.2, 0.2), (0.4, 0.4, 0.4))), "Cell 1 overlaps cell 0"),
        (*boxes(((0, 2, 0), (10, 3, 1)), ((2, 0, 0), (3, 10, 1))), r"Cell \d overlaps cell"),
        (*boxes(((0, 2, 0), (10, 3, 1)), ((2, 0, 1), (3, 10, 2))), "lies across"),
        (*boxes(UNIT, ((1, 0.3, 0.3), (2, 2, 2))), "Cells 0 and 1 touch.*do not match"),
        ([*CUBE[:7], (1, 1, np.nan)], [CUBE_FACES], "Cell 0 has vertex 7.*NaN"),
        (CUBE, [np.array(CUBE_FACES) + 1], "Cell 0.*1-based"),
        (CUBE, [range(8)], "list of faces"),
        (CUBE, [], "no cells"),
        (np.zeros((8, 2)), [CUBE_FACES], r"shape \(n, 3\)"),
    ],
)
def test_bad_input_names_the_cell_and_the_cause(points, cells, message):
    with pytest.raises(vem.MeshError, match=message):
        vem.MeshPolyhedron(points, cells)


@pytest.mark.parametrize(
    "theirs",
    [
        skfem.MeshTet().refined(),
        skfem.MeshHex().refined(),
        skfem.MeshTri().refined() * skfem.MeshLine().refined(),
    ],
)
def test_from_skfem_keeps_numbers_and_names(theirs):
    theirs = theirs.with_boundaries({"left": lambda x: x[0] == 0, "lid": lambda x: x[2] == 1})
    mesh = vem.from_skfem(theirs.with_subdomains({"some": np.array([1, 2])}))
    assert_array_equal(mesh.p, theirs.p)
    assert_array_equal([mesh.cell(i) for i in range(mesh.nelements)], np.sort(theirs.t.T))
    assert mesh.subdomains["some"].tolist() == [1, 2]
    defaults = mesh.with_defaults().boundaries
    assert_array_equal(mesh.boundaries["left"], defaults["left"])
    assert_array_equal(mesh.boundaries["lid"], defaults["back"])
    assert boundary_area(mesh) == pytest.approx(6)


def test_names_cover_all_parts_of_a_warped_face():
    box = skfem.MeshHex().refined().with_defaults()
    bent = box.morphed(None, None, lambda x: x[2] * (1 + x[0] * x[1]))
    with pytest.warns(vem.MeshWarning, match="warped"):
        mesh = vem.from_skfem(bent)
    lid = mesh.boundaries["back"]
    assert mesh.facet_measures[lid] @ mesh.facet_normals[2, lid] == pytest.approx(1)


def test_triangulation_keeps_vertices_and_names():
    mesh = (
        moved(vem.generate.extrude(single_cell(U), 2), np.eye(3))
        .with_defaults()
        .with_subdomains({"up": [1]})
    )
    tetrahedra, parents = mesh.triangulated()
    assert type(tetrahedra) is skfem.MeshTet
    assert_array_equal(tetrahedra.p[:, : mesh.nvertices], mesh.p)
    assert_array_equal(tetrahedra.subdomains["up"], np.flatnonzero(parents == 1))
    assert skfem.FacetBasis(
        tetrahedra, skfem.ElementTetP1(), facets="back"
    ).dx.sum() == pytest.approx(7)


@pytest.mark.parametrize("digits", [5, 6, 7, 8, 10])
def test_hanging_faces_are_joined_in_spite_of_rounding(digits):
    small = [((1, y, z), (1.5, y + 0.5, z + 0.5)) for y in (0, 0.5) for z in (0, 0.5)]
    points, cells = boxes(UNIT, *small)
    mesh = quietly(lambda: vem.MeshPolyhedron((points @ turn(0)).round(digits), cells))
    assert boundary_area(mesh) == pytest.approx(8, abs=1e-3)
    assert mesh.refined().nelements == 40
    assert patch_error(mesh.refined(), 2) < 1e-8


@pytest.mark.parametrize("warp", [-0.1, -1e-3, 1e-6, 0.01, 0.1])
def test_warped_face_is_joined_to_the_two_triangles_against_it(warp):
    points, (left, right) = boxes(UNIT, ((1, 0, 0), (2, 1, 1)))
    points = points + warp * np.outer(np.isin(np.arange(16), [7, 14]), (1, 0, 0))
    right = [*np.delete(right, 4, axis=0), [8, 12, 14], [8, 14, 10]]
    mesh = quietly(lambda: vem.MeshPolyhedron(points, [left, right]))
    assert boundary_area(mesh) == pytest.approx(10)
    assert_valid_solid(mesh)

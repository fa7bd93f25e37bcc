import copy

import numpy as np
import pytest
import shapely
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from tests.manufactured import patch_error
from tests.meshes import (
    SQUARE,
    U,
    any_mesh,
    assert_valid,
    boundary_length,
    cells_of,
    rotation,
    seeds,
    single_cell,
    transformed,
)

HOUSE_POINTS = [*SQUARE, (0.5, 2)]
HOUSE_CELLS = [[0, 1, 2, 3], [3, 2, 4]]


def test_u_shaped_cell():
    mesh = single_cell(U)
    assert_allclose(mesh.measures, [7])
    assert_allclose(mesh.centroids, [[1.5], [19 / 14]])
    assert_allclose(mesh.diameters, [np.sqrt(18)])
    assert mesh.find_cells([(1.5, 1.5, 0.5), (2, 19 / 14, 2)]).tolist() == [-1, -1, 0]


def test_mixed_orientation_gives_positive_areas_and_outward_normals():
    mesh = vem.MeshPolygon(SQUARE, [[0, 1, 2], [0, 3, 2]])
    assert_allclose(mesh.measures, [0.5, 0.5])
    assert mesh.cell(1).tolist() == [0, 2, 3]
    outward = mesh.facet_centroids - mesh.centroids[:, mesh.f2t[0]]
    assert ((outward * mesh.facet_normals).sum(axis=0) > 0).all()


@given(seeds)
def test_geometry_agrees_with_shapely(seed):
    mesh = any_mesh(np.random.default_rng(seed))
    polygons = [shapely.Polygon(mesh.p.T[cell]) for cell in cells_of(mesh)]
    assert_allclose(mesh.centroids.T, shapely.get_coordinates(shapely.centroid(polygons)))
    assert boundary_length(mesh) == pytest.approx(shapely.union_all(polygons).length)
    assert_valid(mesh)


@pytest.mark.parametrize(
    "cells",
    [
        [[0, 1, 2, 3, 0], [3, 2, 4, 3]],
        [np.array(cell, dtype=np.uint8) for cell in HOUSE_CELLS],
        [np.array(HOUSE_CELLS[0], dtype=np.uint64), HOUSE_CELLS[1]],
        [[0.0, 1.0, 2.0, 3.0], [3.0, 2.0, 4.0]],
        np.array([[0, 1, 2, 3, -1], [3, 2, 4, -1, -1]]),
        np.array([[0, 1, 2, 3], [3, 2, 4, 4]], dtype=np.uint8),
        np.ma.masked_equal(np.array([[0, 1, 2, 3], [3, 2, 4, 99]], dtype=np.uint8), 99),
        np.array(HOUSE_CELLS, dtype=object),
        ((0, 1, 2, 3), (3, 2, 4)),
    ],
)
def test_cells_as_people_have_them(cells):
    assert [cell.tolist() for cell in cells_of(vem.MeshPolygon(HOUSE_POINTS, cells))] == HOUSE_CELLS


def test_small_index_types_do_not_overflow():
    clean = vem.generate.squares(14)
    mesh = vem.MeshPolygon(clean.p, np.array(cells_of(clean), dtype=np.uint8))
    assert_array_equal(mesh.facets, clean.facets)


@pytest.mark.parametrize("outline", [SQUARE[:3], SQUARE])
def test_points_in_either_layout_and_with_a_constant_z(outline):
    flat = np.array(outline, dtype=float)
    raised = np.column_stack([flat, np.full(len(flat), 7.0)])
    for points in (flat, flat.T, raised, raised.T, flat.astype(np.float32)):
        assert_array_equal(vem.MeshPolygon(points, [range(len(flat))]).p, flat.T)


def test_unused_point_keeps_the_numbers_and_the_solution_finite():
    mesh = vem.MeshPolygon([(9, 9), *SQUARE], [[1, 2, 3], [1, 3, 4]])
    solution = vem.solve(vem.Problem(dirichlet=lambda x: 1 + x[0] + 2 * x[1]), mesh, 2)
    assert np.isfinite(solution.x).all()
    assert_allclose(solution.x[1:5], [1, 2, 4, 3])


def test_mesh_is_immutable_and_leaves_the_callers_arrays_alone():
    points, cells = np.array(SQUARE, dtype=float).T.copy(), np.array([[0, 3, 2, 1]])
    mesh = vem.MeshPolygon(points, cells).with_defaults()
    assert cells.tolist() == [[0, 3, 2, 1]]
    points[:] = cells[:] = 0
    mesh.boundaries.clear()
    assert mesh.p.max() == 1
    for array in (mesh.p, mesh.measures, mesh.centroids, mesh.cell(0), mesh.boundaries["left"]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert copy.deepcopy(mesh).refined().nelements == 4


def test_unlisted_hanging_vertex_joins_its_cell():
    points = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (1, 1)]
    with pytest.warns(vem.MeshWarning, match="1 hanging"):
        mesh = vem.MeshPolygon(points, [[0, 1, 5, 6], [1, 2, 3, 7], [7, 3, 4, 5]])
    assert mesh.cell(0).tolist() == [0, 1, 7, 5, 6]
    assert boundary_length(mesh) == 8


def soup(outlines):
    ends = np.cumsum([len(outline) for outline in outlines])
    return np.vstack(outlines), np.split(np.arange(ends[-1]), ends[:-1])


@given(seeds)
def test_cells_with_their_own_rounded_vertices_and_no_hanging_ones_are_joined(seed):
    random = np.random.default_rng(seed)
    clean = vem.generate.random_quads(3, seed=seed).refined([1, 4]).refined([2, 5])
    polygons = [shapely.Polygon(clean.p.T[cell]).simplify(1e-12) for cell in cells_of(clean)]
    points, cells = soup([np.array(polygon.exterior.coords[:-1]) for polygon in polygons])
    points += 1e-8 * random.normal(size=points.shape)
    with pytest.warns(vem.MeshWarning, match="welded"):
        mesh = vem.MeshPolygon(points, cells)
    assert mesh.nfacets == clean.nfacets
    assert boundary_length(mesh) == pytest.approx(4, abs=1e-6)


def test_true_tiny_edges_survive_welding():
    points = np.array([*SQUARE, (0.5, 0.5), (0.5 + 1e-12, 0.5)])
    cells = [[0, 1, 5, 4], [1, 2, 5], [2, 3, 4, 5], [3, 0, 4]]
    with pytest.warns(vem.MeshWarning, match="welded 8"):
        welded = vem.MeshPolygon(*soup([points[cell] for cell in cells]))
    for mesh in (welded, vem.MeshPolygon(points, cells)):
        assert mesh.nfacets == 9
        assert mesh.facet_measures.min() == pytest.approx(1e-12, rel=1e-3, abs=0)
        assert patch_error(mesh, 3) < 1e-10
        assert_valid(mesh.refined(2))


def test_edge_of_no_length_is_collapsed():
    points, cells = (
        [*SQUARE, (0.5, 0.5), (0.5, 0.5)],
        [[0, 1, 5, 4], [1, 2, 5], [2, 3, 4, 5], [3, 0, 4]],
    )
    with pytest.warns(vem.MeshWarning, match="welded 1"):
        assert vem.MeshPolygon(points, cells).nfacets == 8
    with pytest.raises(vem.MeshError, match=r"Cell 0.*no length"):
        vem.MeshPolygon(points, cells, weld=False)


def test_slit_can_be_kept():
    grid = vem.generate.squares(2)
    points, cells = np.vstack([grid.p.T, (1, 0.5)]), [*cells_of(grid)[:3], [4, 9, 8, 7]]
    with pytest.warns(vem.MeshWarning, match="weld=False") as caught:
        assert boundary_length(vem.MeshPolygon(points, cells)) == 4
    assert caught[0].filename == __file__
    slit = vem.MeshPolygon(points @ rotation(0.3), cells, weld=False).refined([1]).refined([2])
    assert boundary_length(slit) == pytest.approx(5)
    assert vem.MeshPolygon(slit.p, cells_of(slit), weld=False).nfacets == slit.nfacets


SHIFTED = [(x + 0.5, y + 0.5) for x, y in SQUARE]
INNER = [(0.2 + x / 2, 0.2 + y / 2) for x, y in SQUARE]
PENTAGRAM = [(np.cos(0.8 * np.pi * k), np.sin(0.8 * np.pi * k)) for k in range(5)]


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        (SQUARE, [[0, 2, 1, 3]], r"Cell 0.*crosses"),
        (PENTAGRAM, [range(5)], r"Cell 0.*crosses"),
        ([*SQUARE, (2, 0)], [[0, 1, 2, 3], [0, 1, 4]], r"Cell 1.*no area"),
        ([(0.1, 0.1), (0.2, 0.3), (0.4, 0.7)], [[0, 1, 2]], r"Cell 0.*no area"),
        (SQUARE, [[0, 1, 2], [0, 2, 2]], r"Cell 1.*no area"),
        (SQUARE, [[0, 1, 2], []], r"Cell 1.*no area"),
        (SQUARE, [[0, 1, 2, 3], [3, 2, 1, 0]], r"Cell 0.*repeated as cell 1"),
        (SQUARE, [[0, 1, 2], [0, 1, 3]], r"Cell 0.*overlaps cell 1"),
        (SQUARE + SHIFTED, [[0, 1, 2, 3], [4, 5, 6, 7]], r"Cell 0.*overlaps cell 1"),
        (SQUARE + INNER, [[0, 1, 2, 3], [4, 5, 6, 7]], r"Cell 0.*overlaps cell 1"),
        (SQUARE + SQUARE, [[0, 1, 2, 3], [4, 5, 6, 7]], r"Cell 0.*repeated"),
        ([*SQUARE[:3], (np.nan, 1)], [[0, 1, 2], [0, 2, 3]], r"Cell 1 has vertex 3.*NaN"),
        ([*SQUARE, (np.inf, 1)], [[0, 1, 2, 3]], r"unused vertex 4"),
        (SQUARE, [[0, 1, 2], [0, 2, 7]], r"Cell 1 refers to vertex 7.*0 to 3"),
        (SQUARE, [[0, -1, 1, 2]], r"Cell 0 refers to vertex -1"),
        (SQUARE, [[1, 2, 3, 4]], r"Cell 0.*1-based"),
        (SQUARE, [[0, 1, 2.5]], r"Cell 0 refers to 2.5"),
        (SQUARE, [[0, 1, np.nan]], r"Cell 0 refers to nan"),
        (SQUARE, [0, 1, 2, 3], "list of lists"),
        (SQUARE, [], "no cells"),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 1), (0, 1, 0)], [[0, 1, 2, 3]], "Surfaces in 3D"),
        ([(0, 0), (1, 0), (1,)], [[0, 1, 2]], "rectangular"),
        (np.array(SQUARE) * 1j, [[0, 1, 2]], "complex"),
        (np.zeros((5, 4)), [[0, 1, 2]], r"shape \(n, 2\)"),
    ],
)
def test_bad_input_names_the_cell_and_the_cause(points, cells, message):
    with pytest.raises(vem.MeshError, match=message):
        vem.MeshPolygon(points, cells)


@given(seeds)
def test_moving_a_vertex_is_refused_exactly_when_cells_tangle(seed):
    random = np.random.default_rng(seed)
    mesh = any_mesh(random)
    points = mesh.p.T.copy()
    points[random.choice(mesh.cell(0))] += 0.3 * random.normal(size=2)
    polygons = [shapely.Polygon(points[cell]) for cell in cells_of(mesh)]
    if shapely.is_valid(polygons).all() and np.isclose(
        shapely.union_all(polygons).area, shapely.area(polygons).sum(), rtol=1e-10
    ):
        assert_valid(vem.MeshPolygon(points, cells_of(mesh)))
    else:
        with pytest.raises(vem.MeshError, match=r"Cell \d"):
            vem.MeshPolygon(points, cells_of(mesh))


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, (0, 0)), (1e6, (0, 0)), (1, (5e5, 5e6))])
def test_geometry_at_any_scale(scale, shift):
    mesh = vem.generate.voronoi(30)
    image = transformed(mesh, scale * rotation(1), shift)
    assert image.nfacets == mesh.nfacets
    assert_allclose(image.measures, scale**2 * mesh.measures, rtol=1e-7)


def test_narrow_notch_is_not_welded_shut():
    outline = [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (1, 0.5 + 1e-5), (1, 1), (0, 1)]
    for mesh in (single_cell(outline), vem.generate.voronoi(30, outline)):
        assert boundary_length(mesh) == pytest.approx(5, abs=1e-4)

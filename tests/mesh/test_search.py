import tracemalloc

import numpy as np
import shapely
from hypothesis import given

import skfem_vem as vem
from skfem_vem.mesh.search import CellFinder
from skfem_vem.ragged import Ragged
from tests.meshes import any_mesh, cells_of, rotation, seeds, transformed


@given(seeds)
def test_points_are_found_where_shapely_finds_them(seed):
    random = np.random.default_rng(seed)
    mesh = transformed(any_mesh(random).refined([0]), rotation(random.uniform(0, 7)))
    points = random.uniform(mesh.p.min(axis=1), mesh.p.max(axis=1), (200, 2))
    expected = np.full(200, -1)
    for index, cell in enumerate(cells_of(mesh)):
        expected[shapely.contains_xy(shapely.Polygon(mesh.p.T[cell]), points)] = index
    assert mesh.find_cells(points.T).tolist() == expected.tolist()


@given(seeds)
def test_vertices_and_midpoints_are_all_found(seed):
    random = np.random.default_rng(seed)
    mesh = transformed(any_mesh(random).refined(), rotation(1), random.choice([0, 5e6], 2))
    assert (
        mesh.find_cells(np.hstack([mesh.p[:, mesh.facets[0]], mesh.facet_centroids])) >= 0
    ).all()


def test_memory_is_linear_in_the_points():
    mesh = vem.generate.squares(150)
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0]), mesh)
    points = np.hstack([mesh.p, mesh.facet_centroids])
    tracemalloc.start()
    values = solution(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(values, points[0], atol=1e-11)
    assert peak < 1000 * points.shape[1]  # one byte for each pair of point and cell would be 22,500


def test_search_in_three_dimensions():
    corners = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)], dtype=float).T
    find = CellFinder(corners, Ragged.from_rows(np.array([[[0, 1, 2, 3]], [[1, 2, 3, 4]]])))
    assert find(np.array([(0.1, 0.1, 0.1), (0.5, 0.5, 0.5), (0.9, 0.9, 0)]).T).tolist() == [
        0,
        1,
        -1,
    ]

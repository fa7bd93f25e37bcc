import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, Delaunay, cKDTree

import skfem_vem as vem
from skfem_vem import generate
from skfem_vem.generate import delaunay
from tests.meshes import SQUARE, U, assert_valid, boundary_length, seeds
from tests.solids import CUBE, assert_valid_solid, boundary_area, turn


@given(seeds, st.integers(1, 80), st.sampled_from([0, 0.1, 0.5]))
def test_any_domain_keeps_its_shape(seed, count, min_edge):
    random = np.random.default_rng(seed)
    centers = shapely.points(3 * random.random((6, 2)))
    domain = shapely.Polygon(U) - shapely.union_all(
        shapely.buffer(centers, 0.4 * random.random(6), quad_segs=2)
    )
    mesh = generate.voronoi(count, domain, seed=seed, lloyd=seed % 3, min_edge=min_edge)
    assert_valid(mesh)
    assert mesh.measures.sum() == pytest.approx(domain.area)
    assert boundary_length(mesh) == pytest.approx(domain.length)


def test_a_region_that_holds_whole_holes_is_cut_through_them():
    holes = [np.multiply(SQUARE, 0.1) + shift for shift in [(0.2, 0.2), (0.2, 0.6), (0.7, 0.5)]]
    mesh = generate.voronoi(1, holes=holes)
    assert_valid(mesh)
    assert (mesh.measures.sum(), boundary_length(mesh)) == pytest.approx((0.97, 5.2))


def test_tiny_edges_go():
    rough, clean = (generate.voronoi(400, lloyd=3, min_edge=limit) for limit in (0, 0.2))
    shortest = [
        (m.facet_measures / np.sqrt(m.measures[m.f2t.max(axis=0)].min())).min()
        for m in (rough, clean)
    ]
    assert shortest[0] < 0.02 < 0.2 < shortest[1]
    assert clean.nelements == 400
    assert [
        clean.facet_measures[side].sum() for side in clean.boundaries.values()
    ] == pytest.approx([1] * 4)


@pytest.mark.parametrize(("dim", "lloyd"), [(2, 0), (2, 60), (3, 3)])
def test_the_density_is_the_number_of_cells_per_volume(dim, lloyd):
    mesh = generate.voronoi(1000, dim=dim, lloyd=lloyd, density=lambda x: 1 + 8 * x[0])
    # The integral up to the middle is 3/10 of the whole, and three standard deviations are 0.044.
    assert np.mean(mesh.centroids[0] < 0.5) == pytest.approx(0.3, abs=0.044)


def test_lloyd_steps_reach_the_known_limit_in_a_strip():
    t = (np.arange(8) + 0.5) / 8
    mesh = generate.voronoi(
        np.c_[t, 0 * t + 5e-4],
        np.multiply(SQUARE, (1, 1e-3)),
        lloyd=150,
        density=lambda x: np.exp(x[0]),
    )
    # In one dimension, a weight w leads to the density w^(1/3); in two it is given w = density^2.
    assert np.polyfit(mesh.centroids[0], -np.log(mesh.measures), 1)[0] == pytest.approx(
        2 / 3, rel=0.02
    )


@given(seeds, st.sampled_from([1e-3, 1e-2, 0.05]))
def test_flips_give_the_triangulation_that_qhull_does(seed, step):
    random = np.random.default_rng(seed)
    start = random.random((2, 200))
    end = start + step * random.uniform(-1, 1, start.shape)
    triangulation = delaunay.Triangulation(start)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delaunay, "_FEWEST_TO_FLIP", 0)
        patch.setattr(triangulation, "_build", None)
        triangulation.move_to(end)
    assert_array_equal(triangulation.sites[:, :200], end)
    found, expected = triangulation.tails.reshape(-1, 3), Delaunay(triangulation.sites.T).simplices
    assert set(map(frozenset, found.tolist())) == set(map(frozenset, expected.tolist()))


@given(seeds, st.integers(1, 25))
def test_any_convex_polyhedron(seed, count):
    random = np.random.default_rng(seed)
    points = random.normal(size=(12, 3)) if seed % 2 else np.array(CUBE) @ turn(random)
    hull = ConvexHull(points)
    sites = random.dirichlet(np.full(len(points), 0.3), count + 50) @ points
    mesh = generate.voronoi(sites[:count], points[hull.vertices])
    assert_valid_solid(mesh)
    assert (mesh.measures.sum(), boundary_area(mesh)) == pytest.approx((hull.volume, hull.area))
    assert_array_equal(mesh.find_cells(sites.T), cKDTree(sites[:count]).query(sites)[1])


def test_a_lone_seed_moves_to_the_centroid_of_a_tetrahedron():
    corners = np.vstack([np.zeros(3), np.eye(3)])
    assert_allclose(generate.voronoi(1, corners).centroids, 0.25)
    assert generate.voronoi(40, corners + np.array([5e5, 5e6, 0])).measures.sum() == pytest.approx(
        1 / 6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holes": [np.add(SQUARE, 0.5)]}, "Hole 0 must lie inside"),
        ({"holes": SQUARE}, "Hole 0 must be an outline"),
        ({"domain": shapely.Point(0, 0)}, "polygon"),
        ({"density": 3}, "function"),
        ({"density": lambda x: x[0] - 0.5}, "positive"),
        ({"density": lambda x: x}, "n real numbers"),
        ({"min_edge": 2}, "relative"),
        ({"min_edge": 0.1, "dim": 3}, "2D"),
        ({"domain": [(*corner, z) for corner in U for z in (0, 1)]}, "convex"),
        ({"domain": [*CUBE, (0.5, 0.5, 0.9)]}, "convex.*corner 8"),
        ({"domain": [(0, 0, 0), (1, 0, 1), (0, 1, 1), (1, 1, 2)]}, "volume"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(vem.MeshError, match=message):
        generate.voronoi(5, **options)

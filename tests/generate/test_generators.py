import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

import skfem_vem as vem
from skfem_vem import generate
from tests.meshes import SQUARE, U, assert_valid, boundary_length, cells_of, seeds

BOXES = {
    "squares": generate.squares,
    "nonconvex": generate.nonconvex,
    "random_quads": generate.random_quads,
    "hexagons": generate.hexagons,
    "warped": lambda n: generate.hexagons(n, warped=True),
    "voronoi": lambda n: generate.voronoi(n * n),
}


@pytest.mark.parametrize("name", BOXES)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 11])
def test_boxes(name, n):
    mesh = BOXES[name](n)
    assert_valid(mesh)
    assert mesh.nelements == n * n
    assert mesh.measures.sum() == pytest.approx(1)
    for side, axis, level in [("left", 0, 0), ("right", 0, 1), ("bottom", 1, 0), ("top", 1, 1)]:
        assert mesh.facet_measures[mesh.boundaries[side]].sum() == pytest.approx(1)
        assert (mesh.facet_centroids[axis, mesh.boundaries[side]] == level).all()


def test_lshape():
    mesh = generate.lshape(2)
    assert (mesh.nelements, mesh.measures.sum(), boundary_length(mesh)) == (12, 3, 8)
    assert mesh.find_cells((0.5, -0.5)) == -1
    assert mesh.facet_measures[mesh.boundaries["reentrant"]].sum() == 2


def test_interior_hexagons_have_six_sides():
    mesh = generate.hexagons(6, warped=True)
    interior = np.setdiff1d(np.arange(36), mesh.f2t[0, mesh.boundary_facets()])
    assert [len(mesh.cell(i)) for i in interior] == [6] * 16


@given(seeds, st.integers(1, 60))
def test_voronoi_cells_hold_the_points_nearest_to_their_seeds(seed, count):
    random = np.random.default_rng(seed)
    sites, points = random.random((count, 2)) * (3, 1), random.random((300, 2)) * (3, 1)
    mesh = generate.voronoi(sites, [(0, 0), (3, 0), (3, 1), (0, 1)])
    assert_array_equal(mesh.find_cells(points.T), cKDTree(sites).query(points)[1])
    assert boundary_length(mesh) == pytest.approx(8)


def test_lloyd_steps_even_the_cells_out_and_seeds_repeat():
    rough, smooth = generate.voronoi(100, lloyd=0), generate.voronoi(100, lloyd=30)
    assert smooth.measures.std() < rough.measures.std() / 3
    assert_array_equal(rough.p, generate.voronoi(100, lloyd=0, seed=0).p)
    assert not np.allclose(rough.measures, generate.voronoi(100, lloyd=0, seed=1).measures)


@pytest.mark.parametrize(("scale", "shift"), [(1, (5e5, 5e6)), (1e-9, (0, 0)), (1e6, (0, 0))])
def test_voronoi_at_any_scale(scale, shift):
    sites = np.random.default_rng(0).random((50, 2)) * scale + shift
    for wanted in (50, sites):
        mesh = generate.voronoi(wanted, np.array(SQUARE) * scale + shift)
        assert mesh.nelements == 50
        assert mesh.measures.sum() / scale**2 == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-6])
@pytest.mark.parametrize("ticks", [(np.arange(7) + 0.5) / 7, np.linspace(0, 1, 6)])
def test_seeds_on_a_lattice(ticks, noise):
    sites = np.array(list(itertools.product(ticks, ticks)))
    sites = np.clip(sites + noise * np.random.default_rng(0).normal(size=sites.shape), 0, 1)
    mesh = generate.voronoi(sites)
    assert_valid(mesh)
    assert mesh.nelements == len(sites)
    assert boundary_length(mesh) == pytest.approx(4)
    assert noise > 1e-13 or {len(cell) for cell in cells_of(mesh)} == {4}


def test_seeds_in_a_line_or_on_a_circle():
    t = (np.arange(8) + 0.5) / 8
    assert_allclose(generate.voronoi(np.column_stack([t, 0 * t + 0.5])).measures, 1 / 8)
    assert_valid(generate.voronoi(np.column_stack([t, t])))
    circle = 0.5 + 0.3 * np.column_stack([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])
    assert_allclose(generate.voronoi(circle).measures, 1 / 8)


def test_region_that_the_domain_cuts_in_two_becomes_two_cells():
    mesh = generate.voronoi([(0.5, 2.5), (1.5, 0.1)], shapely.Polygon(U))
    assert mesh.nelements == 3
    assert mesh.measures.sum() == pytest.approx(7)


@pytest.mark.parametrize("n", [1, 2, 3, 5, 7, 10])
def test_bisectors_along_the_edges_of_the_domain(n):
    ticks = (np.arange(3 * n) + 0.5) / n
    sites = np.array(list(itertools.product(ticks, ticks)))
    sites = sites[shapely.contains_xy(shapely.Polygon(U), sites)]
    mesh = generate.voronoi(0.1 * sites, 0.1 * np.array(U))
    assert_allclose(mesh.measures, np.full(7 * n * n, 0.01 / n**2))
    assert boundary_length(mesh) == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: generate.voronoi([(0.1, 0.2), (0.5, 0.5), (0.1, 0.2)]), "Seeds 0 and 2 coincide"),
        (lambda: generate.voronoi([(0.1, 0.2), (1.5, 0.5)]), "Seed 1.*outside"),
        (lambda: generate.voronoi([(0.1, np.nan)]), "Seed 0"),
        (lambda: generate.voronoi([0.1, 0.2]), "shape"),
        (lambda: generate.voronoi(0), "number of seeds"),
        (lambda: generate.voronoi(10**9), "20,000,000"),
        (lambda: generate.voronoi(5, lloyd=-1), "lloyd"),
        (lambda: generate.voronoi(5, [(0, 0), (1, 1)]), "outline"),
        (lambda: generate.voronoi(5, [(0, 0), (1, 1), (1, 0), (0, 1)]), "simple polygon"),
        (lambda: generate.squares(0), "n must be"),
        (lambda: generate.lshape(2.5), "n must be"),
        (lambda: generate.nonconvex(10**6), "n must be"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(vem.MeshError, match=message):
        make()

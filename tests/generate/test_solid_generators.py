import itertools

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

import skfem_vem as vem
from skfem_vem import generate
from tests.manufactured import patch_error
from tests.meshes import seeds
from tests.solids import assert_valid_solid, boundary_area


@pytest.mark.parametrize(
    "mesh",
    [
        generate.cubes(1),
        generate.cubes(3),
        generate.voronoi(27, dim=3),
        generate.extrude(generate.hexagons(3), 3),
    ],
)
def test_boxes_have_scikit_fems_side_names(mesh):
    assert_valid_solid(mesh)
    assert mesh.measures.sum() == pytest.approx(1)
    theirs = skfem.MeshHex().with_defaults()
    for name, (facet,) in theirs.boundaries.items():
        side = mesh.boundaries[name]
        assert_allclose(
            mesh.facet_centroids[:, side] @ mesh.facet_measures[side],
            theirs.p[:, theirs.facets[:, facet]].mean(axis=1),
        )


def test_fichera():
    mesh = generate.fichera(2)
    assert_valid_solid(mesh)
    assert (
        mesh.nelements,
        mesh.nvertices,
        mesh.measures.sum(),
        boundary_area(mesh),
    ) == pytest.approx((56, 117, 7, 24))
    assert mesh.find_cells((0.5, 0.5, 0.5)) == -1
    assert mesh.facet_measures[mesh.boundaries["reentrant"]].sum() == 3


def test_extrusion_by_levels_keeps_the_names():
    base = generate.lshape(1).with_subdomains({"one": [0]})
    mesh = generate.extrude(base, [1, 1.5, 3])
    assert_allclose(mesh.measures[mesh.subdomains["one"]], [0.5, 1.5])
    assert mesh.facet_measures[mesh.boundaries["reentrant"]].sum() == 4
    assert (mesh.facet_centroids[2, mesh.boundaries["back"]] == 3).all()


@given(seeds, st.integers(1, 30))
def test_voronoi_cells_hold_the_points_nearest_to_their_seeds(seed, count):
    random = np.random.default_rng(seed)
    sites, points = random.random((count, 3)) * (3, 1, 2), random.random((200, 3)) * (3, 1, 2)
    mesh = generate.voronoi(sites, [(0, 0, 0), (3, 1, 2)])
    assert_array_equal(mesh.find_cells(points.T), cKDTree(sites).query(points)[1])
    assert boundary_area(mesh) == pytest.approx(22)
    assert_valid_solid(mesh)


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-6])
@pytest.mark.parametrize("ticks", [(np.arange(3) + 0.5) / 3, np.linspace(0, 1, 4)])
def test_seeds_on_a_lattice(ticks, noise):
    sites = np.array(list(itertools.product(ticks, repeat=3)))
    mesh = generate.voronoi(
        np.clip(sites + noise * np.random.default_rng(0).normal(size=sites.shape), 0, 1)
    )
    assert mesh.nelements == len(sites)
    assert boundary_area(mesh) == pytest.approx(6)
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0] * x[1]), mesh, 2)
    assert_allclose(solution(sites.T), sites[:, 0] * sites[:, 1], atol=1e-8)


def test_seeds_in_a_line_lloyd_steps_and_map_coordinates():
    assert_allclose(
        generate.voronoi([(x, 0.5, 0.5) for x in (0.125, 0.375, 0.625, 0.875)]).measures, 0.25
    )
    assert (
        generate.voronoi(60, dim=3).measures.std()
        < generate.voronoi(60, dim=3, lloyd=0).measures.std() / 2
    )
    far = generate.voronoi(50, np.add([(0, 0, 0), (1, 1, 1)], (5e5, 5e6, 0)))
    assert far.measures.sum() == pytest.approx(1)
    assert_allclose(far.measures, generate.voronoi(50, dim=3).measures, rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: generate.voronoi([(0.1, 0.2, 0.3)] * 2), "Seeds 0 and 1 coincide"),
        (lambda: generate.voronoi([(0.1, 0.2, 3)]), "outside"),
        (lambda: generate.voronoi([(0.1, 0.2)], dim=3), r"shape \(n, 3\)"),
        (lambda: generate.voronoi(5, [(0, 0, 0), (1, 1, 0)]), "volume"),
        (lambda: generate.voronoi(5, dim=4), "dim"),
        (lambda: generate.cubes(1000), "n must be"),
        (lambda: generate.extrude(generate.squares(1), [0, 1, 1]), "rising"),
        (lambda: generate.extrude(generate.squares(1), height=-1), "positive"),
        (lambda: generate.extrude(generate.cubes(1)), "MeshPolygon"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(vem.MeshError, match=message):
        make()


def test_tightly_clustered_seeds_give_planar_faces():
    assert (
        patch_error(generate.voronoi(0.5 + 1e-5 * np.random.default_rng(0).random((30, 3))), 2)
        < 1e-8
    )

import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import skfem_vem as vem
from tests.manufactured import patch_error
from tests.meshes import seeds
from tests.solids import (
    any_solid,
    assert_valid_solid,
    boundary_area,
    faces_of,
    moved,
    quietly,
    turn,
)


def aspect_ratios(mesh):
    return mesh.diameters**3 / mesh.measures


def test_cubes_become_eight_cubes_in_any_position_and_order():
    random = np.random.default_rng(0)
    mesh = moved(vem.generate.cubes(2), turn(random), (3, 4, 5))
    for _ in range(6):
        marked = np.unique(random.choice(mesh.nelements, 4))
        mesh = mesh.refined(marked)
        assert (np.bincount(mesh.parents)[marked] == 8).all()
    assert_allclose(aspect_ratios(mesh), 3**1.5)
    assert vem.generate.cubes(2).refined(2).entity_counts == vem.generate.cubes(8).entity_counts


@given(seeds)
def test_random_marking_keeps_a_valid_mesh_and_its_tags(seed):
    random = np.random.default_rng(seed)
    coarse = moved(any_solid(random), turn(random))
    facets = {"some": random.choice(coarse.nfacets, 4), "all": coarse.boundary_facets()}
    mesh = coarse = coarse.with_boundaries(facets).with_subdomains({"first": [0]})
    for _ in range(3):
        marked = np.unique(random.choice(mesh.nelements, 3))
        previous, mesh = mesh, mesh.refined(marked)
        assert_allclose(np.bincount(mesh.parents, mesh.measures), previous.measures, rtol=1e-9)
        assert_array_equal(np.flatnonzero(np.bincount(mesh.parents) > 1), marked)
    assert_valid_solid(mesh)
    assert_array_equal(mesh.p[:, : coarse.nvertices], coarse.p)
    assert_array_equal(mesh.boundaries["all"], mesh.boundary_facets())
    assert mesh.measures[mesh.subdomains["first"]].sum() == pytest.approx(coarse.measures[0])
    for name, facets in coarse.boundaries.items():
        assert mesh.facet_measures[mesh.boundaries[name]].sum() == pytest.approx(
            coarse.facet_measures[facets].sum()
        )


@pytest.mark.parametrize(
    "mesh", [vem.generate.voronoi(8, dim=3, lloyd=0), vem.from_skfem(skfem.MeshTet())]
)
def test_convex_cells_stay_convex_and_in_shape(mesh):
    mesh = mesh.refined()
    for _ in range(20):
        mesh = mesh.refined(np.argsort(aspect_ratios(mesh))[-4:])  # always the worst
        assert aspect_ratios(mesh).max() < 200
    hulls = [
        ConvexHull(mesh.p.T[mesh.cell(i)] - mesh.centroids[:, i]).volume
        for i in range(mesh.nelements)
    ]
    assert_allclose(mesh.measures, hulls, rtol=1e-6)


@settings(max_examples=settings().max_examples // 5)
@given(seeds)
@pytest.mark.slow
def test_thirty_levels_toward_a_vertex(seed):
    random = np.random.default_rng(seed)
    mesh = coarse = moved(any_solid(random), turn(random))
    vertex = random.choice(mesh.cell(0))
    for _ in range(30):
        cell = next(i for i in np.argsort(mesh.diameters) if vertex in mesh.cell(i))
        mesh = mesh.refined([cell])
    assert mesh.diameters.min() < 1e-7
    assert aspect_ratios(mesh).max() < 1000
    assert boundary_area(mesh) == pytest.approx(boundary_area(coarse))
    assert_valid_solid(mesh)


def test_limit_on_hanging_vertices():
    def most_on_an_edge(mesh):
        corners = [mesh.p.T[mesh.cell(i)] for i in range(mesh.nelements)]
        return max(
            np.unique(np.delete(x, k, axis=1), axis=0, return_counts=True)[1].max() - 2
            for x in corners
            for k in range(3)
        )

    counts = []
    for max_hanging in (None, 3, 1):
        mesh = vem.generate.cubes(2)
        for _ in range(4):
            mesh = mesh.refined(mesh.find_cells([[0.49], [0.49], [0.3]]), max_hanging=max_hanging)
        counts.append(most_on_an_edge(mesh))
    assert counts == [4, 2, 1]


def test_limit_of_floating_point_is_an_error():
    def refine_deeply(mesh):
        for _ in range(60):
            mesh = mesh.refined(mesh.find_cells([[0.3], [0.7], [0.9]]))

    with pytest.raises(vem.MeshError, match="too small to refine"):
        refine_deeply(vem.generate.cubes(1))


@settings(max_examples=settings().max_examples // 2)
@given(seeds, st.integers(5, 13))
def test_meshes_from_files_of_few_digits(seed, digits):
    random = np.random.default_rng(seed)
    clean = any_solid(random)
    coarse = mesh = quietly(
        lambda: vem.MeshPolyhedron((turn(random) @ clean.p).round(digits), faces_of(clean))
    )
    for _ in range(2):
        mesh = mesh.refined(random.choice(mesh.nelements, 6))
    assert boundary_area(mesh) == pytest.approx(boundary_area(coarse), rel=1e-8)
    assert patch_error(mesh, 1) < 1e-8
    assert_valid_solid(mesh)

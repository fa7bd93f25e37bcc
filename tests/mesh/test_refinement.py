import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from tests.meshes import (
    SPIRAL,
    L,
    U,
    any_mesh,
    assert_valid,
    boundary_length,
    bricks,
    cells_of,
    rotation,
    seeds,
    single_cell,
    transformed,
)


def tagged(mesh, random):
    facets = {"some": random.choice(mesh.nfacets, 4), "all": mesh.boundary_facets()}
    return mesh.with_boundaries(facets).with_subdomains({"some": random.choice(mesh.nelements, 3)})


def assert_refines(fine, coarse):
    assert_valid(fine)
    assert_array_equal(fine.p[:, : coarse.nvertices], coarse.p)
    assert_array_equal(fine.boundaries["all"], fine.boundary_facets())
    assert fine.measures.sum() == pytest.approx(coarse.measures.sum(), rel=1e-12)
    for name, facets in coarse.boundaries.items():
        length = fine.facet_measures[fine.boundaries[name]].sum()
        assert length == pytest.approx(coarse.facet_measures[facets].sum(), rel=1e-12)
    for name, cells in coarse.subdomains.items():
        area = fine.measures[fine.subdomains[name]].sum()
        assert area == pytest.approx(coarse.measures[cells].sum(), rel=1e-12)


def most_hanging(mesh):
    """Count the vertices of three or more edges that lie inside one straight side."""
    valences, most = np.bincount(mesh.facets.ravel()), 0
    for cell in cells_of(mesh):
        z = mesh.p[0, cell] + 1j * mesh.p[1, cell]
        is_straight = np.abs(np.angle((np.roll(z, -1) - z) / (z - np.roll(z, 1)))) < 1e-7
        count = 0
        for straight, valence in zip(
            np.tile(is_straight, 2), np.tile(valences[cell], 2), strict=True
        ):
            count = count + (valence > 2) if straight else 0
            most = max(most, count)
    return most


def shapes(mesh):
    return sorted(sorted(map(tuple, mesh.p.T[cell].round(9))) for cell in cells_of(mesh))


def test_squares_become_squares():
    assert shapes(vem.generate.squares(2).refined(2)) == shapes(vem.generate.squares(8))


def test_each_straight_side_gives_one_child():
    figure = [(0.5, 0.5), (1.75, 1.35), (3, 2.2), (4, 5), (1, 6), (-1, 4), (-1.3, 2)]  # the paper's
    coarse = single_cell(figure)
    fine = coarse.refined()
    assert (fine.nelements, fine.nvertices) == (6, 7 + 5 + 1)
    assert_allclose(fine.p[:, -1], coarse.centroids[:, 0])
    assert vem.generate.nonconvex(3).refined([4]).nelements == 8 + 7  # two edges are in line


def test_names_survive_local_refinement():
    mesh = vem.generate.squares(2).with_subdomains({"corner": [0], "rest": [1, 2, 3]})
    for _ in range(2):
        mesh = mesh.refined(mesh.find_cells(np.transpose([(0.01, 0.01)])))
    assert mesh.facet_measures[mesh.boundaries["left"]].sum() == 1
    assert [mesh.measures[cells].sum() for cells in mesh.subdomains.values()] == [0.25, 0.75]


@pytest.mark.parametrize("outline", [U, L, SPIRAL])
def test_cells_that_are_not_convex(outline):
    coarse = tagged(single_cell(outline), np.random.default_rng(0))
    for times in (1, 2, 3):
        fine = coarse.refined(times)
        assert_refines(fine, coarse)
        union = shapely.union_all([shapely.Polygon(fine.p.T[cell]) for cell in cells_of(fine)])
        assert union.symmetric_difference(shapely.Polygon(outline)).area < 1e-12


@given(seeds, st.sampled_from([None, 1, 2]))
def test_random_marking_keeps_a_valid_mesh_and_its_tags(seed, max_hanging):
    random = np.random.default_rng(seed)
    coarse = mesh = tagged(transformed(any_mesh(random), rotation(random.uniform(0, 7))), random)
    for _ in range(4):
        marked = random.choice(mesh.nelements, 1 + mesh.nelements // 10)
        previous, mesh = mesh, mesh.refined(marked, max_hanging=max_hanging)
        assert_allclose(np.bincount(mesh.parents, mesh.measures), previous.measures, rtol=1e-10)
        is_divided = np.bincount(mesh.parents) > 1
        assert is_divided[marked].all()
        assert max_hanging or is_divided.sum() == len(set(marked))
    assert_refines(mesh, coarse)
    assert max_hanging is None or most_hanging(mesh) <= max_hanging


@given(seeds)
def test_order_of_marking_does_not_matter(seed):
    random = np.random.default_rng(seed)
    coarse = mesh = any_mesh(random)
    origins = np.arange(coarse.nelements)
    for cell in random.permutation(coarse.nelements):
        mesh = mesh.refined(origins == cell)
        origins = origins[mesh.parents]
    assert shapes(mesh) == shapes(coarse.refined())


@given(seeds, st.booleans())
@pytest.mark.slow
def test_35_levels_toward_a_point(seed, at_vertex):
    random = np.random.default_rng(seed)
    coarse = mesh = tagged(transformed(any_mesh(random), rotation(random.uniform(0, 7))), random)
    vertex = random.choice(mesh.cell(0))
    inside = shapely.get_coordinates(shapely.Polygon(mesh.p.T[mesh.cell(0)]).point_on_surface())
    point = mesh.p[:, [vertex]] if at_vertex else inside.T
    for _ in range(35):
        mesh = mesh.refined(mesh.find_cells(point))
    assert_refines(mesh, coarse)


@pytest.mark.parametrize("max_hanging", [None, 1])
def test_straight_sides_are_recognised_at_depth(max_hanging):
    mesh = transformed(vem.generate.squares(2), rotation(0.5))
    point = rotation(0.5) @ [[1 / 3], [0.5 + 1e-13]]
    for _ in range(35):
        mesh = mesh.refined(mesh.find_cells(point), max_hanging=max_hanging)
    assert mesh.diameters.min() == pytest.approx(np.sqrt(2) / 2**36, rel=1e-4, abs=0)
    assert (np.bincount(mesh.refined().parents) == 4).all()


@pytest.mark.parametrize("outline", [L, [(0, 0), (1, -1e-4), (2, 0), (2, 2), (0, 2)]])
def test_reflex_and_flat_corners_do_not_breed_ever_thinner_cells(outline):
    mesh = single_cell(outline)
    for _ in range(30):
        mesh = mesh.refined(np.argsort(mesh.measures / mesh.diameters**2)[:10])
    assert (mesh.diameters**2 / mesh.measures).max() < 50


def test_limit_on_hanging_vertices_is_met_where_they_are_off_centre():
    assert most_hanging(bricks().refined([5, 6]).refined([6, 7])) > 1
    mesh = bricks().refined([5, 6]).refined([6, 7], max_hanging=1)
    assert most_hanging(mesh) == 1
    assert boundary_length(mesh) == pytest.approx(4)


def test_limit_of_floating_point_is_an_error():
    def refine_deeply(mesh):
        for _ in range(60):
            mesh = mesh.refined(mesh.find_cells(np.transpose([(0.3, 0.7)])))

    with pytest.raises(vem.MeshError, match="too small to refine"):
        refine_deeply(vem.generate.squares(1))


def test_nothing_marked_changes_nothing():
    mesh = vem.generate.nonconvex(2)
    for nothing in (0, [], np.zeros(4, dtype=bool)):
        assert shapes(mesh.refined(nothing)) == shapes(mesh)


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ([4], "index 4"),
        ([True], "mask"),
        (-1, "from 0"),
        (1.5, "integer"),
        (True, "integer"),
        (20, "limit"),
    ],
)
def test_bad_marks(marked, message):
    with pytest.raises(vem.MeshError, match=message):
        vem.generate.squares(2).refined(marked)


@given(seeds, st.integers(3, 9))
def test_slivers(seed, digits):
    random = np.random.default_rng(seed)
    squeeze = np.diag([1, 10.0**-digits]) @ rotation(random.uniform(0, 7))
    coarse = tagged(transformed(any_mesh(random), squeeze), random)
    assert_refines(coarse.refined().refined([0, 1]), coarse)


def test_flat_triangle():
    assert single_cell([(0, 0), (1, 0), (0.3, 1e-7)]).refined().nelements == 3

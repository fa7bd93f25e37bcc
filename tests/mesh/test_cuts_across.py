"""Cuts in one direction: ``refined(marked, across=...)``."""

import os

import numpy as np
import pytest
import shapely
import skfem
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from tests.curved import annulus, disc, wavy
from tests.manufactured import patch_error
from tests.marks import slow
from tests.meshes import (
    SQUARE,
    L,
    U,
    any_mesh,
    assert_valid,
    boundary_length,
    bricks,
    cells_of,
    rotation,
    single_cell,
)
from tests.periodic import box, unmatched_facets

generate = vem.generate
SWEEPS = int(os.environ.get("SKFEM_VEM_SWEEPS", "1"))
FAMILIES = {
    "squares": lambda: generate.squares(3),
    "triangles": lambda: vem.from_skfem(skfem.MeshTri().refined()).with_defaults(),
    "voronoi": lambda: generate.voronoi(20, seed=1),
    "hexagons": lambda: generate.hexagons(3),
    "hanging": lambda: bricks().refined([0, 9]).with_defaults(),
}


def everywhere(mesh, vector):
    return np.outer(vector, np.ones(mesh.nelements))


def cut(mesh, vector, marked=1, **options):
    return mesh.refined(marked, across=everywhere(mesh, vector), **options)


def graded(mesh, side, vector, times, **options):
    for _ in range(times):
        on_side = mesh.facets[:, mesh.boundaries[side]]
        touching = [np.isin(cell, on_side).any() for cell in cells_of(mesh)]
        mesh = cut(mesh, vector, touching, **options)
    return mesh


def assert_same(mesh, other):
    assert_array_equal(mesh.p, other.p)
    assert list(map(list, cells_of(mesh))) == list(map(list, cells_of(other)))


def assert_cut_across(coarse, fine, across):
    """Return the cells that have two children. Each has one new edge, at the proper place."""
    halved = np.flatnonzero((np.bincount(fine.parents) == 2) & across.any(axis=0))
    first, second = fine.parents[fine.f2t]
    rounding = 16 * np.spacing(np.abs(coarse.p).max())
    for cell in halved:
        (edge,) = np.flatnonzero((first == cell) & (second == cell) & (fine.f2t[1] >= 0))
        unit, corners = across[:, cell] / np.hypot(*across[:, cell]), coarse.p[:, coarse.cell(cell)]
        heights = unit @ (corners - corners[:, :1])
        ends = unit @ (fine.p[:, fine.facets[:, edge]] - corners[:, :1])
        extent, middle = np.ptp(heights), (heights.min() + heights.max()) / 2
        assert np.ptp(ends) <= 2e-6 * min(extent, coarse.measures[cell] / extent) + rounding
        assert abs(ends.mean() - middle) <= 0.150001 * extent + rounding
    return halved


def test_some_cells_are_cut_and_others_refined_as_usual():
    across = np.array([[3, 0, 0, 1], [0, -1e-300, 0, 1]])
    fine = generate.squares(2).refined([0, 1, 2], across=across)
    assert_array_equal(fine.parents, [0, 0, 1, 1, 2, 2, 2, 2, 3])
    assert_array_equal(fine.levels, [1] * 8 + [0])
    sizes = [np.ptp(fine.p[:, cell], axis=1) for cell in cells_of(fine)]
    assert_allclose(sizes, np.array([(1, 2)] * 2 + [(2, 1)] * 2 + [(1, 1)] * 4 + [(2, 2)]) / 4)


def test_zero_vectors_change_nothing():
    mesh = generate.voronoi(9)
    assert_same(cut(mesh, (0, 0), [1, 4]), mesh.refined([1, 4]))
    assert_same(cut(mesh, (1, 0), []), mesh)


def test_a_number_cuts_the_children_in_the_same_direction():
    strips = cut(generate.squares(1), (0, 1e300), 13)
    assert_allclose(np.unique(strips.p[1]), np.linspace(0, 1, 2**13 + 1))
    assert strips.nvertices == 2 * (2**13 + 1)


@pytest.mark.parametrize("name", FAMILIES)
def test_grading_toward_a_side(name):
    mesh = coarse = FAMILIES[name]()
    for _ in range(12):
        before, mesh = mesh, graded(mesh, "left", (1, 0), 1)
        halved = assert_cut_across(before, mesh, everywhere(before, (1, 0)))
        assert len(halved) == mesh.nelements - before.nelements
    cells = mesh.f2t[0, mesh.boundaries["left"]]
    assert max(mesh.p[0, mesh.cell(cell)].max() for cell in cells) < 2e-4
    assert_same(mesh.coarsened(12), coarse)
    finer = mesh.refined()
    assert_valid(finer)
    assert_same(finer.coarsened(), mesh)
    assert patch_error(finer, 2) < 1e-8


def with_hanging(bottom, top):
    ring = [(0, 0), *((x, 0) for x in bottom), (1, 0), (1, 1), *((x, 1) for x in top), (0, 1)]
    return single_cell(ring)


@pytest.mark.parametrize(
    ("bottom", "top", "place"),
    [
        ([0.4], [], 0.4),
        ([0.3], [], 0.5),  # too far
        ([0.4, 0.52], [0.4], 0.4),  # two vertices are better than one
        ([0.5], [0.501], 0.42),  # through either it would leave a tiny edge
    ],
)
def test_the_line_shifts_to_meet_vertices_or_to_clear_them(bottom, top, place):
    assert cut(with_hanging(bottom, top), (1, 0)).measures.min() == pytest.approx(place)


def test_the_cuts_of_neighbours_meet():
    points = [(0, 0), (1, 0), (1, 1), (1.1, 2), (0, 2), (0, 1)]
    fine = cut(vem.MeshPolygon(points, [[0, 1, 2, 5], [5, 2, 3, 4]]), (1, 0))
    assert fine.nvertices == 9
    assert np.ptp(fine.p[0, 6:]) < 1e-15


def test_short_edges_are_rare():
    random, mesh = np.random.default_rng(0), generate.voronoi(500)
    for across in everywhere(mesh, (1, 0)), random.normal(size=(2, 500)):
        fine = mesh.refined(across=across)
        is_new = fine.facets[1] >= mesh.nvertices
        assert fine.facet_measures[is_new].min() > 0.01 * mesh.diameters.mean()


def test_cells_that_are_not_convex():
    assert_allclose(np.sort(cut(single_cell(L), (1, 0)).measures), [1, 2])  # along an edge
    assert_allclose(np.sort(cut(single_cell(L), (0, -1)).measures), [1, 2])
    assert_allclose(cut(single_cell(U), (1, 0)).measures, [3.5, 3.5])
    notched = [(0, 0), (2, 0), (2, 2), (1, 1), (0, 2)]
    for cell in single_cell(U), single_cell(notched):  # three pieces, or a pinched one
        assert_same(cut(cell, (0, 1)), cell.refined())


def test_names_data_and_files(tmp_path):
    coarse = generate.voronoi(12).with_subdomains({"low": lambda x: x[1] < 0.5})
    coarse = coarse.with_data(cell_data={"k": np.arange(12.0)})
    vem.save(tmp_path / "cut.vem", cut(coarse, (1, 2), 2))
    mesh = vem.load(tmp_path / "cut.vem")
    outlines = np.array([shapely.Polygon(coarse.p.T[cell]) for cell in cells_of(coarse)])
    inside = shapely.contains_xy(outlines[:, None], *mesh.centroids).argmax(axis=0)
    assert_array_equal(mesh.cell_data["k"], inside)
    assert_array_equal(
        mesh.subdomains["low"], np.flatnonzero(np.isin(inside, coarse.subdomains["low"]))
    )
    assert_array_equal(mesh.boundaries["top"], np.flatnonzero(mesh.facet_centroids[1] > 1 - 1e-9))
    assert_same(mesh.coarsened(2), coarse)


def test_periodic_sides_are_matched():
    cell = box(generate.voronoi(12))
    mesh = graded(cell.mesh, "left", (1, 0), 12).matched(cell.pairs)
    assert not any(unmatched_facets(mesh, motion) for motion in cell.motions)
    assert mesh.coarsened(12).nelements == 12


@pytest.mark.parametrize("most", [1, 2])
def test_max_hanging(most):
    mesh = coarse = generate.squares(3)
    for _ in range(8):
        mesh = cut(
            mesh,
            (1, 0),
            mesh.element_finder()(np.array([1e-9]), np.array([0.49])),
            max_hanging=most,
        )
    for cell in cells_of(mesh):
        for x in mesh.p[:, cell]:
            assert max((x == x.min()).sum(), (x == x.max()).sum()) <= most + 2
    assert mesh.levels.max() >= 8
    assert_same(mesh.coarsened(30), coarse)


@pytest.mark.parametrize(("make", "area"), [(disc, np.pi), (annulus, 3 * np.pi)])
def test_grading_toward_a_circle(make, area):
    mesh = coarse = make()
    counts, first_error = [], patch_error(coarse.refined(), 1)
    for _ in range(6):
        edges, across = mesh.boundary_facets(), np.zeros((2, mesh.nelements))
        across[:, mesh.f2t[0, edges]] = mesh.facet_normals[:, edges]
        mesh = mesh.refined(mesh.f2t[0, edges], across=across)
        counts.extend(np.bincount(mesh.parents))
        assert patch_error(mesh, 1) < 2 * first_error
    assert 2 in counts
    assert 4 in counts
    assert mesh.measures.sum() == pytest.approx(area, rel=1e-12)
    assert_same(mesh.coarsened(6), coarse)


def test_a_line_that_would_meet_a_curve_is_not_drawn():
    assert_same(cut(wavy(1), (1, 0)), wavy(1).refined())
    assert_same(cut(wavy(1, 0.2), (0, 1)), wavy(1, 0.2).refined())  # it bulges too much
    assert_allclose(cut(wavy(1, 0.04), (0, 1)).p[1, 4:], [0.52, 0.52])  # the crest is at 1.04


def test_bad_input():
    mesh = generate.squares(2)
    for across, message in [
        (np.ones((4, 2)), r"shape \(2, 4\), not \(4, 2\)"),
        ((1, 0), "a vector for each cell"),
        (np.ones((2, 4)) * 1j, "complex"),
        ("x", "real numbers"),
        ([[0, 0, np.nan, 0], [1, 1, 1, 1]], "not finite for cell 2"),
    ]:
        with pytest.raises(vem.MeshError, match=message):
            mesh.refined([0], across=across)
    with pytest.raises(vem.MeshError, match="only polygons"):
        generate.cubes(1).refined([0], across=np.ones((3, 1)))


def test_the_limit_of_floating_point_is_reported():
    with pytest.raises(vem.errors.PrecisionError):
        graded(single_cell(np.add(SQUARE, 1e9)).with_defaults(), "left", (1, 0), 30)


def placed_at_random(random):
    """Draw until the constructor accepts one: noise may tangle the shortest edges."""
    while True:
        mesh = any_mesh(random) if random.random() < 0.7 else FAMILIES["triangles"]()
        mesh = mesh.refined(random.integers(mesh.nelements, size=random.integers(3)))
        noise = 10 ** random.uniform(-13, -2) * (random.random() < 0.5)
        turn = rotation(random.uniform(0, 7) * (random.random() < 0.7))
        shift = 10 ** random.uniform(0, 6) * random.normal(size=(2, 1)) * (random.random() < 0.4)
        points = turn @ mesh.p + noise * random.uniform(-1, 1, mesh.p.shape) + shift
        try:
            scale = 10 ** random.uniform(-20, 20)
            return vem.MeshPolygon(scale * points, cells_of(mesh), weld=False), turn
        except vem.MeshError:
            continue


# With the seed 107, max_hanging once spiralled into a vertex.
@pytest.mark.parametrize("seed", [*range(6), 107, *map(slow, range(200, 200 + 60 * SWEEPS))])
def test_at_random(seed):
    random = np.random.default_rng(seed)
    coarse, turn = placed_at_random(random)
    mesh, corner = coarse, random.choice(coarse.cell(0))
    wobble, most = random.choice([0, 10 ** random.uniform(-12, 1)]), random.choice([None, None, 2])
    for step in range(11):
        across = turn[:, [seed % 2]] + wobble * random.normal(size=(2, mesh.nelements))
        across[:, random.random(mesh.nelements) < 0.1] = 0
        marked = np.array([corner in cell for cell in cells_of(mesh)])
        marked |= random.random(mesh.nelements) < (0.7 if step < 2 else 0.03)
        before, mesh = mesh, mesh.refined(marked, across=across, max_hanging=most)
        is_divided = np.bincount(mesh.parents) > 1
        assert is_divided[marked].all()
        if most is None:
            assert_array_equal(is_divided, marked)
            assert_cut_across(before, mesh, across)
    mesh = mesh.refined()
    assert_valid(mesh)
    assert boundary_length(mesh) == pytest.approx(boundary_length(coarse), rel=1e-9, abs=0)
    assert_same(mesh.coarsened(100), coarse)


def test_a_cut_goes_through_a_given_point():
    mesh, across = vem.generate.squares(1), [[1], [0]]
    assert sorted(mesh.refined([0], across=across, through=[[0.1], [7]]).measures) == pytest.approx(
        [0.1, 0.9]
    )
    assert mesh.refined([0], across=across, through=[[np.nan], [np.nan]]).nelements == 2
    assert mesh.refined([0], across=across, through=[[3], [0]]).nelements == 4
    for options in ({"across": across, "through": [0.1, 0]}, {"through": [[0.1], [0]]}):
        with pytest.raises(vem.MeshError, match="through"):
            mesh.refined([0], **options)

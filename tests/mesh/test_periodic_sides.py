"""`mesh.matched` gives periodic sides the same vertices, facets and triangles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from tests import periodic
from tests.marks import slow
from tests.meshes import U, assert_valid
from tests.periodic import FAMILIES, NAMES, PLANAR, box, marks, placed
from tests.solids import assert_valid_solid

generate = vem.generate
QUICK = ("voronoi", "sector", "honeycomb", "voronoi 3d", "wedge")
CASES = [name if name in QUICK else slow(name) for name in FAMILIES]


def assert_matched(mesh, cell, slack=0.0):
    assert mesh.matched(cell.pairs) is mesh
    for motion in cell.motions:
        assert not periodic.unmatched_facets(mesh, motion, slack)
        assert not periodic.unmatched_simplices(mesh, motion, slack)


def refined_at_a_corner(mesh, cell, random, levels):
    facet = mesh.boundaries[cell.pairs[0].second][0]
    target = mesh.p[:, mesh.facet_entities[0][facet][0]]
    for _ in range(levels):
        nearest = np.argsort(np.linalg.norm(mesh.centroids.T - target, axis=1))[:2]
        mesh = mesh.refined(np.union1d(nearest, marks(mesh, random))).matched(cell.pairs)
    return mesh


def undone(mesh, cell):
    while mesh.levels.any():
        mesh = mesh.coarsened().matched(cell.pairs)
    return mesh


@pytest.mark.parametrize("name", CASES)
def test_cells_only_gain_vertices_and_coarsening_takes_them_back(name):
    cell = FAMILIES[name](random := np.random.default_rng(1))
    first = cell.mesh.matched(cell.pairs)
    assert_matched(first, cell)
    assert_allclose(first.p[:, : cell.mesh.nvertices], cell.mesh.p, atol=1e-14)
    assert_allclose(first.measures, cell.mesh.measures, rtol=1e-12)
    fine = refined_at_a_corner(first, cell, random, 8 if name in PLANAR else 2)
    assert_matched(fine, cell)
    (assert_valid if name in PLANAR else assert_valid_solid)(fine)
    last = undone(fine, cell)
    assert last.entity_counts == first.entity_counts
    assert_allclose(np.sort(last.p), np.sort(first.p), atol=1e-13)


@pytest.mark.parametrize("name", CASES)
def test_position_size_and_numbering_do_not_matter(name):
    cell = FAMILIES[name](random := np.random.default_rng(2))
    sizes = [len(cell.mesh.matched(cell.pairs).boundaries[pair.first]) for pair in cell.pairs]
    for scale, distance in ((1e-7, 1), (1e5, 1e5)):
        image = placed(cell, random, scale, distance)
        assert_matched(mesh := image.mesh.matched(image.pairs), image)
        if name not in ("octagonal prisms", "blob prisms", "agglomerated"):  # those need diagonals
            assert [len(mesh.boundaries[pair.first]) for pair in cell.pairs] == sizes


@pytest.mark.parametrize("digits", [*map(slow, (14, 12, 10, 9, 8, 7, 5)), 6])
@pytest.mark.parametrize("name", [n if n in QUICK[1:3] else slow(n) for n in FAMILIES])
def test_a_file_of_few_digits_is_matched_through_refinement(name, digits):
    random = np.random.default_rng(digits)
    cell = placed(FAMILIES[name](random), random, digits=digits)
    first = cell.mesh.matched(cell.pairs)
    assert_matched(first, cell, 30 * 10.0**-digits)
    fine = refined_at_a_corner(first, cell, random, 22 if name in PLANAR else 3)
    if name in PLANAR:  # the gaps were closed, so the finest edges are still as long as their twins
        for pair in cell.pairs:
            ours, theirs = (
                fine.facet_measures[fine.boundaries[n]] for n in (pair.first, pair.second)
            )
            assert_allclose(np.sort(ours), np.sort(theirs), rtol=0, atol=1e-13)
    assert undone(fine, cell).entity_counts == first.entity_counts


def test_the_cuts_of_cells_that_are_not_star_shaped_are_imprinted_too():
    points = [*U, (1.5, 3)]
    mesh = generate.extrude(vem.MeshPolygon(np.array(points) / 3, [range(8), [3, 8, 6, 5, 4]]))
    cell = box(mesh)
    assert not mesh.shells.is_star_shaped.all()
    assert_matched(matched := cell.mesh.matched(cell.pairs), cell)
    assert_valid_solid(matched)


def test_a_near_miss_after_refinement_bends_nothing():
    points = [(0, 0), (1, 0), (1, 0.50001), (1, 1), (0, 1)]
    cell = box(vem.MeshPolygon(points, [range(5)]), 1)
    fine = cell.mesh.refined().matched(cell.pairs)
    assert_matched(fine, cell)
    assert_array_equal(fine.p[:, :5].T, points)


def test_the_twisted_sides_of_a_sector_are_found():
    def twisted(x):
        r, angle = 1 + x[0], 0.6 * x[1] + 0.3 * x[2]
        return np.array([r * np.cos(angle), r * np.sin(angle), x[2]])

    mesh = periodic.tetrahedra().with_defaults()
    mesh = mesh.morphed(*(lambda x, k=k: twisted(x)[k] for k in range(3)))
    turn = periodic.Rotation.from_rotvec([0, 0, 0.6]).as_matrix()
    cell = periodic.Cell(mesh, [("bottom", "top", turn, np.zeros(3))])
    assert_matched(mesh.refined([0]).matched(cell.pairs), cell)


def test_names_and_cell_data_stay():
    mesh = generate.voronoi(12).with_subdomains({"low": lambda x: x[1] < 0.5})
    matched = mesh.with_data(cell_data={"k": np.arange(12)}).matched(NAMES[:2])
    assert_array_equal(matched.subdomains["low"], mesh.subdomains["low"])
    assert_array_equal(matched.cell_data["k"], np.arange(12))
    assert matched.facet_measures[matched.boundaries["left"]].sum() == pytest.approx(1)


def bulging(mesh):
    """The two sides have one length, centroid and normal, but bulge to different sides."""
    return mesh.morphed(lambda x: x[0] + 0.05 * (2 * x[0] - 1) * np.sin(2 * np.pi * x[1]))


@pytest.mark.parametrize("mesh", [generate.squares(4), generate.cubes(4)], ids=["2D", "3D"])
@pytest.mark.parametrize(
    ("change", "pairs", "message"),
    [
        (None, ("left", "right"), "list of pairs"),
        (None, [("left", "rigth")], "unknown boundary 'rigth'"),
        (None, [("left", "left")], "facets in common"),
        (None, [("left", "right"), ("right", "left")], "facets in common"),
        (None, [("left", "top")], "rotated=True"),
        (None, [("left", 3)], "two names"),
        (
            lambda mesh: mesh.morphed(None, lambda x: x[1] * (1 + x[0])),
            NAMES[:1],
            "measure 1 and 2",
        ),
        (bulging, NAMES[:1], "not on the other side|do not cover the same"),
    ],
)
def test_sides_that_are_no_pair_are_refused(mesh, change, pairs, message):
    with pytest.raises(vem.MeshError, match=message):
        (change(mesh) if change else mesh).matched(pairs)


def test_curves_must_agree_between_the_vertices():
    left, right = (
        vem.Curve(lambda t, x=x, a=a: (x + a * np.sin(2 * np.pi * t), t))
        for x, a in ((0, 0.05), (1, -0.05))
    )
    with pytest.raises(vem.MeshError, match="between their vertices"):
        generate.squares(2).with_curves({"left": left, "right": right}).matched(NAMES[:1])

from functools import cache

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

import skfem_vem as vem
from skfem_vem import generate
from tests.curved import UNIT_CIRCLE, annulus, disc, inclusion, wavy, wheel
from tests.manufactured import rate
from tests.meshes import SQUARE, U

FLOWER = vem.Curve(
    lambda t: (1 + 0.3 * np.cos(5 * t)) * np.array([np.cos(t), -np.sin(t)]), (0, 2 * np.pi)
)
MAKERS = {
    "voronoi": lambda mesh, seed=0: generate.voronoi(mesh.nelements, mesh, lloyd=10, seed=seed),
    "short": lambda mesh: generate.voronoi(mesh.nelements, mesh, lloyd=0, min_edge=0.3),
    "dual": generate.dual,
    "agglomerate": lambda mesh: generate.agglomerate(mesh.refined()),
}


def lengths(mesh):
    return {name: mesh.facet_measures[facets].sum() for name, facets in mesh.boundaries.items()}


def radii(mesh, name, center=(0, 0)):
    points = mesh.edge_points(mesh.boundaries[name], np.linspace(0, 1, 6))
    return np.hypot(*points - np.reshape(center, (2, 1, 1)))


@pytest.mark.parametrize("make", MAKERS)
def test_curves_names_and_interfaces_carry_over(make, tmp_path):
    MAKERS[make](inclusion(n=2)).save(tmp_path / "mesh.vem")
    mesh = vem.load(tmp_path / "mesh.vem")
    sides = dict.fromkeys(["left", "right", "bottom", "top"], 2)
    assert lengths(mesh) == pytest.approx(sides | {"interface": np.pi}, rel=1e-13)
    assert_allclose(radii(mesh, "interface"), 0.5, rtol=1e-13)
    assert mesh.measures[mesh.subdomains["fibre"]].sum() == pytest.approx(np.pi / 4, rel=1e-13)
    assert mesh.measures[mesh.subdomains["matrix"]].sum() == pytest.approx(4 - np.pi / 4, rel=1e-13)
    basis = vem.FacetBasis(mesh, vem.ElementVEM(1), facets="interface")
    assert vem.asm(lambda w: w.x[0] * w.n[0], basis) == pytest.approx(np.pi / 4, rel=1e-13)


@pytest.mark.parametrize(
    "make",
    [
        lambda: generate.voronoi(40, disc(4)),
        lambda: generate.voronoi(40, UNIT_CIRCLE),
        lambda: generate.dual(disc(2)),
        lambda: generate.agglomerate(disc(3), 30),
    ],
)
def test_a_cell_has_one_arc_along_the_curve(make):
    mesh = make()
    assert mesh.measures.sum() == pytest.approx(np.pi, rel=1e-13)
    assert_array_equal(mesh.curved_facets(), mesh.boundary_facets())
    assert np.bincount(mesh.f2t[0, mesh.curved_facets()]).max() == 1


def test_the_cells_are_those_of_the_nearest_seeds_even_next_to_the_curves():
    random = np.random.default_rng(1)
    # Seeds at one distance from points of the hole put Voronoi vertices just beside it.
    near = np.exp(1j * np.arange(6)) * (1 + np.array([1e-4, -1e-4, 1e-7, -1e-7, 1e-10, 0]))
    sites = (near[:, None] * (1 + 0.2 * np.exp(1j * np.array([-1, 0.1, 1.1])))).ravel()
    seeds = np.column_stack([sites.real, sites.imag])
    mesh = generate.voronoi(seeds, vem.Circle((0, 0), 2), holes=[UNIT_CIRCLE])
    assert mesh.measures.sum() == pytest.approx(3 * np.pi, rel=1e-13)
    points = np.exp(7j * random.random(3000)) * random.choice([1 + 1e-6, 1.5, 2 - 1e-6], 3000)
    points = np.array([points.real, points.imag])
    cells, tree = mesh.find_cells(points), cKDTree(seeds)
    assert cells.min() >= 0
    assert_array_equal(tree.query(mesh.centroids.T[cells])[1], tree.query(points.T)[1])


@pytest.mark.parametrize(
    ("make", "area"),
    [
        (lambda: generate.voronoi(1, UNIT_CIRCLE), np.pi),
        (lambda: generate.voronoi(2, disc(1)), np.pi),
        (lambda: generate.voronoi(1, holes=[vem.Circle((0.3, 0.4), 0.1)]), 1 - np.pi / 100),
        (lambda: generate.voronoi(30, FLOWER, lloyd=2), 1.045 * np.pi),
        (lambda: generate.voronoi(9, annulus(5, (1, 1.001), 1), lloyd=0), 0.002001 * np.pi),
        (lambda: generate.voronoi(9, wavy(9), density=lambda x: 1 + x[0]), 1 + 0.2 / np.pi),
        (lambda: generate.dual(annulus(4, (1, 1.3), 1)), 0.69 * np.pi),
        (lambda: generate.agglomerate(disc(1), 1), np.pi),
    ],
)
def test_awkward_domains_keep_their_areas(make, area):
    assert make().refined().measures.sum() == pytest.approx(area, rel=1e-12)


def test_a_voronoi_edge_that_grazes_a_hole():
    seeds = [(x, y) for x in (0.1, 0.4) for y in (0.1, 0.9)]
    for radius in (0.1 + 1e-8, 0.1 - 1e-5):
        mesh = generate.voronoi(seeds, holes=[vem.Circle((0.35, 0.3), radius)])
        assert mesh.measures.sum() == pytest.approx(1 - np.pi * radius**2, rel=1e-13)
    with pytest.raises(vem.MeshError, match="just touches"):
        generate.voronoi(seeds, holes=[vem.Circle((0.35, 0.3), 0.1)])


def test_vertices_stay_where_the_curvature_or_the_name_changes():
    mesh = generate.squares(2).translated((-0.5, -0.5))
    lower, upper = (mesh.facets_satisfying(lambda x, s=s: s * x[1] > 0, True) for s in (-1, 1))
    ellipse = vem.Curve(lambda t: (np.cos(t), 0.8 * np.sin(t)), (0, np.pi))
    mesh = mesh.with_boundaries({"lower": lower, "upper": upper})
    egg = mesh.with_curves({"lower": UNIT_CIRCLE, "upper": ellipse})
    egg = egg.restrict(True, skip_boundaries=True).with_boundaries({"tip": lambda x: x[1] < -0.8})
    cells = generate.voronoi(12, egg)
    assert cells.measures.sum() == pytest.approx(0.9 * np.pi, rel=1e-13)
    assert lengths(cells)["tip"] == pytest.approx(np.pi / 2, rel=1e-13)
    assert len(cells.curved_facets()) == len(np.unique(cells.f2t[0, cells.curved_facets()])) + 4


def test_a_straight_mesh_as_the_domain_leaves_only_its_corners():
    mesh = generate.voronoi(1, generate.squares(8))
    assert (mesh.nvertices, lengths(mesh)) == (4, dict.fromkeys(mesh.boundaries, 1))


def test_tiny_arcs_go():
    rough, clean = (generate.voronoi(150, inclusion(), lloyd=3, min_edge=e) for e in (0, 0.2))
    shortest = [
        (m.facet_measures / np.sqrt(m.measures[m.f2t].min(axis=0)))[m.curved_facets()].min()
        for m in (rough, clean)
    ]
    assert shortest[0] < 0.1 < 0.2 < shortest[1]


def test_holes_are_named_in_their_order():
    holes = [
        vem.Circle((0.7, 0.7), 0.1),
        np.multiply(SQUARE, 0.2) + 0.1,
        vem.Circle((0.2, 0.7), 0.05),
    ]
    expected = {"hole_0": np.pi / 5, "hole_1": 0.8, "hole_2": np.pi / 10}
    sides = dict.fromkeys(["left", "right", "bottom", "top"], 1)
    mesh = generate.voronoi(20, holes=holes)
    assert lengths(mesh) == pytest.approx(sides | expected)
    bare = lengths(generate.voronoi(5, mesh.restrict(True, skip_boundaries=True)))
    assert bare.pop("outer") == pytest.approx(4)
    assert sorted(bare) == list(expected)
    assert sorted(bare.values()) == pytest.approx(sorted(expected.values()))
    assert lengths(generate.voronoi(5, U))["outer"] == pytest.approx(shapely.Polygon(U).length)


def test_faceted_holes_can_be_made_round():
    ring = shapely.Point(0, 0).buffer(2, quad_segs=6) - shapely.Point(0, 0).buffer(1, quad_segs=4)
    curves = {"outer": vem.Circle((0, 0), 2), "hole_0": UNIT_CIRCLE}
    mesh = generate.voronoi(60, ring).with_curves(curves)
    assert mesh.measures.sum() == pytest.approx(3 * np.pi, rel=1e-13)


def test_a_closed_curve_with_corners():
    def square(t):
        return [np.interp(t, range(5), each) for each in np.transpose([*SQUARE, SQUARE[0]])]

    assert generate.voronoi(1, vem.Curve(square, (0, 4))).nvertices == 4


def test_a_corner_of_a_closed_curve_is_found():
    drop = vem.Curve(lambda t: (np.abs(np.sin((t - 1) / 2)), np.sin(t - 1) / 2), (0, 2 * np.pi))
    mesh = generate.voronoi(10, drop, lloyd=0)
    assert mesh.measures.sum() == pytest.approx(2 / 3, rel=1e-12)
    assert np.hypot(*mesh.p).min() < 1e-13


@pytest.mark.slow
def test_a_rough_curve_is_refused():
    def rough(t):
        return (1 + (np.abs(t - 1) < 0.05) * np.abs(np.sin(3000 * t)) / 100) * np.array(
            [np.cos(t), np.sin(t)]
        )

    with pytest.raises(vem.MeshError, match="The domain is too rough"):
        generate.voronoi(10, vem.Curve(rough, (0, 2 * np.pi)))


def slit():
    points = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5), (0, 0)]
    return vem.MeshPolygon(points, [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 5, 4]], weld=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domain": vem.Curve(lambda t: (t, t**2))}, "must be a closed Curve"),
        ({"holes": [UNIT_CIRCLE]}, "Hole 0 must lie inside"),
        ({"domain": UNIT_CIRCLE, "dim": 3}, "2D"),
        ({"domain": UNIT_CIRCLE, "count_or_seeds": [(0.8, 0.8)]}, "Seed 0.* outside"),
        ({"domain": generate.squares(1), "holes": [UNIT_CIRCLE]}, "no further holes"),
        ({"domain": generate.cubes(1)}, "only in 2D"),
        ({"domain": slit()}, "slit"),
        ({"domain": generate.squares(2).with_boundaries({"crack": [3]})}, "does not divide"),
    ],
)
def test_bad_domains(options, message):
    with pytest.raises(vem.MeshError, match=message):
        generate.voronoi(**({"count_or_seeds": 5} | options))


@cache
def coarse_and_fine(make, domain):
    def base(level):
        return disc(level) if domain == "disc" else annulus(12, layers=1).refined(level - 1)

    if make != "voronoi":
        return [MAKERS[make](base(level)) for level in (3, 5)]
    # On a few hundred random cells the error varies by a fifth with the seed, so we take several.
    draws = [(base(4), seed) for seed in range(4)] + [(base(6), 0)]
    return [MAKERS[make](mesh, seed) for mesh, seed in draws]


def measured_rate(make, domain, degree):
    """Of the H1 error, against the root of the cells, with u = 0 on the true boundary."""

    def value(x):
        s = (x**2).sum(axis=0)
        return np.exp(x[0]) * (s - 1) * (s - 4)

    def gradient(x):
        s = (x**2).sum(axis=0)
        return np.multiply.outer([1, 0], value(x)) + np.exp(x[0]) * (4 * s - 10) * x

    def source(x):
        s = (x**2).sum(axis=0)
        return -value(x) - np.exp(x[0]) * (2 * x[0] * (4 * s - 10) + 16 * s - 20)

    sizes, errors = [], []
    for mesh in coarse_and_fine(make, domain):
        solution = vem.solve(vem.Problem(source=source, dirichlet=0), mesh, degree)
        sizes.append(mesh.nelements**0.5)
        errors.append(solution.error(vem.ExactSolution(value, gradient)).h1)
    return rate(sizes, errors)


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("domain", ["disc", "annulus"])
@pytest.mark.parametrize("make", ["voronoi", "dual", "agglomerate"])
def test_rates_are_optimal(make, domain, degree):
    assert measured_rate(make, domain, degree) > degree - 0.15


def test_the_dual_has_no_fan_of_slivers_where_an_arc_bulges_far_into_a_cell():
    mesh = wheel()
    dual = generate.dual(mesh)
    assert dual.nelements < 3 * mesh.nelements
    assert_allclose(dual.measures[dual.subdomains["hub"]].sum(), np.pi, rtol=1e-12)

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.interpolate import CubicSpline
from scipy.special import ellipe

import skfem_vem as vem
from tests.curved import UNIT_CIRCLE, annulus, disc, inclusion, wavy, with_rim
from tests.marks import slow
from tests.meshes import rotation, seeds

SQUARE = with_rim(vem.generate.squares(4).translated((-0.5, -0.5)))


def radii(mesh, name):
    return np.hypot(*mesh.p[:, np.unique(mesh.facets[:, mesh.boundaries[name]])])


def integral(mesh, function, intorder=8):
    return vem.asm(lambda w: function(w.x), vem.Basis(mesh, vem.ElementVEM(1), intorder))


@pytest.mark.parametrize(
    ("mesh", "area", "length"),
    [
        (disc(0), np.pi, 2 * np.pi),
        (disc(2), np.pi, 2 * np.pi),
        (annulus(3, layers=1), 3 * np.pi, 6 * np.pi),
        (annulus(4, (1, 1.01)), 0.0201 * np.pi, 4.02 * np.pi),
        (disc(1).scaled((2, -1)), 2 * np.pi, 8 * ellipe(0.75)),
        (disc(1).morphed(lambda x: x[0] + x[1] ** 2 / 4), np.pi, None),
        (wavy(), 1 + 0.2 / np.pi, None),
    ],
)
def test_areas_and_lengths_are_exact_through_refinement(mesh, area, length):
    for each in (mesh, mesh.refined([0]), mesh.refined()):
        assert each.measures.sum() == pytest.approx(area, rel=1e-13)
        basis = vem.FacetBasis(each, vem.ElementVEM(1))
        assert vem.asm(lambda w: w.x[0] * w.n[0], basis) == pytest.approx(area, rel=1e-12)
        if length:
            assert basis.dx.sum() == pytest.approx(length, rel=1e-13)


@pytest.mark.parametrize("outer", [1.001, 1.1, 2, 30])
def test_quadrature_has_positive_weights_and_stays_inside(outer):
    mesh = annulus(4, (1, outer), layers=1)
    basis = vem.Basis(mesh, vem.ElementVEM(3))
    r = np.hypot(*basis.global_coordinates())[basis.dx != 0]
    assert basis.dx.min() >= 0
    assert 1 < r.min() < r.max() < outer
    exact = 5 * np.pi / 64 * (outer**10 - 1) / 10
    assert integral(mesh, lambda x: x[0] ** 6 * x[1] ** 2) == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize(
    "curve",
    [
        vem.Curve(lambda t: (np.cos(t), np.sin(t)), (0.3, 0.3 + 2 * np.pi)),
        vem.Curve(lambda t: np.array([np.cos(t), -np.sin(t)]), (np.pi, -np.pi)),
        vem.Curve(lambda t: (np.cos(2 * np.pi * t**3), np.sin(2 * np.pi * t**3))),
    ],
)
def test_the_parameter_of_a_curve_does_not_matter(curve):
    ours, circle = (SQUARE.with_curves({"rim": each}).refined() for each in (curve, UNIT_CIRCLE))
    assert ours.measures.sum() == pytest.approx(np.pi, rel=1e-13)
    np.testing.assert_allclose(ours.p, circle.p, atol=1e-8)


def test_a_graph_with_a_vertical_tangent():
    mesh = vem.MeshPolygon([(0, 0), (1, 0), (0, 1)], [[0, 1, 2]]).with_boundaries({"arc": [2]})
    quarter = mesh.with_curves({"arc": vem.Curve(lambda t: (t, np.sqrt(1 - t**2)))})
    assert quarter.measures.sum() == pytest.approx(np.pi / 4, rel=1e-10)


def test_a_spline_is_followed_between_its_knots():
    knots = np.linspace(0, 1, 8)
    spline = CubicSpline(knots, 1 + np.sin(9 * knots) / 30)
    mesh = vem.generate.squares(5).with_curves({"top": vem.Curve(lambda t: (t, spline(t)))})
    top = mesh.refined(2).facet_centroids[:, mesh.refined(2).boundaries["top"]]
    np.testing.assert_allclose(top[1], spline(top[0]), atol=1e-7)


def test_a_corner_inside_an_edge_is_reported():
    roof = vem.Curve(lambda t: (t, 1.04 - np.abs(t - 0.4) / 10))
    with pytest.warns(vem.AccuracyWarning, match="one at each of its corners"):
        vem.generate.squares(2).with_curves({"top": roof})


def test_a_vertex_of_two_curves_goes_to_where_they_cross():
    circles = {"top": vem.Circle((0.5, 0), 1.15), "right": vem.Circle((0, 0.5), 1.15)}
    corner = vem.generate.squares(2).with_curves(circles).p[:, -1]
    assert np.hypot(*corner - (0.5, 0)) == pytest.approx(1.15, abs=1e-14)
    assert np.hypot(*corner - (0, 0.5)) == pytest.approx(1.15, abs=1e-14)


def test_a_cusp():
    mesh = vem.MeshPolygon([(1, 0), (1, 1), (0, 1)], [[0, 1, 2]]).with_boundaries({"arc": [1]})
    mesh = mesh.with_curves({"arc": UNIT_CIRCLE})
    for _ in range(3):
        assert integral(mesh, lambda x: x[0]) == pytest.approx(1 / 6, rel=1e-12)
        mesh = mesh.refined()


@settings(max_examples=10)
@given(seeds)
def test_refinement_stays_on_the_curves_and_coarsening_undoes_it(seed):
    random = np.random.default_rng(seed)
    outer = 1 + 10 ** random.uniform(-2, 1)
    start = mesh = annulus(random.integers(3, 9), (1, outer), random.integers(1, 3))
    for _ in range(4):
        refine, coarsen = random.random((2, mesh.nelements)) < [[0.3], [0.8]]
        mesh = mesh.adapted(refine, coarsen, max_hanging=[None, 1][seed % 2])
        np.testing.assert_allclose(radii(mesh, "inner"), 1, rtol=1e-14)
        np.testing.assert_allclose(radii(mesh, "outer"), outer, rtol=1e-14)
        assert integral(mesh, lambda x: x[0] ** 2, 2) == pytest.approx(
            np.pi * (outer**4 - 1) / 4, 1e-11
        )
    back = mesh.coarsened(50)
    np.testing.assert_array_equal(back.p, start.p)
    np.testing.assert_allclose(back.measures, start.measures, rtol=1e-13)


@pytest.mark.parametrize("levels", [12, slow(35)])
def test_many_levels_toward_a_point_of_an_interface(levels):
    mesh, point = inclusion(), 0.5 * np.array([np.cos(1), np.sin(1)])
    for _ in range(levels):
        mesh = mesh.refined([mesh.find_cells(point)])
    np.testing.assert_allclose(radii(mesh, "interface"), 0.5, rtol=1e-14)
    assert mesh.measures[mesh.subdomains["fibre"]].sum() == pytest.approx(np.pi / 4, rel=1e-13)
    assert mesh.quality().star_radius.min() > 0.02


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-6])
def test_points_are_found_on_their_side_of_the_curve(gap):
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 500)
    rays = np.array([np.cos(angles), np.sin(angles)])
    ring, both = annulus(5), inclusion().refined([5])
    for radius, is_inside in {1 - gap: 0, 1: 1, 1 + gap: 1, 2 - gap: 1, 2: 1, 2 + gap: 0}.items():
        assert ((ring.find_cells(radius * rays) >= 0) == is_inside).all()
    for radius, name in {0.5 - gap: "fibre", 0.5 + gap: "matrix"}.items():
        assert np.isin(both.find_cells(radius * rays), both.subdomains[name]).all()


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_similar_meshes_keep_their_curves_and_their_history(scale):
    turn = rotation(0.7)
    mesh = wavy().refined([12]).morphed(lambda x: turn[0] @ x, lambda x: turn[1] @ x)
    mesh = mesh.mirrored((1, 2)).translated((30, 4)).scaled(scale).coarsened()
    np.testing.assert_allclose(mesh.measures, wavy().measures * scale**2, rtol=1e-12)


def test_parts_copies_and_chords():
    mesh = inclusion()
    assert mesh.restrict("fibre").refined().measures.sum() == pytest.approx(np.pi / 4, rel=1e-14)
    assert mesh.refined().smoothed().restrict("fibre").measures.sum() == pytest.approx(np.pi / 4)
    for twin in (copy.deepcopy(mesh), pickle.loads(pickle.dumps(mesh))):
        np.testing.assert_array_equal(twin.refined().p, mesh.refined().p)
    np.testing.assert_array_equal(mesh.curved_facets(), mesh.boundaries["interface"])
    assert disc(0).straightened().measures.sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"top": vem.Circle((0.5, 0), 0.6)}, r"Cell \d+, .* tangled"),
        ({"left": vem.Circle((0, -1), 1)}, r"tangle cell \d+"),
        ({"Top": UNIT_CIRCLE}, "did you mean 'top'"),
        ({"top": lambda t: (t, t)}, "a Circle or a Curve"),
        ({"top": vem.Curve(lambda t: t)}, "returns .x, y."),
        ({"top": vem.Curve(lambda t: (t, t * np.nan))}, "not finite"),
        ([UNIT_CIRCLE], "dict"),
    ],
)
def test_bad_curves_are_refused(curves, message):
    with pytest.raises(vem.MeshError, match=message):
        vem.generate.squares(4).with_curves(curves)


def test_bad_circles_and_solids_are_refused():
    for center, radius in (((0, 0), 0), ((0, 0, 0), 1), ((0, np.nan), 1), ((0, 0), "one")):
        with pytest.raises(vem.MeshError):
            vem.Circle(center, radius)
    with pytest.raises(vem.MeshError, match="stay flat"):
        vem.generate.cubes(1).with_curves({"top": UNIT_CIRCLE})


def test_a_curve_that_crosses_the_far_side_of_a_thin_cell_is_refused():
    mesh = vem.generate.squares(2).scaled((1, 0.1))
    with pytest.raises(vem.MeshError, match=r"Cell 2, .* tangled"):
        mesh.with_curves({"top": vem.Curve(lambda t: (t, 0.1 - 0.06 * np.sin(2 * np.pi * t)))})

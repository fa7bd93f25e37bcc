"""What makes a mesh from a curved one keeps the curves, or says that it cannot."""

import numpy as np
import pytest

import skfem_vem as vem
from tests.curved import UNIT_CIRCLE, annulus, disc, inclusion, wavy


def length(mesh, facets):
    return mesh.facet_measures[facets].sum()


@pytest.mark.parametrize("around", [8, 5, 16])
@pytest.mark.parametrize("outer", [1.01, 2])
def test_meshes_are_welded_along_a_curve(around, outer):
    core, shell = disc(1), annulus(around, (1, outer), layers=1)
    core = core.with_subdomains({"core": np.arange(core.nelements)})
    for mesh in (core + shell, (shell + core).refined()):
        assert list(mesh.boundaries) == ["outer"]
        np.testing.assert_array_equal(mesh.boundaries["outer"], mesh.boundary_facets())
        assert mesh.measures.sum() == pytest.approx(np.pi * outer**2, rel=1e-13)
        assert mesh.measures[mesh.subdomains["core"]].sum() == pytest.approx(np.pi, rel=1e-13)


def test_curves_names_and_data_survive_a_straight_seam():
    left = wavy().with_data({"x": wavy().p[0]})
    right = vem.generate.squares(3).translated((1, 0))
    mesh = right.with_data({"x": right.p[0]}) + left
    assert mesh.measures.sum() == pytest.approx(2 + 0.2 / np.pi, rel=1e-13)
    np.testing.assert_allclose(mesh.point_data["x"], mesh.p[0])
    assert length(mesh, mesh.boundaries["bottom"]) == pytest.approx(2)
    assert length(mesh, mesh.boundaries["right"]) == pytest.approx(1)
    assert sum(map(len, mesh.boundaries.values())) == len(mesh.boundary_facets())


def test_an_oriented_interface_survives_welding():
    one = inclusion()
    for mesh, count in ((one.remove_duplicate_nodes(), 1), (one + one.mirrored((1, 0), (1, 0)), 2)):
        basis = vem.FacetBasis(mesh, vem.ElementVEM(1), facets="interface")
        assert vem.asm(lambda w: w.x[1] * w.n[1], basis) == pytest.approx(count * np.pi / 4, 1e-13)


def test_a_seam_of_two_shapes_and_an_overlap_of_arcs_are_refused():
    with pytest.raises(vem.MeshError, match=r"Cells \d+ and \d+ .* different shapes"):
        disc(1).straightened() + annulus(8)
    shift = 1.9 * np.array([1, 1]) / np.sqrt(2)  # the chords stay far apart
    with pytest.raises(vem.MeshError, match="overlaps"):
        disc(0) + disc(0).translated(shift)


def test_smoothing_and_agglomeration_respect_curves_without_names():
    mesh = annulus(8).restrict(True, skip_boundaries=True).refined()
    smoothed = mesh.smoothed(fixed_nodes=[0])
    assert smoothed.measures.sum() == pytest.approx(3 * np.pi, rel=1e-13)
    assert np.abs(smoothed.p - mesh.p).max() > 0.01
    lumps = vem.generate.agglomerate(mesh, 8)
    assert length(lumps, lumps.curved_facets()) == pytest.approx(9 * np.pi, rel=1e-13)


def test_quality_sees_the_whole_arc():
    quarter = vem.MeshPolygon([(0, 0), (1, 0), (0, 1)], [[0, 1, 2]]).with_boundaries({"arc": [2]})
    radius = quarter.with_curves({"arc": UNIT_CIRCLE}).quality().star_radius
    assert radius == pytest.approx((2**0.5 - 1) / 2**0.5)
    # The tangents at the ends of the inner arc meet beyond the outer one.
    assert not annulus(4, (1, 1.3), layers=1).quality().star_radius.any()


@pytest.mark.parametrize(
    "call",
    [
        lambda mesh: mesh.triangulated(),
        lambda mesh: mesh.to_meshtri(),
        vem.generate.extrude,
        lambda mesh: vem.compare(
            vem.Problem(dirichlet=0), mesh, exact=vem.ExactSolution(0, (0, 0)), max_dofs=10
        ),
        lambda mesh: vem.clement(vem.Basis(mesh, vem.ElementVEM(1)), 1.0),
        lambda mesh: vem.virtual_function(vem.Basis(mesh, vem.ElementVEM(1)), mesh.p[0], 2),
    ],
)
def test_what_needs_straight_edges_names_the_cure(call):
    with pytest.raises(vem.MeshError, match=r"4 curved edges .* mesh.straightened\(\)"):
        call(disc(0))
    call(disc(0).straightened())

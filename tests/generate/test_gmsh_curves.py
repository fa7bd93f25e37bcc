"""Gmsh's meshes with edges that follow the geometry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ellipe

import skfem_vem as vem
from tests.marks import slow


@pytest.fixture
def pygmsh(gmsh):
    import pygmsh

    return pygmsh


def area(mesh, name=None):
    return mesh.measures[mesh.subdomains[name] if name else slice(None)].sum()


def radii(mesh, name, center=(0, 0)):
    points = mesh.edge_points(np.asarray(mesh.boundaries[name]), np.linspace(0, 1, 7))
    return np.hypot(points[0] - center[0], points[1] - center[1])


@pytest.mark.parametrize("size", [slow(5), 0.4, slow(0.03)])
@pytest.mark.parametrize("kernel", ["geo", "occ"])
def test_an_annulus_is_exact(pygmsh, kernel, size):
    with getattr(pygmsh, kernel).Geometry() as geometry:
        if kernel == "geo":
            hole = geometry.add_circle((3, 1, 0), 0.5, make_surface=False)
            geometry.add_circle((3, 1, 0), 2, holes=[hole.curve_loop])
        else:
            geometry.boolean_difference(*(geometry.add_disk((3, 1), r) for r in (2, 0.5)))
        mesh = vem.generate.gmsh(geometry, size, curved=True)
        straight = vem.generate.gmsh(geometry, size)
    assert area(mesh) == pytest.approx(3.75 * np.pi, abs=1e-12)
    assert set(mesh.boundaries) == {"outer", "hole_0"}
    assert_allclose(radii(mesh, "outer", (3, 1)), 2, atol=1e-13, rtol=0)
    assert_allclose(radii(mesh.refined(), "hole_0", (3, 1)), 0.5, atol=1e-13, rtol=0)
    assert_array_equal(mesh.curved_facets(), mesh.boundary_facets())
    assert_array_equal(mesh.p, straight.p)
    assert not straight.curved_facets().size
    assert not straight.boundaries


@pytest.mark.parametrize("options", [{}, {"ElementOrder": 3}, slow({"SubdivisionAlgorithm": 1})])
def test_an_interface_follows_its_ellipse(gmsh, pygmsh, options):
    with pygmsh.occ.Geometry() as geometry:
        fibre = geometry.add_disk((0, 0), 0.6, 0.3)
        geometry.boolean_fragments(geometry.add_rectangle((-1, -1, 0), 2, 2), fibre)
        gmsh.model.occ.addCircle(5, 5, 0, 1)  # which belongs to no surface
        geometry.add_physical(fibre, "fibre")
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        mesh = vem.generate.gmsh(geometry, 0.3, curved=True)
    assert (area(mesh), area(mesh, "fibre")) == pytest.approx((4, 0.18 * np.pi), abs=1e-12)
    assert_array_equal(mesh.curved_facets(), np.sort(np.asarray(mesh.facets_around("fibre"))))
    length = mesh.facet_measures[mesh.curved_facets()].sum()
    assert length == pytest.approx(2.4 * ellipe(0.75), abs=1e-11)
    assert set(mesh.boundaries) == {"outer", "left", "right", "bottom", "top"}


@pytest.mark.parametrize("kernel", ["geo", "occ"])
@pytest.mark.parametrize("kind", ["ellipse", *map(slow, ["bezier", "spline", "bspline"])])
def test_other_curves(gmsh, pygmsh, kernel, kind):
    with getattr(pygmsh, kernel).Geometry() as geometry:
        corner, *points = (
            geometry.add_point(each)
            for each in [(0, 0), (2, 0), (2, 0.6), (1, 0.7), (0.6, 1), (0, 1)]
        )
        first, last = points[0], points[-1]
        if kind == "ellipse":
            curve = geometry.add_ellipse_arc(first, corner, first, last)
        elif kind == "bezier":
            curve = geometry.add_bezier([first, geometry.add_point((2, 1)), last])
        else:
            curve = getattr(geometry, f"add_{kind}")(points)
        lines = [geometry.add_line(last, corner), geometry.add_line(corner, first)]
        geometry.add_plane_surface(geometry.add_curve_loop([curve, *lines]))
        geometry.add_physical(curve, "curve")
        mesh = vem.generate.gmsh(geometry, 0.2, curved=True)
        t = np.linspace(*np.ravel(gmsh.model.getParametrizationBounds(1, curve._id)), 100_001)
        x, y, _ = gmsh.model.getValue(1, curve._id, t).reshape(-1, 3).T
    exact = {"ellipse": np.pi / 2, "bezier": 5 / 3}.get(kind, (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2)
    # An edge is smooth, but a spline is not at its knots. There the curvature of geo's even jumps.
    tolerance = 1e-7 if (kernel, kind) == ("geo", "spline") else 1e-8 if "spline" in kind else 1e-12
    assert area(mesh) == pytest.approx(exact, abs=tolerance)
    assert list(mesh.boundaries) == ["curve"]
    assert_array_equal(mesh.curved_facets(), mesh.boundaries["curve"])


def test_holes_are_numbered_by_their_places(pygmsh):
    centers = [(1, 1), (1, 2.1), (2.5, 0.7), (3, 2)]
    with pygmsh.occ.Geometry() as geometry:
        holes = [geometry.add_disk(centers[k], 0.2 + k / 20) for k in (3, 1, 0, 2)]
        geometry.boolean_difference(geometry.add_rectangle((0, 0, 0), 4, 3), holes)
        mesh = vem.generate.gmsh(geometry, 0.5, curved=True)
    for k, center in enumerate(centers):
        assert_allclose(radii(mesh, f"hole_{k}", center), 0.2 + k / 20, atol=1e-13, rtol=0)
    assert mesh.facet_measures[mesh.boundaries["outer"]].sum() == pytest.approx(14)


@pytest.mark.parametrize("kernel", ["geo", "occ"])
def test_nodes_that_gmsh_copies_in_a_revolution(pygmsh, kernel):
    with getattr(pygmsh, kernel).Geometry() as geometry:
        line = geometry.add_line(geometry.add_point((1, 0)), geometry.add_point((2, 0)))
        geometry.revolve(line, (0, 0, 1), (0, 0, 0), 2.0, num_layers=5, recombine=True)
        mesh = vem.generate.gmsh(geometry, 0.5, curved=True)
    assert area(mesh) == pytest.approx(3, abs=1e-12)


def test_a_geometry_in_another_plane(pygmsh):
    with pygmsh.occ.Geometry() as geometry:
        geometry.rotate(geometry.add_disk((0, 0), 2, 1), (0, 0, 0), np.pi / 2, (1, 0, 0))
        with pytest.warns(vem.MeshWarning, match="plane of x and z"):
            mesh = vem.generate.gmsh(geometry, 0.5, curved=True)
    assert area(mesh) == pytest.approx(2 * np.pi, abs=1e-12)


def test_solids_and_outlines_are_refused(pygmsh):
    with pytest.raises(vem.MeshError, match=r"only straight sides.*with_curves"):
        vem.generate.gmsh([(0, 0), (1, 0), (0, 1)], curved=True)
    with pygmsh.occ.Geometry() as geometry:
        geometry.add_ball((0, 0, 0), 1)
        with pytest.raises(vem.MeshError, match="curved=True is for meshes in 2D"):
            vem.generate.gmsh(geometry, curved=True)


def test_curves_that_cannot_be_followed_are_reported(pygmsh):
    with pygmsh.geo.Geometry() as geometry:
        geometry.add_circle((0, 0, 0), 1, compound=True)
        with pytest.warns(vem.MeshWarning, match=r"curves \[1, 2, 3\].*compound"):
            vem.generate.gmsh(geometry, 0.5, curved=True)
    with pygmsh.occ.Geometry() as geometry:
        geometry.boolean_difference(*(geometry.add_disk((0, 0), r) for r in (1, 0.97)))
        with pytest.raises(vem.MeshError, match=r"Cell \d+.*tangled.*smaller size"):
            vem.generate.gmsh(geometry, 0.5, curved=True)
        mesh = vem.generate.gmsh(geometry, 0.1, curved=True)
    assert area(mesh) == pytest.approx(np.pi * (1 - 0.97**2), abs=1e-12)

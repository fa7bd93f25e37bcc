"""Gmsh's simplices, and the duals and agglomerates of any mesh."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import skfem
from hypothesis import given
from numpy.testing import assert_allclose

import skfem_vem as vem
from skfem_vem import generate
from tests.io.files import sizes
from tests.manufactured import patch_error
from tests.meshes import SQUARE, U, any_mesh, assert_valid, boundary_length, seeds
from tests.solids import any_solid, assert_valid_solid, boundary_area, quietly

HOLES = [np.multiply(SQUARE, 0.5) + np.array(shift) for shift in [(2.25, 2), (0.25, 0.25)]]


def named_at_random(mesh, random):
    cells = random.integers(mesh.nelements, size=3)
    names = {"cuts": random.integers(mesh.nfacets, size=3), "rim": mesh.facets_around(cells)}
    return mesh.with_boundaries(names).with_subdomains({"inlay": cells})


def assert_same_names(mesh, other):
    for kind in ("boundaries", "subdomains"):
        assert sizes(other, kind) == pytest.approx(sizes(mesh, kind))
    assert other.measures.sum() == pytest.approx(mesh.measures.sum())
    assert boundary_area(other) == pytest.approx(boundary_area(mesh))
    rim = other.boundaries["rim"]
    flux = other.facet_measures * (other.facet_centroids * other.facet_normals).sum(axis=0)
    enclosed = (flux[np.asarray(rim)] * (1 - 2 * rim.ori)).sum() / mesh.dim()
    assert enclosed == pytest.approx(sizes(mesh, "subdomains")["inlay"])


@given(seeds)
def test_dual_keeps_shape_names_and_interfaces(seed):
    random = np.random.default_rng(seed)
    mesh = any_mesh(random)
    mesh = named_at_random(vem.from_skfem(mesh.triangulated()[0]) if seed % 2 else mesh, random)
    dual = generate.dual(mesh)
    assert_valid(dual)
    assert_same_names(mesh, dual)


def test_dual_of_triangles_is_hexagons():
    ticks = np.linspace(0, 1, 5)
    dual = generate.dual(vem.from_skfem(skfem.MeshTri.init_tensor(ticks, ticks)))
    interior = np.setdiff1d(np.arange(25), dual.f2t[0, dual.boundary_facets()])
    assert [len(dual.cell(i)) for i in interior] == [6] * 9
    assert_allclose(dual.measures[interior], 1 / 16)


def test_a_slit_stays_open():
    points = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)]
    mesh = vem.MeshPolygon(points, [[0, k, k + 1] for k in range(1, 5)], weld=False).refined()
    for result in (generate.dual(mesh), generate.agglomerate(mesh, 3)):
        assert boundary_length(result) == pytest.approx(2 + 4 * 2**0.5)
        assert patch_error(result, 2) < 1e-10


@pytest.mark.parametrize("dim", [2, 3])
@given(seeds)
def test_agglomerates_keep_shape_names_and_interfaces(dim, seed):
    random = np.random.default_rng(seed)
    mesh = any_mesh(random).refined() if dim == 2 else any_solid(random).refined([0])
    mesh = named_at_random(mesh, random).with_data(cell_data={"x": mesh.centroids.T})
    count = int(random.integers(1, mesh.nelements + 1))
    joined = quietly(lambda: generate.agglomerate(mesh, count, seed=seed))
    (assert_valid if dim == 2 else assert_valid_solid)(joined)
    assert_same_names(mesh, joined)
    assert_allclose(joined.cell_data["x"], joined.centroids.T, atol=1e-12)


def test_agglomerates_by_count_and_by_label():
    mesh = generate.squares(12)
    joined = generate.agglomerate(mesh)
    assert joined.nelements == 36
    assert joined.measures.max() <= 1.5 / 36 + 1e-12
    halves = generate.agglomerate(mesh, mesh.centroids[0] < 0.25)
    assert_allclose(halves.measures, [0.25, 0.75])
    # A ring is no polygon, so it stays in two parts.
    assert generate.agglomerate(generate.squares(3), np.arange(9) == 4).nelements == 3
    with pytest.warns(vem.MeshWarning, match="only 3 cells"):
        generate.agglomerate(generate.squares(3).with_subdomains({"core": [4]}), 1)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1, 5e6)])
def test_outline_with_holes(gmsh, scale, shift):
    outline, *holes = (scale * np.array(ring) + shift for ring in (U, *HOLES))
    mesh = generate.gmsh(outline, 0.25 * scale, holes=holes)
    assert mesh.measures.sum() / scale**2 == pytest.approx(6.5)
    assert np.median(mesh.facet_measures) / scale == pytest.approx(0.25, rel=0.1)
    lengths = {name: size / scale for name, size in sizes(mesh, "boundaries").items()}
    expected = {"outer": 16, "hole_0": 2, "hole_1": 2, "left": 3, "right": 3, "bottom": 3, "top": 2}
    assert lengths == pytest.approx(expected)
    assert (mesh.facet_centroids[0, mesh.boundaries["hole_0"]] - shift > 2 * scale).all()


def test_solid_outline_to_polyhedra(gmsh):
    mesh = generate.agglomerate(generate.gmsh(U, 0.6, holes=HOLES[:1], height=0.5))
    assert mesh.measures.sum() == pytest.approx(6.75 / 2)
    areas = sizes(mesh, "boundaries")
    assert [areas[name] for name in ("outer", "hole_0", "back")] == pytest.approx([8, 1, 6.75])
    assert patch_error(mesh, 2) < 1e-10


def test_sizes(gmsh):
    assert generate.gmsh(SQUARE, 1).nelements == 4
    mesh = generate.gmsh(SQUARE, lambda x: 0.02 + 0.1 * x[0])
    wanted = 0.02 + 0.1 * mesh.facet_centroids[0]
    assert np.median(mesh.facet_measures / wanted) == pytest.approx(1, rel=0.1)
    for size, message in [(0, "positive"), (1e-5, "limit"), (lambda x: -1, "size at")]:
        with pytest.raises(vem.MeshError, match=message):
            generate.gmsh(SQUARE, size)
    with pytest.raises(ZeroDivisionError):
        generate.gmsh(SQUARE, lambda x: 1 / 0)


def test_the_users_state_is_left_alone(gmsh):
    handler = signal.getsignal(signal.SIGINT)
    assert ThreadPoolExecutor().submit(generate.gmsh, SQUARE, 0.5).result().nelements
    assert (signal.getsignal(signal.SIGINT), gmsh.isInitialized()) == (handler, False)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.option.setNumber("Mesh.MeshSizeMax", 7)
        generate.gmsh(SQUARE, 0.5)
        assert (gmsh.model.getCurrent(), gmsh.option.getNumber("Mesh.MeshSizeMax")) == ("mine", 7)
    finally:
        gmsh.finalize()


def test_pygmsh_geometries(gmsh):
    import pygmsh

    with pygmsh.occ.Geometry() as geometry:
        parts = geometry.boolean_fragments(
            *(geometry.add_box((x, 0, 0), (1 + x, 1, 1)) for x in (0, 1))
        )
        for part, name in zip(parts, "ab", strict=True):
            geometry.add_physical(part, name)
        assert sizes(generate.gmsh(geometry, 0.7), "subdomains") == pytest.approx({"a": 1, "b": 2})
    with pygmsh.geo.Geometry() as geometry:
        geometry.add_physical(geometry.add_polygon(SQUARE), "all")
        meshes = [generate.gmsh(geometry, size) for size in (0.5, 0.1, 0.5, lambda x: 0.5)]
    assert [mesh.nelements > 200 for mesh in meshes] == [False, True, False, False]
    assert (meshes[3].nelements, list(meshes[3].subdomains)) == (meshes[0].nelements, ["all"])
    with pytest.raises(vem.MeshError, match="with"):
        generate.gmsh(geometry)
    with pygmsh.geo.Geometry() as geometry:
        polygon = geometry.add_polygon(U[::-1], mesh_size=0.5)
        island = geometry.add_polygon(np.add(SQUARE, 5), mesh_size=0.5)
        geometry.add_physical(polygon.curves[1:3], "some")
        geometry.add_physical(polygon.points[3], "pin")
        geometry.add_physical(island, "island")
        converted = vem.from_meshio(geometry.generate_mesh())
    assert sizes(converted, "boundaries") == pytest.approx({"some": 3})
    assert sizes(converted, "subdomains") == pytest.approx({"island": 1})
    assert converted.centroids[:, converted.subdomains["island"]].min() > 5

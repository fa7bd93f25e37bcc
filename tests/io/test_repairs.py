import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.io.files import sizes
from tests.meshes import SQUARE, boundary_length
from tests.solids import CUBE

HEXAHEDRON = np.array([0, 1, 3, 2, 4, 5, 7, 6])
HANGING = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (1, 1)]


def given(points, *blocks, **data):
    return meshio.Mesh(np.array(points, dtype=float), list(blocks), **data)


def test_a_named_line_keeps_its_length_when_a_vertex_joins_it():
    quads = [[0, 1, 5, 6], [1, 2, 3, 7], [7, 3, 4, 5]]
    source = given(HANGING, ("quad", quads), ("line", [[5, 1]]), cell_sets={"wall": [None, [0]]})
    with pytest.warns(vem.MeshWarning, match="1 hanging"):
        mesh = vem.from_meshio(source)
    assert (boundary_length(mesh), sizes(mesh, "boundaries")) == (8, {"wall": 2})
    for switch in ("weld", "repair"):
        assert boundary_length(vem.from_meshio(source, **{switch: False})) == 12


def test_names_on_either_copy_survive_welding():
    points = np.vstack([CUBE, np.add(CUBE, (1, 0, 0))])
    faces = [[1, 3, 7, 5], [8, 10, 14, 12]]
    sets = {"first": [None, [0]], "second": [None, [1]]}
    source = given(
        points, ("hexahedron", [HEXAHEDRON, HEXAHEDRON + 8]), ("quad", faces), cell_sets=sets
    )
    with pytest.warns(vem.MeshWarning, match="welded 4"):
        mesh = vem.from_meshio(source)
    assert sizes(mesh, "boundaries") == {"first": 1, "second": 1}
    assert mesh.boundaries["first"] == mesh.boundaries["second"]


def test_a_named_face_that_smaller_ones_replace():
    half = np.multiply(CUBE, (1, 1, 0.5))
    points = np.vstack([CUBE, np.add(half, (1, 0, 0)), np.add(half, (1, 0, 0.5))])
    cells = HEXAHEDRON + np.c_[[0, 8, 16]]
    source = given(
        points, ("hexahedron", cells), ("quad", [[1, 3, 7, 5]]), cell_sets={"wall": [None, [0]]}
    )
    with pytest.warns(vem.MeshWarning, match="replaced 1"):
        mesh = vem.from_meshio(source)
    assert mesh.facet_measures[mesh.boundaries["wall"]].tolist() == [0.5, 0.5]


def test_a_warped_face_keeps_its_name_and_its_centre_gets_data():
    points = np.array(CUBE, dtype=float)
    points[7, 2] = 1.2
    source = given(
        points,
        ("hexahedron", [HEXAHEDRON]),
        ("quad", [[4, 5, 7, 6]]),
        cell_sets={"lid": [None, [0]]},
        point_data={"x": points, "id": np.arange(8)},
    )
    with pytest.warns(vem.MeshWarning, match="split 1"):
        mesh = vem.from_meshio(source)
    assert len(mesh.boundaries["lid"]) == 4
    assert_allclose(mesh.point_data["x"], mesh.p.T)
    assert mesh.point_data["id"].dtype.kind == "i"


def test_collapsed_cells():
    source = given(
        SQUARE,
        ("quad", [[0, 1, 1, 0], [0, 1, 2, 2], [0, 2, 3, 3]]),
        cell_data={"k": [[5, 6, 7]]},
        cell_sets={"upper": [[0, 2]]},
    )
    with pytest.warns(vem.MeshWarning, match="removed 1 collapsed"):
        mesh = vem.from_meshio(source)
    assert (mesh.cell_data["k"].tolist(), mesh.subdomains["upper"].tolist()) == ([6, 7], [1])
    assert "dropped repeated vertices from 2 cells" in mesh.repairs
    with pytest.raises(vem.MeshError, match="Cell 1 repeats a vertex"):
        vem.from_meshio(source, repair=False)
    wedge = vem.from_meshio(given(CUBE, ("hexahedron", [[0, 1, 2, 2, 4, 5, 6, 6]])))
    assert (wedge.measures[0], wedge.nfacets) == (0.5, 5)


@pytest.mark.parametrize(
    ("source", "repair"),
    [
        (given(SQUARE, ("triangle", [[0, 1, 2], [0, 3, 2]])), "turned 1 clockwise cells"),
        (given(CUBE, ("tetra", [[0, 1, 2, 4], [1, 2, 7, 4]])), "turned faces of 1 cells outward"),
    ],
)
def test_orientation(source, repair):
    assert vem.from_meshio(source).repairs == (repair,)
    with pytest.raises(vem.MeshError, match=r"Cell 1 .*repair=False"):
        vem.from_meshio(source, repair=False)


def test_planes_and_surfaces():
    with pytest.warns(vem.MeshWarning, match="x and z"):
        assert vem.from_meshio(given(CUBE, ("quad", [[0, 1, 5, 4]]))).measures == 1
    with pytest.raises(vem.MeshError, match="surface in 3D"):
        vem.from_meshio(given(CUBE, ("quad", [[0, 1, 5, 4], [0, 1, 3, 2]])))
    with pytest.raises(vem.MeshError, match="points and lines"):
        vem.from_meshio(given(CUBE, ("line", [[0, 1]])))


def test_a_named_line_that_is_no_edge_is_reported():
    source = given(
        SQUARE, ("quad", [[0, 1, 2, 3]]), ("line", [[0, 2]]), cell_sets={"cut": [None, [0]]}
    )
    with pytest.warns(vem.MeshWarning, match="1 of the 1 facets of 'cut'"):
        assert not vem.from_meshio(source).boundaries


def test_the_callers_arrays_stay_as_they_are():
    source = given(SQUARE, ("triangle", [[0, 2, 1]]), point_data={"t": np.zeros(4)})
    vem.from_meshio(source)
    assert source.cells[0].data.tolist() == [[0, 2, 1]]
    assert source.points.flags.writeable
    assert source.point_data["t"].flags.writeable


@pytest.mark.parametrize("height", [0, 0.1, 7.3, 1000.1])
@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_a_plane_mesh_in_single_precision_is_plane(height, size):
    mesh, random = vem.generate.squares(2), np.random.default_rng(0)
    z = size * height + np.spacing(np.float32(size * max(height, 1))) * random.integers(-1, 2, 9)
    points, cells = np.column_stack([size * mesh.p.T, z]), [("quad", mesh.t.T)]
    assert vem.from_meshio(meshio.Mesh(points, cells)).measures == pytest.approx([size**2 / 4] * 4)
    points[4, 2] += 2e-3 * size
    with pytest.raises(vem.MeshError, match="surface in 3D"):
        vem.from_meshio(meshio.Mesh(points, cells))


@pytest.mark.parametrize("is_copy", [False, True])
def test_a_collapsed_polyhedron_is_removed(is_copy):
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    points = [(x, y, z) for z in (0, 1, 1, 2) for x, y in square]
    levels = np.arange(16).reshape(4, 4)[[0, 1, 1 + is_copy, 3]]
    given = meshio.Mesh(
        points, [("hexahedron", np.hstack([levels[:-1], levels[1:]]))], cell_data={"k": [[1, 2, 3]]}
    )
    with pytest.warns(vem.MeshWarning, match="removed 1 collapsed"):
        mesh = vem.from_meshio(given)
    assert (mesh.nfacets, mesh.cell_data["k"].tolist()) == (11, [1, 3])
    with pytest.raises(vem.MeshError, match="Cell 1 has collapsed"):
        vem.from_meshio(given, repair=False)

"""Files that Gmsh exports, and the forms of Fluent, OpenFOAM, MFEM and SU2 that no sample has."""

import re

import meshio
import numpy as np
import pytest
import pyvista
import scipy.io
from numpy.testing import assert_allclose
from vtkmodules.vtkIOHDF import vtkHDFWriter

import skfem_vem as vem
from tests.io.binary_files import CELLS, COTTAGE, cell_array
from tests.io.files import FOLDER, edited, load_quietly, sizes, summary
from tests.manufactured import patch_error


def export(gmsh, paths, dim, order):
    """Mesh two boxes or squares with every shape of cell; in 2D a half disc stands on them."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
        gmsh.option.setNumber("Mesh.SaveGroupsOfNodes", 1)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
        occ = gmsh.model.occ
        first = occ.addRectangle(0, 0, 0, 1, 1)
        second = occ.addDisk(0.5, 1, 0, 0.5, 0.5) if dim == 2 else occ.addRectangle(1, 0, 0, 1, 1)
        occ.fragment([(2, first)], [(2, second)])
        if dim == 3:
            occ.extrude(occ.getEntities(2), 0, 0, 1, [1], recombine=True)
            occ.synchronize()
            occ.extrude(occ.getEntitiesInBoundingBox(-0.1, -0.1, 0.9, 1.1, 1.1, 1.1, 2), 0, 0, 1)
        occ.synchronize()
        gmsh.model.mesh.setRecombine(2, 1)
        tags = [tag for _, tag in gmsh.model.getEntities(dim)]
        gmsh.model.addPhysicalGroup(dim, tags[:1], name="steel")
        gmsh.model.addPhysicalGroup(dim, tags[1:], name="glass")
        left = occ.getEntitiesInBoundingBox(-0.01, -1, -1, 0.01, 3, 3, dim - 1)
        gmsh.model.addPhysicalGroup(dim - 1, [tag for _, tag in left], name="left")
        gmsh.model.mesh.generate(dim)
        gmsh.model.mesh.setOrder(order)
        for path in paths:
            gmsh.write(str(path))
    finally:
        gmsh.finalize()


@pytest.mark.parametrize(("dim", "order"), [(2, 1), (2, 2), (3, 1), (3, 2)])
def test_what_gmsh_exports_is_the_mesh_of_its_own_format(gmsh, dim, order, tmp_path):
    # Gmsh has no pyramid for UNV, no curved one for CGNS, and no curved cell at all for SU2.
    suffixes = ["msh", "med", "inp", *["unv"] * (dim == 2), *["su2"] * (order == 1)]
    suffixes += ["cgns"] * (dim + order < 5)
    export(gmsh, [tmp_path / f"a.{suffix}" for suffix in suffixes], dim, order)
    expected, *others = (
        load_quietly(tmp_path / f"a.{suffix}", curved=dim == 2) for suffix in suffixes
    )
    assert len(set(expected.cell_entities[0].sizes)) == 2 * dim - 2
    for suffix, mesh in zip(suffixes[1:], others, strict=True):
        assert_allclose(np.sort(mesh.measures), np.sort(expected.measures), err_msg=suffix)
        assert sizes(mesh, "boundaries")["left"] == pytest.approx(dim - 1), suffix
        if suffix != "su2":
            assert sizes(mesh, "subdomains")["steel"] == pytest.approx(
                sizes(expected, "subdomains")["steel"]
            )


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        (118, "0 01 1 13 3 30 04 14 34 4"),
        (113, "0 01 1 13 3 30 04 15 37 4 45 5 57 7 74"),
        (116, "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74"),
    ],
)
def test_the_nodes_of_parabolic_solids_in_unv_go_round_each_level(kind, path, tmp_path):
    cube = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
    points = [cube[list(map(int, word))].mean(axis=0) for word in path.split()]
    nodes = "".join(f"{k} 1 1 11\n{x} {y} {z}\n" for k, (x, y, z) in enumerate(points, 1))
    element = f"1 {kind} 1 1 1 1 7 {len(points)}\n{' '.join(map(str, range(1, len(points) + 1)))}\n"
    (tmp_path / "a").write_text(f"-1\n781\n{nodes}-1\n-1\n780\n{element}-1\n")
    volume = {118: 1 / 6, 113: 1 / 2, 116: 1}[kind]
    assert load_quietly(tmp_path / "a", repair=False).measures == pytest.approx([volume])


def as_binary(text, precision, order):
    def packed(match):
        index, words = match[1], match[3].split()
        if index == b"10":
            values = np.array(words, dtype=float).astype(f"{order}f{4 * precision - 4}")
        else:
            values = np.array([int(word, 16) for word in words], dtype=f"{order}i4")
        index = b"%d0%b" % (precision, index)
        return b"(%b %b\n(%b)\nEnd of Binary Section   %b)" % (
            index,
            match[2],
            values.tobytes(),
            index,
        )

    return re.sub(rb"\((1[03]) (\([^()]*\))\s*\(([^()]*)\)\)", packed, text)


@pytest.mark.parametrize(("precision", "order"), [(2, "<"), (3, "<"), (3, ">")])
@pytest.mark.parametrize("name", ["cottage.cas", "house.cas"])
def test_binary_fluent(name, precision, order, tmp_path):
    path = edited(tmp_path, name, lambda text: as_binary(text, precision, order))
    assert path.read_bytes().count(b"End of Binary") >= 4
    assert summary(vem.load(path)) == summary(vem.load(FOLDER / name))


def test_fluent_keeps_only_the_leaves_of_an_adapted_mesh(tmp_path):
    (tmp_path / "a.cas").write_text(
        "(2 2)(10 (1 1 6 1)(0 0 1 0 1 1 0 1 0.5 0 0.5 1))"
        "(13 (2 1 2 3 2)(1 2 3 0 3 4 3 0))"
        "(13 (3 3 8 3 2)(1 5 1 0 5 2 2 0 2 3 2 0 3 6 2 0 6 4 1 0 4 1 1 0))"
        "(13 (4 9 9 2 2)(5 6 1 2))(12 (5 1 2 1 3))(12 (6 3 3 20 3))"
        "(58 (3 3 6 5)(2 1 2))(59 (1 2 2 3)(2 3 4 2 6 7))"
    )
    mesh = vem.load(tmp_path / "a.cas")
    assert mesh.measures == pytest.approx([0.5, 0.5])
    assert (sizes(mesh, "boundaries"), sizes(mesh, "subdomains")) == ({"3": 4}, {"5": 1})


def processor_files(mesh, cell):
    """Return what decomposePar would write for a processor with this one cell."""
    faces, vertices = mesh.faces(cell), mesh.cell_entities[0][cell]
    faces.sort(key=lambda face: np.allclose(mesh.p[0, face], 0.5))
    rows = [f"4({' '.join(map(str, np.searchsorted(vertices, face)))})" for face in faces]
    rank = 1 - cell
    lists = {
        "points": [f"({x} {y} {z})" for x, y, z in mesh.p.T[vertices]],
        "faces": rows,
        "owner": [0] * 6,
        "neighbour": [],
        "boundary": [
            "walls {nFaces 5; startFace 0;}",
            f"procBoundary{rank}to{cell} {{nFaces 1; startFace 5;}}",
        ],
        "pointProcAddressing": vertices,
        "cellProcAddressing": [cell],
    }
    return {name: f"{len(v)}\n(\n{chr(10).join(map(str, v))}\n)\n" for name, v in lists.items()}


@pytest.mark.parametrize("layout", ["apart", "collated", "collated without inner headers"])
def test_a_decomposed_openfoam_case_is_put_together(layout, tmp_path):
    mesh = vem.generate.cubes(2).restrict(lambda x: (x[1] < 0.5) & (x[2] < 0.5))
    parts, header = [processor_files(mesh, cell) for cell in (1, 0)], "FoamFile { format ascii; }\n"
    for name in parts[0]:
        files = {f"processor{k}": header + part[name] for k, part in enumerate(parts)}
        if layout != "apart":
            texts = [header * (layout == "collated") + parts[0][name], parts[1][name]]
            outer = "FoamFile { format binary; class decomposedBlockData; data.format ascii; }\n"
            files = {
                "processors2": outer + "".join(f"// Processor\n{len(t)}\n({t})\n" for t in texts)
            }
        for folder, text in files.items():
            (place := tmp_path / folder / "constant" / "polyMesh").mkdir(
                parents=True, exist_ok=True
            )
            (place / name).write_bytes(text.encode())
    whole = vem.load(tmp_path, repair=False)
    assert_allclose(whole.centroids, mesh.centroids)
    assert (whole.nfacets, sizes(whole, "boundaries")) == (11, {"walls": 2.5})
    if layout == "apart":
        (tmp_path / "processor1").rename(tmp_path / "lost")
        with pytest.raises(vem.MeshError, match="procBoundary0to1, but only 1"):
            vem.load(tmp_path)


def test_mfem_with_hanging_vertices(tmp_path):
    (tmp_path / "a").write_text(
        "MFEM NC mesh v1.0\ndimension\n2\nelements\n7\n-1 1 3 3 2 3 4 5\n0 2 3 0 1 4 5 2\n"
        "0 1 3 0 0 6 10 9\n0 1 3 0 6 1 7 10\n0 1 3 0 10 7 2 8\n0 1 3 0 9 10 8 3\n-1 0 -1\n"
        "boundary\n1\n3 1 4 5\nvertex_parents\n5\n10 6 8\n6 0 1\n7 1 2\n8 2 3\n9 0 3\n"
        "coordinates\n6\n2\n0 0\n1 0\n1 1\n0 1\n2 0\n2 1\nmfem_mesh_end\n"
    )
    mesh = vem.load(tmp_path / "a")
    assert mesh.measures.tolist() == [1, 0.25, 0.25, 0.25, 0.25]
    assert mesh.cell_entities[0].sizes[0] == 5
    assert patch_error(mesh, 2) < 1e-10


@pytest.mark.parametrize("ordering", [0, 1])
def test_mfem_with_nodes_in_place_of_vertices(ordering, tmp_path):
    points = np.vstack([COTTAGE[:, :2], np.zeros((7, 2))])
    values = "\n".join(map(str, (points if ordering else points.T).ravel()))
    space = "nodes\nFiniteElementSpace\nFiniteElementCollection: H1_2D_P2\nVDim: 2\n"
    space += f"Ordering: {ordering}\n"
    text = (FOLDER / "cottage.mesh").read_text().split("2\n0.0 0.0")[0] + space + values
    (tmp_path / "a").write_text(text)
    with pytest.warns(vem.MeshWarning, match=r"only the corners of the second-order cells\."):
        assert vem.load(tmp_path / "a", curved=True).measures.tolist() == [1, 0.25]
    (tmp_path / "a").write_text(text.replace("H1_2D", "L2_T1_2D"))
    with pytest.raises(vem.MeshError, match="periodic mesh, are not supported"):
        vem.load(tmp_path / "a")


def test_zones_of_su2(tmp_path):
    first = (FOLDER / "cottage.su2").read_text()
    second = re.sub(r"(?m)^([01])\.([05]) ", r"1\1.\2 ", first)
    (tmp_path / "a").write_text(f"NZONE= 2\nIZONE= 1\n{first}IZONE= 2\n{second}")
    mesh = vem.load(tmp_path / "a")
    assert sizes(mesh, "subdomains") == {"zone 1": 1.25, "zone 2": 1.25}
    assert sizes(mesh, "boundaries")["ground"] == 2


def test_lymph(tmp_path):
    cells = cell_array([np.array([cell], dtype=np.uint8) + 1 for cell in CELLS])
    fields = {"coord": COTTAGE[:, :2], "connectivity": cells, "id": np.uint8([[4], [2]])}
    fields |= {"connectivity_bc": np.uint8([[1, 2], [3, 5]]), "bc_tag": np.uint8([[7, 8]])}
    scipy.io.savemat(tmp_path / "a.mat", {"region": fields})
    mesh = vem.load(tmp_path / "a.mat")
    assert sizes(mesh, "subdomains") == {"4": 1, "2": 0.25}
    assert sizes(mesh, "boundaries") == pytest.approx({"7": 1, "8": 0.5**0.5})


def test_french_fvca6(tmp_path):
    path = edited(tmp_path, "house.msh", lambda text: text.replace(b"Vertices", b"Sommets"))
    assert b"Sommets" in path.read_bytes()
    assert summary(vem.load(path)) == summary(vem.load(FOLDER / "house.msh"))


def test_a_physical_name_ends_at_its_closing_quote(tmp_path):
    names = (
        b'$PhysicalNames\n1\n1 3 "the ground" lower_dimensional_block\n$EndPhysicalNames\n$Nodes'
    )
    path = edited(tmp_path, "cottage41.msh", lambda text: text.replace(b"$Nodes", names))
    assert sizes(vem.load(path), "boundaries") == {"the ground": 1}


@pytest.mark.parametrize("suffix", ["xdmf", "h5m", "hmf", "cgns", "med", "e", "su2", "stl"])
def test_what_meshio_writes(suffix, tmp_path):
    points = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1.0)])
    cells, expected = [("tetra", [[0, 1, 2, 3], [1, 2, 3, 4]])], [1 / 6, 1 / 3]
    if suffix == "stl":
        cells, expected = [("triangle", [[0, 1, 2]])], [1 / 2]
    meshio.write_points_cells(tmp_path / f"a.{suffix}", points, cells)
    assert vem.load(tmp_path / f"a.{suffix}").measures == pytest.approx(expected)


def write_with_vtk(path):
    grid = pyvista.RectilinearGrid([0.0, 1, 3], [0.0, 2], [0.0, 1])
    grid.cell_data["rent"] = [10, 20]
    forms = {"vtm": pyvista.MultiBlock([grid]), "vts": grid.cast_to_structured_grid(), "vtr": grid}
    if path.suffix[1:] in forms:
        forms[path.suffix[1:]].save(path)
    else:  # which the oldest PyVista that we allow cannot write
        writer = vtkHDFWriter()
        writer.SetFileName(str(path))
        writer.SetInputData(grid.cast_to_unstructured_grid())
        writer.Write()


@pytest.mark.parametrize(
    "suffix", ["vtm", *(pytest.param(k, marks=pytest.mark.slow) for k in ("vts", "vtr", "vtkhdf"))]
)
def test_what_vtk_reads_for_us(suffix, tmp_path):
    write_with_vtk(path := tmp_path / f"a.{suffix}")
    mesh = vem.load(path)
    assert (mesh.measures.tolist(), mesh.cell_data["rent"].tolist()) == ([2, 4], [10, 20])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "cause"), [("vtkhdf", "truncated file|is non-HDF"), ("vtr", "Error parsing XML")]
)
def test_vtk_tells_why_it_cannot_read(suffix, cause, tmp_path):
    write_with_vtk(path := tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(vem.MeshError, match=cause):
        vem.load(path)

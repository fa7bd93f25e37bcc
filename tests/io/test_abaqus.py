"""Abaqus's parts, instances, sets and surfaces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.io.files import load_quietly, sizes
from tests.io.trees import HOUSE

NODES = "".join(f"{k}, {x}, {y}, {z}\n" for k, (x, y, z) in enumerate(HOUSE, 1))
CUBE = f"*Node\n{NODES}*Element, type=C3D8R, elset=Set-1\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"
ASSEMBLY = f"""*Part, name=Cube
{CUBE}*End Part
*Part, name=Unused
{CUBE}*End Part
*Assembly, name=Assembly
*Instance, name=A, part=cube
*End Instance
*Instance, name=B, part=Cube
  1., 0., 0.
  1., 0., 0.,  1., 0., 1.,  -90.
*Elset, elset=own
1
*End Instance
*Node, nset=reference
1, 9., 9., 9.
*Nset, nset=floor, instance=A, generate
1, 4
*Nset, nset=floor,
  instance=B
1, 2, 3, 4
*Elset, elset=both
A.Set-1, B.1
*Surface, name=lid
B.set-1, S2
*End Assembly
"""


def load(folder, text, **options):
    (folder / "a.inp").write_text(text)
    return vem.load(folder / "a.inp", **options)


def test_instances_are_placed_and_named(tmp_path):
    mesh = load(tmp_path, ASSEMBLY, weld=False)
    assert_allclose(mesh.centroids.T, [[0.5, 0.5, 0.5], [1.5, -0.5, 0.5]])
    cells = {name: members.tolist() for name, members in mesh.subdomains.items()}
    assert cells == {"A": [0], "B": [1], "A.Set-1": [0], "B.Set-1": [1], "own": [1], "both": [0, 1]}
    assert sizes(mesh, "boundaries") == pytest.approx({"floor": 2, "lid": 1})
    assert_allclose(mesh.facet_centroids[:, mesh.boundaries["lid"]].T, [[1.5, -0.5, 1]])
    assert mesh.p[:, mesh.point_data["reference"]].T.tolist() == [[9, 9, 9]]


def test_a_set_of_nodes_survives_the_welding_of_instances(tmp_path):
    text = ASSEMBLY.replace("-90.", "0.").replace("*Nset, nset=floor,\n", "*Nset, nset=b,\n")
    with pytest.warns(vem.MeshWarning, match="welded 4"):
        assert sizes(load(tmp_path, text), "boundaries") == pytest.approx(
            {"floor": 1, "b": 1, "lid": 1}
        )


@pytest.mark.parametrize(
    ("kind", "nodes", "sides"),
    [
        ("DC3D4", [1, 2, 4, 5], "123 142 243 341"),
        ("C3D5", [5, 6, 7, 8, 9], "1234 152 253 354 451"),
        ("C3D6H", [1, 2, 4, 5, 6, 8], "123 465 1254 2365 3146"),
        ("SC8R", range(1, 9), "1234 5876 1562 2673 3784 4851"),
        ("F3D8", range(1, 10), "1234 5876 1562 2673 3784 4851"),
        ("CAX4", [1, 2, 3, 4], "12 23 34 41"),
    ],
)
def test_the_numbers_of_the_sides(kind, nodes, sides, tmp_path):
    text = f"*NODE\n{NODES}*ELEMENT,TYPE={kind}\n1,{','.join(map(str, nodes))}\n"
    text += "*SURFACE,NAME=free\n1,\n"
    text += "".join(f"*SURFACE,NAME={s}\n1,S{k}\n" for k, s in enumerate(sides.split(), 1))
    mesh = load(tmp_path, text, repair=False)
    assert len(mesh.boundaries["free"]) == mesh.nfacets
    for side in sides.split():
        found = mesh.facet_entities[0].take(mesh.boundaries[side]).values
        assert set(found + 1) == {nodes[int(corner) - 1] for corner in side}


def test_the_sides_of_shells_and_beams(tmp_path):
    text = f"*Node\n{NODES}*Element, type=S4R\n1, 1, 2, 3, 4\n*Element, type=B31\n2, 4, 1, 9\n"
    sides = {"face": "1, SPOS", "edge": "1, E2", "of CalculiX": "1, S4", "beam": "2, S2"}
    mesh = load(tmp_path, text + "".join(f"*Surface, name={k}\n{v}\n" for k, v in sides.items()))
    found = {name: mesh.facet_centroids[0, f].tolist() for name, f in mesh.boundaries.items()}
    assert (found, list(mesh.subdomains)) == (
        {"edge": [1], "of CalculiX": [1], "beam": [0]},
        ["face"],
    )


def test_included_files_and_systems_of_coordinates(tmp_path):
    (tmp_path / "Mesh").mkdir()
    (tmp_path / "Mesh" / "NODES.inp").write_text("1, 1, 0\n2, 2, 0\n")
    (tmp_path / "cells.inp").write_text("*Element, type=CPS4\n1, 1, 2, 3, 4\n")
    mesh = load(
        tmp_path,
        "*System\n5, 0, 0, 5, 1, 0\n*Node, system=C\n*Include, input=Mesh\\nodes.inp\n"
        "3, 2, 90\n4, 1, 90\n*Include, input=cells.inp\n",
    )
    assert_allclose(mesh.p.T, [[5, 1], [5, 2], [3, 0], [4, 0]], atol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Include, input=a.inp", "without end|again and again"),
        ("*Include, input=b.inp", r"line 13: the included file b\.inp is missing"),
        ("*Elset, elset=a\nb", "line 13: 'b' is neither a number nor a set"),
        ("*Node\n9, 0, 0", "Two nodes have the number 9"),
        ("*Part, name=a", "cut short"),
    ],
)
def test_faults_are_named(text, message, tmp_path):
    (tmp_path / "a.inp").write_text(CUBE + text if "Node" not in text else f"{text}\n{CUBE}")
    with pytest.raises(vem.MeshError, match=message):
        load_quietly(tmp_path / "a.inp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Element, type=MASS, elset=m\n2, 9", "1 elements of type MASS"),
        ("*Surface, name=s, type=SEGMENTS\nSTART, 0, 0", "'s' is left out"),
        ("*Elset, elset=e\n1, 5", "such as 5"),
    ],
)
def test_nothing_is_left_out_in_silence(text, message, tmp_path):
    with pytest.warns(vem.MeshWarning, match=message):
        assert np.isclose(load(tmp_path, CUBE + text).measures, 1).all()

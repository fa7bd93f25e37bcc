"""Exodus II, as its specification has it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.io.binary_files import COTTAGE
from tests.io.files import load_quietly, sizes
from tests.io.trees import HOUSE, HOUSE_FACES, write_netcdf

MIXED = {
    "coord": HOUSE.T,
    "eb_prop1": [7, 8, 0],
    "eb_status": [1, 0, 1],
    "eb_names": ["room", "void", ""],
    "connect1": ([np.arange(1, 9)], "hexahedron"),
    "facconn3": ([1, 7, 8, 9, 10], "nfaced"),
    "ebepecnt3": [5],
    "fa_prop1": [1],
    "fbconn1": (np.concatenate(HOUSE_FACES), "NSIDED"),
    "fbepecnt1": list(map(len, HOUSE_FACES)),
    "ss_prop1": [7, 9],
    "ss_names": ["", "toît"],
    "elem_ss1": [1, 1],
    "side_ss1": [5, 6],
    "elem_ss2": [2, 2],
    "side_ss2": [2, 4],
    "ns_prop1": [3],
    "node_ns1": [1, 2, 5, 6],
    "els_prop1": [1],
    "els_names": ["all"],
    "elem_els1": [2, 1],
    "fs_prop1": [4],
    "face_fs1": [2],
    "name_nod_var": ["uX", "uY", "uZ"],
    "vals_nod_var": np.array([HOUSE.T, 2 * HOUSE.T]),
    "name_elem_var": ["rent"],
    "vals_elem_var1eb3": [[20.0], [30.0]],
}


@pytest.mark.parametrize("flavour", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_blocks_sets_and_variables(flavour, tmp_path):
    mesh = vem.load(write_netcdf(tmp_path / "a", MIXED, flavour), repair=False)
    assert sizes(mesh, "subdomains") == pytest.approx({"room": 1, "0": 1 / 3, "all": 4 / 3})
    assert sizes(mesh, "boundaries") == pytest.approx(
        {"7": 2, "toît": 5**0.5 / 2, "3": 1, "face set 4": 1}
    )
    assert_allclose(mesh.point_data["u 1"], 2 * HOUSE)
    assert_allclose(mesh.cell_data["rent 1"], [np.nan, 30])


def test_cdf5_names_its_extra(tmp_path, monkeypatch):
    path = write_netcdf(tmp_path / "a.e", MIXED, "NETCDF3_64BIT_DATA")
    (tmp_path / "netCDF4.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(ImportError, match=r"skfem-vem\[netcdf\]"):
        vem.load(path)


@pytest.mark.parametrize(
    ("kind", "nodes", "sides"),
    [
        ("TETRA", [1, 2, 4, 5], "013 123 032 021"),
        ("PYRAMID5", [5, 6, 7, 8, 9], "014 124 234 043 0321"),
        ("WEDGE", [1, 2, 4, 5, 6, 8], "0143 1254 0352 021 345"),
        ("HEX9", [1, 2, 3, 4, 5, 6, 7, 8, 9], "0154 1265 2376 0473 0321 4567"),
        ("QUAD", [1, 2, 3, 4], "01 12 23 30"),
        ("NSIDED", [1, 2, 3, 4], "01 12 23 30"),
        ("SHELL4", [1, 2, 3, 4], "- - 01 12 23 30"),
        ("TRISHELL", [1, 2, 3], "- - 01 12 20"),
        ("TRI3", [1, 2, 3], "- - 01 12 20"),
        ("TRI3", [1, 2, 3], "01 12 20"),
    ],
)
def test_the_numbers_of_the_sides(kind, nodes, sides, tmp_path):
    sides = dict(enumerate(sides.split(), 1))
    variables = {
        "coord": HOUSE.T,
        "eb_prop1": [99],
        "connect1": ([nodes], kind),
        "ss_prop1": list(sides),
    }
    variables |= {"ebepecnt1": [4]} if kind == "NSIDED" else {}
    for k in sides:
        variables |= {f"elem_ss{k}": [1], f"side_ss{k}": [k]}
    mesh = vem.load(write_netcdf(tmp_path / "a.e", variables), repair=False)
    for k, corners in sides.items():
        if corners == "-":
            assert mesh.subdomains[str(k)].tolist() == [0]
        else:
            found = mesh.facet_entities[0].take(mesh.boundaries[str(k)]).values
            assert set(found + 1) == {nodes[int(corner)] for corner in corners}


def test_a_block_of_edges_does_not_mix_with_the_side_set_of_its_id(tmp_path):
    variables = {"coordx": COTTAGE[:, 0], "coordy": COTTAGE[:, 1], "eb_prop1": [1, 2]}
    variables |= {"connect1": ([[4, 3, 5]], "TRI"), "connect2": ([[4, 3]], "BAR2")}
    variables |= {"ss_prop1": [2], "elem_ss1": [1], "side_ss1": [2]}
    mesh = vem.load(write_netcdf(tmp_path / "a.e", variables))
    assert sizes(mesh, "boundaries") == pytest.approx({"block 2": 1, "2": 0.5**0.5})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"connect1": ([np.arange(1, 9)], "BEX_HEX")}, "'BEX_HEX', which is not supported"),
        ({"connect1": ([np.arange(3, 11)], "HEX")}, "no node 10"),
        ({"ebepecnt3": [2 * 10**9]}, "offsets of the facconn3"),
        ({"side_ss1": [5, 7]}, "'7' has side 7 of element 1"),
        ({"side_ss2": [2, 6]}, "'toît' has a side that element 2 lacks"),
        ({"eb_status": [1, 1, 1]}, "lacks its member 'facconn2'"),
        ({"eb_status": [1, 0, 0]}, "does not list"),
    ],
)
def test_faults_are_named(change, message, tmp_path):
    with pytest.raises(vem.MeshError, match=message):
        load_quietly(write_netcdf(tmp_path / "a.e", MIXED | change))

"""MED. The stored file has four small meshes, which MEDCoupling 9.15 wrote as MED 4.2."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.io.files import FOLDER, sizes

STORED = Path(__file__).parent / "stored" / "medcoupling.med.gz"


def test_groups_fields_and_curved_cells():
    mesh = vem.load(STORED, mesh_name="cottage", curved=True)
    assert mesh.measures == pytest.approx([0.25, 1.2])
    assert sizes(mesh, "subdomains") == pytest.approx({"attic": 0.25, "whole house": 1.45})
    assert sizes(mesh, "boundaries")["roof"] == pytest.approx(2**0.5)
    assert mesh.boundaries["ground"].tolist() == mesh.curved_facets().tolist()
    assert mesh.cell_data["rent 1"].tolist() == [[2, 4], [6, 8]]
    assert_allclose(mesh.point_data["snow"][:5], [np.nan, np.nan, 7, np.nan, 9])


def test_grids_and_prisms():
    grid = vem.load(STORED, mesh_name="grid", repair=False)
    assert grid.measures == pytest.approx([2, 4, 1, 2])
    assert sizes(grid, "subdomains") == pytest.approx({"second": 4})
    assert vem.load(STORED, mesh_name="curvilinear").measures == pytest.approx([1, 3])
    assert vem.load(STORED, mesh_name="prism").measures == pytest.approx([1.5 * 3**0.5])


def test_the_mesh_must_be_chosen_where_there_is_a_choice():
    with pytest.raises(vem.MeshError, match=r"'cottage', .*'prism'; choose one with mesh_name"):
        vem.load(STORED)
    with pytest.raises(vem.MeshError, match="mesh_name is for MED and CGNS"):
        vem.load(FOLDER / "cottage.off", mesh_name="cottage")


def test_the_layout_of_version_2(tmp_path):
    mesh = vem.generate.hexagons(2)
    vem.save(tmp_path / "a.med", mesh)
    with h5py.File(tmp_path / "a.med", "a") as file:
        whole = file["ENS_MAA/mesh"]
        step = whole[next(iter(whole))].name
        for old, new in ((f"{step}/NOE", "NOE"), (f"{step}/MAI", "MAI"), ("/FAS/mesh", "FAS")):
            whole.move(old, new)
        del file[step], whole.attrs["ESP"], whole.attrs["DES"]
    assert sizes(vem.load(tmp_path / "a.med"), "boundaries") == pytest.approx(
        sizes(mesh, "boundaries")
    )

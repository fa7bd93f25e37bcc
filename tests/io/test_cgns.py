"""CGNS, as its specification has it."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.io.files import sizes
from tests.io.trees import HOUSE, HOUSE_FACES, node, region, section, write_cgns, zone

CELLS = [[1, 2, 3, 4, 5, 6], [-1, 7, 8, 9, 10]]


def counted(rows):
    return np.concatenate([[len(row), *row] for row in rows])


def with_offsets(kind, first, rows):
    offsets = np.cumsum([0, *map(len, rows)])
    return section(
        kind, first, first + len(rows) - 1, np.concatenate(rows), ElementStartOffset=offsets
    )


SECTIONS = {
    "version 4": {"cells": with_offsets(23, 11, CELLS), "faces": with_offsets(22, 1, HOUSE_FACES)},
    "version 3": {
        "faces": section(22, 1, 10, counted(HOUSE_FACES)),
        "cells": section(23, 11, 12, counted(CELLS)),
    },
    "parents": {
        "faces": section(
            22, 1, 10, counted(HOUSE_FACES), ParentElements=[[11] * 6 + [12] * 4, [12] + [0] * 9]
        )
    },
    "mixed": {
        "cells": section(20, 11, 12, [17, *range(1, 9), 12, 5, 6, 7, 8, 9]),
        "tiles": section(5, 7, 10, np.ravel(HOUSE_FACES[6:])),
    },
}


def house(sections):
    conditions = {
        "south": region("PointList", [[7]], "FaceCenter", family="roof"),
        "others": region("ElementRange", [8, 10], family="roof"),
        "ground": region("PointRange", [[1], [4]]),
    }
    fields = {
        "GridLocation": node("GridLocation_t", "CellCenter"),
        "rent": node("DataArray_t", [10.0, 20.0]),
    }
    attic = region("PointList", [[12]], "CellCenter", label="ZoneSubRegion_t")
    children = {
        "ZoneBC": node("ZoneBC_t", **conditions),
        "attic": attic,
        "first": node("FlowSolution_t", **fields),
        "second": node("FlowSolution_t", **fields),
    }
    return node("CGNSBase_t", [3, 3], house=zone(HOUSE.T, [[9], [2], [0]], **sections, **children))


def check_house(mesh):
    assert mesh.measures == pytest.approx([1, 1 / 3])
    expected = {"south": 5**0.5 / 4, "others": 3 * 5**0.5 / 4, "roof": 5**0.5, "ground": 1}
    assert {k: v for k, v in sizes(mesh, "boundaries").items() if k != "tiles"} == pytest.approx(
        expected
    )
    assert (mesh.subdomains["house"].tolist(), mesh.subdomains["attic"].tolist()) == ([0, 1], [1])
    assert {k: v.tolist() for k, v in mesh.cell_data.items()} == {
        "rent": [10, 20],
        "rent second": [10, 20],
    }


@pytest.mark.parametrize("name", SECTIONS)
def test_unstructured_zones(name, tmp_path):
    check_house(vem.load(write_cgns(tmp_path / "a", Base=house(SECTIONS[name])), repair=False))


def test_adf_as_the_cgns_library_converts_it():
    check_house(vem.load(Path(__file__).parent / "stored" / "house.adf.gz"))


def block(shift, **children):
    """A left-handed grid of 2 x 3 x 1 cells, with ghosts at both ends of the first axis."""
    z, y, x = np.meshgrid([1.0, 0], np.arange(4.0), shift + np.arange(-1.0, 4), indexing="ij")
    label, data, inner = zone(np.array([x, y, z]), [[3, 4, 2], [2, 3, 1], [0, 0, 0]], **children)
    inner["GridCoordinates"][2]["Rind"] = node("Rind_t", [1, 1, 0, 0, 0, 0])
    return label, data, inner


def test_structured_zones_are_joined(tmp_path):
    conditions = {
        "top": region("PointRange", [[3, 1, 1], [1, 4, 1]], family="plates"),
        "bottom": region("PointRange", [[1, 1, 2], [2, 2, 2]], "KFaceCenter", family="plates"),
        "inlet": region("PointList", [[1, 1, 1], [1, 3, 1]], "IFaceCenter"),
    }
    corner = region("PointRange", [[2, 2, 1], [2, 3, 1]], "CellCenter", label="ZoneSubRegion_t")
    first = block(0, ZoneBC=node("ZoneBC_t", **conditions), corner=corner)
    second = block(2, joints=node("ZoneGridConnectivity_t"))
    mesh = vem.load(write_cgns(tmp_path / "a", Base=node("CGNSBase_t", [3, 3], a=first, b=second)))
    assert mesh.facet_measures[mesh.boundary_facets()].sum() == pytest.approx(38)
    assert sizes(mesh, "boundaries") == pytest.approx(
        {"top": 6, "bottom": 4, "plates": 10, "inlet": 2}
    )
    assert_allclose(
        mesh.centroids[:, mesh.subdomains["corner"]].T, [[1.5, 1.5, 0.5], [1.5, 2.5, 0.5]]
    )
    assert_allclose(mesh.facet_centroids[:, mesh.boundaries["inlet"]].mean(axis=1), [0, 1.5, 0.5])


def test_several_bases_need_a_choice(tmp_path):
    path = write_cgns(
        tmp_path / "a", one=house(SECTIONS["mixed"]), two=node("CGNSBase_t", [3, 3], a=block(0))
    )
    with pytest.raises(vem.MeshError, match="'one', 'two'; choose one with mesh_name"):
        vem.load(path)
    assert vem.load(path, mesh_name="two").nelements == 6


def test_what_is_in_other_files_is_not_followed(tmp_path):
    path = write_cgns(tmp_path / "a", Base=house(SECTIONS["mixed"]))
    with h5py.File(path, "a") as file:
        file["Base/house"].create_group("more")[" link"] = h5py.ExternalLink("grid.cgns", "/")
    with pytest.raises(vem.MeshError, match=r"'more' is a link to 'grid\.cgns'.*not supported"):
        vem.load(path)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda file: file.create_dataset("x", (10**11,), float, chunks=(10,)), "200 times"),
        (lambda file: file.create_dataset("x", (4,), "i1", external="other"), "another file"),
        (lambda file: file.__setitem__("loop", file), "contain themselves"),
        (lambda file: file.create_group("meshes"), "Fluent's HDF5 files are not supported"),
    ],
)
def test_hdf5_that_cannot_be_taken_at_its_word(add, message, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        add(file)
    with pytest.raises(vem.MeshError, match=message):
        vem.load(tmp_path / "a.h5")


def test_a_crash_of_hdf5_is_an_error(tmp_path, monkeypatch):
    path = write_cgns(tmp_path / "a", Base=house(SECTIONS["mixed"]))
    (tmp_path / "h5py.py").write_text("import os; os.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(vem.MeshError, match="crashed"):
        vem.load(path)

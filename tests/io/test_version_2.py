"""Stored files with curves and contacts."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from skfem_vem.io import native
from tests.io.files import sizes

CURVED, CONTACT = (
    Path(__file__).parent / f"stored/version2_{name}.vem" for name in ("curved", "contact")
)


def test_a_curved_mesh_still_opens():
    """A square with a parabola on top and a circle on the right, whose cell 3 was refined."""
    mesh = vem.load(CURVED)
    assert (mesh.nelements, len(mesh.curved_facets())) == (7, 6)
    assert mesh.measures.sum() == pytest.approx(1 + 1 / 12 + (np.pi - 2) / 8, abs=1e-12)
    for each in (mesh, mesh.refined()):
        x, y = each.edge_points(each.boundaries["top"], np.linspace(0, 1, 5))
        assert_allclose(y, 1 + x * (1 - x) / 2, atol=1e-12, rtol=0)
    assert sizes(mesh, "boundaries")["right"] == pytest.approx(np.pi / 8**0.5, abs=1e-12)


def test_a_solution_with_a_contact_still_opens():
    """From 0 on the left to 3 on the right, with a conductance of 1/2 at x = 1/2: the flux is 1."""
    solution, points = vem.load_solution(CONTACT), np.random.default_rng(0).random((2, 20))
    assert_allclose(solution(points), points[0] + 2 * (points[0] > 0.5), atol=1e-12)
    problem = vem.Problem(dirichlet={"left": 0.0, "right": 3.0}, contact={"joint": 0.5})
    assert vem.load_solution(CONTACT, problem).flux("right") == pytest.approx(1)
    assert vem.load(CONTACT).nvertices == 9


def test_only_files_that_need_it_have_version_2(tmp_path):
    mesh, solution = vem.load(CURVED), vem.load_solution(CONTACT)
    for item, version in [
        (mesh, 2),
        (solution, 2),
        (mesh.straightened(), 1),
        (vem.load(CONTACT), 1),
    ]:
        vem.save(tmp_path / "a.vem", item)
        with zipfile.ZipFile(tmp_path / "a.vem") as archive:
            assert json.loads(archive.read("skfem-vem.json"))["version"] == version


DAMAGES = {
    "missing": None,
    "short": lambda a: a[..., :1],
    "empty": lambda a: a[..., :0],
    "scalar": lambda a: a.ravel()[0, ...],
    "another axis": lambda a: a[None],
    "large": lambda a: a + 1000,
    "negative": lambda a: a - 1000,
    "not numbers": lambda a: a * np.nan,
    "complex": lambda a: a + 0j,
    "text": lambda a: a.astype(str),
}


def load_with(path, folder, key, damage):
    arrays, options = native.read(path.read_bytes())
    arrays = {k: damage(v) if k == key else v for k, v in arrays.items() if damage or k != key}
    native.write(folder / "a.vem", arrays, options)
    return vem.load(folder / "a.vem") if options is None else vem.load_solution(folder / "a.vem")


@pytest.mark.parametrize("key", ["arc_ends", "arc_pieces", "arc_intervals", "arc_angles"])
def test_damaged_arcs(key, tmp_path):
    for damage in DAMAGES.values():
        with pytest.raises(vem.MeshError, match="damaged"):
            load_with(CURVED, tmp_path, key, damage)


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("arc_ends", lambda a: np.array([a[0], a[0]])),
        ("arc_ends", lambda a: np.repeat(a[:, :1], a.shape[1], axis=1)),
        ("arc_intervals", lambda a: a[::-1]),
        ("arc_angles", lambda a: -5 * a),  # which tangles cells
    ],
)
def test_arcs_that_do_not_fit_the_cells(key, damage, tmp_path):
    with pytest.raises(vem.MeshError, match="damaged"):
        load_with(CURVED, tmp_path, key, damage)


def test_damaged_contacts(tmp_path):
    for damage in DAMAGES.values():
        with pytest.raises(vem.MeshError, match="damaged"):
            load_with(CONTACT, tmp_path, "cut_facets", damage)

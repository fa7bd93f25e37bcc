"""Public mesh files, which are not part of the project."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import skfem_vem as vem
from tests.io.files import load_quietly, sizes
from tests.manufactured import patch_error

FOLDER = Path(os.environ.get("SKFEM_VEM_CORPUS", "-"))
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="SKFEM_VEM_CORPUS is not set.")
INDEX = json.loads((FOLDER / "index.json").read_text()) if FOLDER.is_dir() else []


def boundary_measure(mesh, given_vertices):
    """Measure as the index does: a warped face by its projection, the sum of its vector areas."""
    facets = mesh.boundary_facets()
    rings = mesh.facet_entities[0].take(facets)
    last = rings.reduce(np.maximum, rings.values)
    faces = np.where(last >= given_vertices, last, mesh.nvertices + facets)
    areas = mesh.facet_measures[facets] * mesh.facet_normals[:, facets]
    return np.linalg.norm([np.bincount(faces, area) for area in areas], axis=0).sum()


@pytest.mark.parametrize("entry", INDEX, ids=lambda entry: entry["file"])
def test_each_file_has_its_figures_and_passes_the_patch_test(entry):
    if "expect" in entry:
        with pytest.raises(vem.MeshError, match="surface in 3D"):
            vem.load(FOLDER / entry["file"])
        return
    mesh = load_quietly(FOLDER / entry["file"])
    assert (mesh.dim(), mesh.nelements) == (entry["dim"], entry["cells"])
    assert mesh.measures.sum() == pytest.approx(entry["measure"], rel=1e-11)
    given = {"fvca6/RandMesh4.msh": 125, "vtk/PentaHexa.vtk": 401}.get(entry["file"], np.inf)
    if entry["boundary_measure"] is not None:
        assert boundary_measure(mesh, given) == pytest.approx(entry["boundary_measure"], rel=1e-11)
    assert patch_error(mesh, 2) < 1e-8


def test_names_are_where_they_belong():
    annulus = vem.load(FOLDER / "gmsh/annulus.msh")
    radii = {
        name: np.unique(np.hypot(*annulus.p[:, annulus.facets[:, facets]]).round(6))
        for name, facets in annulus.boundaries.items()
    }
    assert radii == {"exter": 0.5, "inter": 0.1}
    assert sizes(vem.load(FOLDER / "gmsh/tagged_gmsh4.msh"), "boundaries") == pytest.approx(
        {"tagged": 1.6, "test": 1.6}
    )
    grains = load_quietly(FOLDER / "neper/m3_regularized.tess")
    for name, facets in grains.boundaries.items():
        np.testing.assert_allclose(
            grains.facet_centroids["xyz".index(name[0]), facets], int(name[1])
        )
    assert list(sizes(grains, "boundaries").values()) == pytest.approx([1] * 6)
    for name in (
        "openfoam/wedge",
        "openfoam/binary_column",
        "neper/n50_2d_curved.tess",
        "mat/sutton_voronoi.mat",
    ):
        mesh = vem.load(FOLDER / name)
        named = np.sort(np.concatenate(list(mesh.boundaries.values())))
        np.testing.assert_array_equal(named, mesh.boundary_facets())


# These benchmarks were made to be hard, and their coarse meshes cost degree 1 up to 14%.
may_lock = pytest.mark.filterwarnings("ignore:The solution may be locked")


@may_lock
@pytest.mark.parametrize("test", ["1.1", "1.2", "5"])
@pytest.mark.parametrize("name", [e["file"] for e in INDEX if e["file"].startswith("typ")])
def test_fvca5_problems_converge_with_the_degree(name, test):
    case, mesh = vem.cases.fvca5(test), load_quietly(FOLDER / name)
    errors = [vem.solve(case.problem, mesh, p).error(case.exact).h1 for p in (1, 2, 3)]
    assert errors[2] < errors[1] / 2 < errors[0] / 4


@may_lock
@pytest.mark.parametrize("name", [e["file"] for e in INDEX if e["file"].startswith("fvca6")])
@pytest.mark.slow
def test_fvca6_solution_is_about_as_good_as_the_interpolant(name):
    case, mesh = vem.cases.fvca6(), load_quietly(FOLDER / name)
    errors = []
    for degree in (1, 2):
        solution = vem.solve(case.problem, mesh, degree)
        dofs = solution.basis.dofs_of(case.exact.value)
        errors.append(solution.error(case.exact).h1)
        assert errors[-1] < 2 * vem.Solution(solution.discretization, dofs, []).error(case.exact).h1
    assert errors[1] < errors[0]

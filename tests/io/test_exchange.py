"""Public files of the engineers' formats, which are not part of the project."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.io.files import load_quietly, sizes
from tests.manufactured import patch_error

FOLDER = Path(os.environ.get("SKFEM_VEM_EXCHANGE", "-"))
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="SKFEM_VEM_EXCHANGE is not set.")
INDEX = json.loads((FOLDER / "index.json").read_text()) if FOLDER.is_dir() else []


@pytest.mark.parametrize("entry", INDEX, ids=lambda entry: entry["file"])
def test_each_file_has_its_figures_passes_the_patch_test_and_refines(entry):
    mesh = load_quietly(FOLDER / entry["file"])
    assert (mesh.dim(), mesh.nelements) == (entry["dim"], entry["cells"])
    assert mesh.measures.sum() == pytest.approx(entry["measure"], rel=1e-11)
    assert set(entry["boundaries"]) <= set(mesh.boundaries)
    assert set(entry["subdomains"]) <= set(mesh.subdomains)
    assert patch_error(mesh, 2) < 1e-8
    marked = np.unique(np.linspace(0, mesh.nelements - 1, 12).astype(int))
    fine = mesh.refined(marked)
    assert fine.nelements > mesh.nelements
    assert fine.measures.sum() == pytest.approx(entry["measure"], rel=1e-11)
    for kind in ("boundaries", "subdomains"):
        assert sizes(fine, kind) == pytest.approx(sizes(mesh, kind), rel=1e-10)

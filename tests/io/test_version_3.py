"""Version 3 of the format added a degree for each cell."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.io import native

# x (1 - x) on squares(2), with the degrees 2, 3, 4 and 2.
STORED = Path(__file__).parent / "stored" / "version3_degrees.vem"


def test_the_stored_solution_opens_whole():
    solution, points = vem.load_solution(STORED), np.random.default_rng(0).random((2, 20))
    assert_array_equal(solution.degrees, [2, 3, 4, 2])
    assert_allclose(solution(points), points[0] * (1 - points[0]), atol=1e-13)


def test_only_a_solution_with_degrees_has_version_3(tmp_path):
    solution = vem.load_solution(STORED)
    for item, version in ((solution, 3), (solution.mesh, 1)):
        vem.save(tmp_path / "a.vem", item)
        with zipfile.ZipFile(tmp_path / "a.vem") as archive:
            assert json.loads(archive.read("skfem-vem.json"))["version"] == version


@pytest.mark.parametrize("degrees", [[2, 3, 4], [2, 3, 4, 0], [2, 3, 4, 3], [2.5, 3, 4, 2], None])
def test_damaged_degrees_are_refused(degrees, tmp_path):
    arrays, options = native.read(STORED.read_bytes())
    del arrays["degrees"]
    native.write(
        tmp_path / "a.vem", arrays | ({"degrees": np.array(degrees)} if degrees else {}), options
    )
    with pytest.raises(vem.MeshError):
        vem.load_solution(tmp_path / "a.vem")

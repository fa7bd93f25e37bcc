"""Whatever happens to a file, the result is a valid mesh or a MeshError."""

import gzip
import os
import re

import meshio
import numpy as np
import pytest

import skfem_vem as vem
from tests.io.binary_files import WRITERS
from tests.io.files import FOLDER, NAMES, edited, load_quietly
from tests.meshes import cells_of
from tests.solids import faces_of

COUNT = int(os.environ.get("SKFEM_VEM_EXAMPLES", 30))
WORDS = [
    b"",
    b"0",
    b"1",
    b"2",
    b"-1",
    b"7",
    b"42",
    b"0.5",
    b"1e308",
    b"nan",
    b"x",
    b"9" * 9,
    b"9" * 25,
]


def mutated(data, random):
    lines, at = data.splitlines(keepends=True), random.integers(len(data))
    line = random.integers(len(lines))
    match random.integers(8):
        case 0:
            return data[:at]
        case 1:
            return b"".join(lines[:line] + lines[line + 1 :])
        case 2:
            return b"".join(lines[: line + 1] + lines[random.integers(line + 1) :])
        case 3 | 4:
            return data[:at] + random.bytes(1) + data[at + 1 :]
        case 5:
            return data[:at] + data[at + random.integers(1, 9) :]
    word = random.choice(list(re.finditer(rb"[\d.]+", data)))
    return data[: word.start()] + WORDS[random.integers(len(WORDS))] + data[word.end() :]


def check_mutations(data, write):
    random, refusals = np.random.default_rng(0), 0
    for _ in range(COUNT):
        try:
            mesh = load_quietly(write(mutated(data, random)))
        except vem.MeshError:
            refusals += 1
            continue
        cells = cells_of(mesh) if mesh.dim() == 2 else faces_of(mesh)
        np.testing.assert_allclose(type(mesh)(mesh.p, cells, weld=False).measures, mesh.measures)
    assert refusals


def check_file(path):
    check_mutations(path.read_bytes(), lambda data: (path.write_bytes(data), path)[1])


@pytest.mark.parametrize("name", NAMES)
def test_text(name, tmp_path):
    check_mutations(
        (FOLDER / name).read_bytes(), lambda data: edited(tmp_path, name, lambda _: data)
    )


@pytest.mark.parametrize("name", WRITERS)
def test_binary(name, tmp_path):
    WRITERS[name](tmp_path / "mesh")
    check_file(tmp_path / "mesh")


@pytest.mark.parametrize(
    "name", ["a.vem", "a.vtu", "a.vtk", "a.exo", pytest.param("a.med", marks=pytest.mark.slow)]
)
def test_our_own(name, tmp_path):
    mesh = vem.generate.hexagons(2)
    vem.save(tmp_path / name, mesh.with_boundaries({"rim": mesh.facets_around([0])}))
    check_file(tmp_path / name)


def test_adf(tmp_path):
    (tmp_path / "a").write_bytes(
        gzip.decompress((FOLDER.parent / "stored/house.adf.gz").read_bytes())
    )
    check_file(tmp_path / "a")


@pytest.mark.parametrize(
    "suffix",
    ["inp", "avs", "mesh", "meshb", "nas", "vol", "post", "dat", "mdpa", "msh", "f3grid", "xml"],
)
def test_meshio_formats(suffix, tmp_path):
    name = f"a.{suffix}"
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1.0)]
    meshio.write_points_cells(tmp_path / name, points, [("tetra", [[0, 1, 2, 3], [1, 2, 3, 4]])])
    assert vem.load(tmp_path / name).measures == pytest.approx([1 / 6, 1 / 3])
    check_file(tmp_path / name)

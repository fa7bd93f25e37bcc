"""Files as people really save them, and as they get damaged."""

import bz2
import gzip
import lzma
import re
import tracemalloc
import zipfile

import numpy as np
import pytest

import skfem_vem as vem
from tests.io.files import FOLDER, MEASURES, NAMES, edited, load_quietly, sizes, summary


def comment_for(name):
    if name.endswith((".unv", ".cas")):  # which have none among their numbers
        return b""
    if name.endswith(".vtu"):
        return b"<!-- caf\xe9 -->"
    marks = {"su2": b"%", "inp": b"**"}
    return (
        b"//" if name.startswith("foam") else marks.get(name[-3:], b"#")
    ) + b" caf\xe9 end_header"


VARIANTS = {
    "crlf": lambda data, _: data.replace(b"\n", b"\r\n"),
    "cr": lambda data, _: data.replace(b"\n", b"\r"),
    "bom": lambda data, _: b"\xef\xbb\xbf" + data,
    "utf16": lambda data, _: data.decode().encode("utf-16"),
    "upper": lambda data, name: data if name.endswith(".vtu") else data.upper(),
    "blank": lambda data, _: b"\n" + re.sub(rb"(?<!\\)\n", b" \n\n\t", data),
    "unended": lambda data, _: data.rstrip(),
    "comments": lambda data, name: re.sub(
        rb"(?<!\\)\n", b"\n" + comment_for(name).replace(b"caf", b'"a" caf') + b"\n", data
    ),
    "remarks": lambda data, name: re.sub(rb"(?<=\d)\n", b" " + comment_for(name) + b"\n", data),
    "fortran": lambda data, _: data.replace(b"e+00", b"D+00").replace(b"0.5 ", b"5.0-001 "),
    "gzip": lambda data, _: gzip.compress(data),
    "bzip2": lambda data, _: bz2.compress(data),
    "xz": lambda data, _: lzma.compress(data),
}


@pytest.mark.parametrize("name", NAMES)
def test_clean_file_and_its_variants(name, tmp_path):
    clean = vem.load(FOLDER / name, repair=False)
    assert sorted(clean.measures, reverse=True) == pytest.approx(MEASURES[clean.dim()])
    if "rent" in clean.cell_data:
        assert clean.cell_data["rent"].tolist() == [10, 20]
    for variant, change in VARIANTS.items():
        path = edited(tmp_path, name, lambda data, change=change: change(data, name))
        assert summary(vem.load(path)) == summary(clean), variant


@pytest.mark.parametrize(
    ("name", "boundaries", "subdomains"),
    [
        ("cottage.obj", {"3": 1}, {"1": 1, "2": 0.25}),
        ("cottage22.msh", {"3": 1, "4": 1}, {"1": 1, "2": 0.25, "9": 1.25}),
        ("cottage41.msh", {"3": 1}, {"1": 1, "2": 0.25, "9": 1.25}),
        ("cottage1.msh", {"3": 1}, {"1": 1, "2": 0.25}),
        ("cottage.su2", {"ground": 1, "tin roof": 2**0.5}, {}),
        ("cottage.inp", {"ground": 1, "tin roof": 2**0.5}, {"Room": 1, "attic": 0.25}),
        ("cottage.unv", {"ground": 1, "tin roof": 2**0.5}, {"2": 0.25}),
        (
            "cottage.mesh",
            {"3": 1, "4": 2**0.5, "roof": 2**0.5},
            {"1": 1, "2": 0.25, "whole house": 1.25},
        ),
        ("cottage.cas", {"ceiling": 1, "walls": 3, "12": 2**0.5}, {"room": 1, "attic": 0.25}),
        ("house.cas", {"walls": 5, "roof": 5**0.5}, {"air": 4 / 3}),
        ("cottage.tess", {"y0": 1}, {"1": 1, "2": 0.25}),
        ("house.msh", {}, {"1": 1, "2": 1 / 3}),
        ("foam", {"walls": 5, "roof": 5**0.5}, {"attic": 1 / 3}),
    ],
)
def test_names(name, boundaries, subdomains):
    mesh = vem.load(FOLDER / name)
    assert sizes(mesh, "boundaries") == pytest.approx(boundaries)
    assert sizes(mesh, "subdomains") == pytest.approx(subdomains)


@pytest.mark.parametrize("name", [n for n in NAMES if not re.search("foam|node|ele", n)])
def test_the_content_tells_the_format(name, tmp_path):
    expected = summary(vem.load(FOLDER / name))
    for other in ("mesh", "mesh.msh", "MESH.STL"):
        (tmp_path / other).write_bytes((FOLDER / name).read_bytes())
        assert summary(vem.load(tmp_path / other)) == expected
    with zipfile.ZipFile(tmp_path / "mesh.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(FOLDER / name, f"folder/{name}")
    assert summary(vem.load(tmp_path / "mesh.zip")) == expected


@pytest.mark.parametrize("name", [n for n in NAMES if not re.search("foam/[^p]|ele|inp", n)])
@pytest.mark.parametrize("damage", [b"1.0 1,0", b"1.0 abc"])
def test_a_damaged_number_names_its_line(name, damage, tmp_path):
    data = (FOLDER / name).read_bytes()
    line = data[: data.index(b"1.0 1.0")].count(b"\n") + 1
    with pytest.raises(vem.MeshError, match=f"{name.split('/')[-1]}: line {line}:"):
        vem.load(edited(tmp_path, name, lambda data: data.replace(b"1.0 1.0", damage, 1)))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cottage.typ2", b"3 4 3 5", b"3 4 3 6", "line 11: the index 6 is out of range"),
        ("cottage.typ2", b"volumes\n2", b"volumes\n1", "line 11: .*more numbers"),
        ("cottage.typ1", b"1.0 1.0", b"1.0", "begin at line 5"),
        ("cottage.typ1", b"1.0 1.0", b"1.0 nan", "line 5: .*finite"),
        ("cottage.obj", b"f -2", b"f-2", "line 11: .*space"),
        ("house.node", b"\n2 1.0", b"\n3 1.0", "line 4: .*one after another"),
        ("cottage.off", b"5 2 6", b"5 1 6", "line 9: .*more numbers"),
        ("cottage.off", b"3 3 2 4", b"3 3 2", "line 9: "),
        ("cottage.obj", b"-3/1/1", b"0", "line 11: the index 0"),
        ("cottage22.msh", b"2 2 2 2 40", b"2 2 2 2 41", "line 23: nothing has the number 41"),
        ("cottage22.msh", b"20 1.0", b"10 1.0", "10 was given twice"),
        ("cottage41.msh", b"2 2 2 1", b"2 2 200 1", "line 33: .*type 200"),
        ("cottage.inp", b"1.0, 1.0", b"1.0, abc", "line 6: .*'abc'"),
        ("cottage.inp", b"7, 40, 30, 50", b"7, 40, 30, 51", "line 12: No node has the number 51"),
        ("cottage.inp", b"DC2D3", b"U1", "line 12: elements of type U1 are not supported"),
        ("cottage.inp", b"*Elset,", b"*Elgen,", r"line 14: \*ELGEN is not supported"),
        ("cottage.inp", b"7, S3", b"7, S4", "'tin roof' has a side that element 2 lacks"),
        ("cottage.su2", b"NELEM= 2", b"NELEM= 1", "line 7: .*more numbers"),
        ("cottage.su2", b"5 3 2 4 1", b"5 3 2 5 1", "line 7: the index 5"),
        ("cottage.mesh", b"2 2 3 2 4", b"2 9 3 2 4", "line 10: .*type"),
        ("cottage.mesh", b"MFEM mesh", b"MFEM NURBS mesh", "NURBS meshes are not supported"),
        ("cottage.unv", b"        91", b"       999", "line 25: .*type 999 .*not supported"),
        ("cottage.cas", b"2 5 4 2 0", b"2 5 4 1 0", "faces of cell 0 do not close"),
        ("cottage.cas", b"3 4 1 2", b"3 4 1 g", "line 16: .*'g'"),
        ("house.cas", b"(13 (0 1 a", b"(13 (0 1 b", "line 3: .*11 faces, but 10 follow"),
        ("house.cas", b"(12 (2 1 2", b"(12 (2 1 3", "only 2 of these 3 cells have faces"),
        ("house.ele", b"3 7 4 8", b"3 7 4 9", "house.ele: line 14: "),
        ("house.vtk", b"22 5 4", b"22 6 4", "Cell 1 .*faces is damaged"),
        ("house.vtk", b"0 1 2 3 4 5 6 7", b"0 1 2 3 4 5 6 70", "line 16: .*70"),
        ("house.vtu", b"</Cells>", b"", r"line \d+: the XML"),
        ("house.vtu", b"<VTKFile", b"<!DOCTYPE a [<!ENTITY b 'c'>]><VTKFile", "DOCTYPE"),
        ("foam/owner", b"1\n)", b")", "owner: line 16: "),
    ],
)
def test_damage_is_explained(name, old, new, message, tmp_path):
    with pytest.raises(vem.MeshError, match=message):
        vem.load(edited(tmp_path, name, lambda data: data.replace(old, new, 1)))


@pytest.mark.parametrize("name", NAMES)
def test_no_huge_number_is_taken_at_its_word(name, tmp_path):
    data, refusals = (FOLDER / name).read_bytes(), 0
    vem.load(FOLDER / name)
    counts = list(re.finditer(rb'(?m)(?:^ *|(?<=[a-zA-Z] )|(?<=="))\d+(?![\d.])', data))
    for match in counts[:8]:
        huge = data[: match.start()] + b"900000000" + data[match.end() :]
        tracemalloc.start()
        try:
            load_quietly(edited(tmp_path, name, lambda _, huge=huge: huge))
        except vem.MeshError:
            refusals += 1
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 5e6
    assert refusals


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("fraction", [0, 0.3, 0.5, 0.6])
def test_a_file_that_is_cut_short_is_refused(name, fraction, tmp_path):
    if name in ("cottage.obj", "cottage.inp"):  # have no counts, so can be cut after any line
        fraction /= 2
    with pytest.raises(vem.MeshError):
        vem.load(edited(tmp_path, name, lambda data: data[: int(fraction * len(data))]))


def test_a_compression_bomb_is_refused(tmp_path):
    (tmp_path / "bomb.off.gz").write_bytes(gzip.compress(b"0" * 2**20) * 2**11)
    with pytest.raises(vem.MeshError, match="200 times"):
        vem.load(tmp_path / "bomb.off.gz")


def test_what_is_no_mesh(tmp_path):
    (tmp_path / "notes.txt").write_text("Dear diary")
    (tmp_path / "lone.ele").write_text("1 0")
    for name, message in [
        ("notes.txt", "unknown.*vtu"),
        ("", "OpenFOAM"),
        ("lone.ele", "lone.node"),
    ]:
        with pytest.raises(vem.MeshError, match=message):
            vem.load(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        vem.load(tmp_path / "missing.vtu")


def test_long_files_are_read_across_the_chunks_of_their_words(tmp_path):
    mesh = vem.generate.random_quads(200)
    for name in ("a.off", "a.obj"):
        with pytest.warns(vem.MeshWarning, match="lacks the names"):
            vem.save(tmp_path / name, mesh)
        np.testing.assert_array_equal(vem.load(tmp_path / name).centroids, mesh.centroids)

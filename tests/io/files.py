"""Small files in every format: a square with a roof in 2D, a cube with one in 3D."""

import shutil
import warnings
from pathlib import Path

import skfem_vem as vem

FOLDER = Path(__file__).parent / "samples"
NAMES = sorted(path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*") if path.is_file())
MEASURES = {2: [1, 0.25], 3: [1, 1 / 3]}


def edited(folder, name, edit):
    """Copy the samples, and change the bytes of one."""
    if not (folder / name).exists():
        shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    (folder / name).write_bytes(edit((FOLDER / name).read_bytes().replace(b"\r\n", b"\n")))
    return folder / ("foam" if name.startswith("foam/") else name)


def load_quietly(path, **options):
    with warnings.catch_warnings(action="ignore", category=vem.MeshWarning):
        return vem.load(path, **options)


def sizes(mesh, kind):
    """Return the measure of each named boundary or subdomain."""
    measures = mesh.facet_measures if kind == "boundaries" else mesh.measures
    return {name: float(measures[members].sum()) for name, members in getattr(mesh, kind).items()}


def summary(mesh):
    data = {name.lower(): values.tolist() for name, values in mesh.cell_data.items()}
    names = [
        {k.lower(): v for k, v in sizes(mesh, kind).items()}
        for kind in ("boundaries", "subdomains")
    ]
    return mesh.p.tolist(), mesh.measures.tolist(), names, data

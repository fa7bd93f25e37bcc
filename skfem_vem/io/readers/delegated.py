"""The formats that meshio and VTK read for us, shielded from how they fail."""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from ...errors import MeshError
from ...mesh.raw import RawMesh
from ..meshio_meshes import raw_mesh_of_meshio
from .source import Source
from .trees import run_apart

# The readers that take an open file, and whether it is text to them.
_IS_TEXT = dict.fromkeys(["avsucd", "nastran", "netgen", "permas", "tecplot"], True)
_IS_TEXT |= {"ansys": False, "mdpa": False}
# These use HDF5, which compresses its arrays or keeps them in another file, and can crash.
_WITH_HDF5 = ("xdmf", "hmf", "h5m", "cgns")
_TRIAL = "import sys, meshio; getattr(meshio, sys.argv[1]).read(sys.argv[2])"
_CONVERSION = """
import sys, pyvista
data = pyvista.get_reader(sys.argv[1], force_ext=sys.argv[2]).read()
grid = data.combine() if isinstance(data, pyvista.MultiBlock) else data.cast_to_unstructured_grid()
grid.save(sys.argv[3])
"""


class _Ending(io.BufferedReader):
    """Several of meshio's readers wait for ever for the rest of a file that was cut short."""

    _empty_reads = 0

    def _counted(self, data: bytes) -> bytes:
        self._empty_reads += not data
        if self._empty_reads > 1000:
            raise EOFError("the file ends too soon")
        return data

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(super().read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._counted(super().read1(size))

    def readline(self, size: int | None = -1) -> bytes:
        return self._counted(super().readline(size))


def read_with_meshio(source: Source, formats: list[str]) -> RawMesh:
    """Try the formats in turn. `meshio.read` itself would exit the program."""
    _refuse_what_meshio_misreads(source, formats)
    failures = []
    for name in formats:
        try:
            with warnings.catch_warnings(action="ignore"), _opened(source, name) as file:
                if name in _WITH_HDF5:
                    _try_apart(name, Path(file))
                mesh = import_module(f"meshio.{name.removesuffix('-xml')}").read(file)
        except ImportError as error:
            raise ImportError(f"Reading {name} files needs {error.name}; install it.") from error
        except Exception as error:
            failures.append(f"{name} ({type(error).__name__}: {error!s:.200})")
        else:
            # meshio reserves what a header announces; copying that would really take the memory.
            count = len(mesh.points) + sum(map(len, mesh.cells))
            if name not in _WITH_HDF5 and count > len(source.data):
                raise MeshError(f"The file is too short for the {count:,} items that it announces.")
            return raw_mesh_of_meshio(mesh)
    raise MeshError(f"The file is damaged, or is not {' or '.join(failures)}.")


def _try_apart(name: str, path: Path) -> None:
    """Let another process find out whether the file crashes or hangs HDF5."""
    size = sum(each.stat().st_size for each in [path, *path.parent.glob("*.h5")] if each.exists())
    if run_apart(["-c", _TRIAL, name, str(path)], size).returncode not in (0, 1):
        raise OSError("it crashes the HDF5 library")


def _refuse_what_meshio_misreads(source: Source, formats: list[str]) -> None:
    is_text_stl = formats == ["stl"] and re.match(rb"\s*solid.*\s+facet\s", source.head)
    if is_text_stl and b"endsolid" not in source.text.lower():
        raise MeshError("The file ends without endsolid. Is it cut short?")


@contextlib.contextmanager
def _opened(source: Source, name: str) -> Iterator[Any]:
    is_text = _IS_TEXT.get(name, name == "medit" and source.head.lstrip()[:1].isalpha())
    with _on_disk(source, source.text if is_text else source.data) as path:
        if name not in _IS_TEXT:
            yield str(path)
            return
        with _Ending(io.FileIO(path)) as file:
            yield io.TextIOWrapper(file, encoding="utf-8") if is_text else file


@contextlib.contextmanager
def _on_disk(source: Source, contents: bytes) -> Iterator[Path]:
    """Leave a file in place if possible, since it may refer to others beside it."""
    if contents == source.data and not source.is_packed:
        yield source.path
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(source.name).name)
        path.write_bytes(contents)
        yield path


def converted_by_vtk(source: Source, suffix: str) -> Source:
    """Convert to an unstructured grid in another process, which VTK is free to crash."""
    with _on_disk(source, source.data) as path, tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "grid.vtu")
        command = [
            sys.executable,
            "-P",
            "-c",
            _CONVERSION,
            str(path.resolve()),
            suffix,
            str(target),
        ]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if run.returncode or re.search("ERR|Error", run.stderr):
            raise MeshError(f"VTK cannot read the file: {_cause_in(run.stderr):.300}")
        return Source(target)


def _cause_in(log: str) -> str:
    """HDF5 reports the cause last, VTK first, and Python in its last line."""
    log = re.sub(r"\x1b\[\d*m", "", log)
    of_hdf5 = re.findall(r"(?m)^ +#\d+: .*?\(\): (.*)", log)
    of_vtk = re.findall(r"ERR\| (?:\w* ?\(\w+\): )?(.*)", log)
    return [*of_hdf5[-1:], *of_vtk[:1], *log.strip().splitlines()[-1:], "it crashed"][0]

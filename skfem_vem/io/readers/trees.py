"""Files of named arrays, in HDF5 or netCDF, as trees in memory."""

import io
import json
import subprocess
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices, Numbers
from .source import decoded, unpacking_limit

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_DATA = np.zeros(0, dtype=np.intp)


@dataclass(eq=False)
class Node:
    """A group or an array. What is missing or of the wrong kind raises a `MeshError`."""

    name: str
    attributes: dict[str, Any] = field(default_factory=dict)
    data: Numbers = field(default_factory=lambda: _NO_DATA)
    children: dict[str, "Node"] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.children

    def __iter__(self) -> Iterator["Node"]:
        return iter(self.children.values())

    def __getitem__(self, name: str) -> "Node":
        if name not in self.children:
            raise MeshError(f"{self.name!r} lacks its member {name!r}.")
        return self.children[name]

    def get(self, name: str) -> "Node":
        """Return the member, or else an empty one."""
        return self.children.get(name) or Node(name)

    def number(self, attribute: str, default: int | None = None) -> int:
        if not isinstance(value := self.attributes.get(attribute, default), int):
            raise MeshError(f"{self.name!r} lacks the whole number {attribute!r}.")
        return value

    def word(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    def integers(self, count: int | None = None) -> Indices:
        return self._checked("iu", count).astype(np.intp)

    def reals(self, count: int | None = None) -> Floats:
        with np.errstate(invalid="ignore"):  # damaged data may hold signalling NaNs
            return self._checked("iuf", count).astype(float)

    def table(self, width: int) -> Indices:
        if width < 1 or self.data.size % width:
            raise MeshError(
                f"The {self.data.size} numbers of {self.name!r} make no rows of {width}."
            )
        return self.integers().reshape(-1, width)

    def texts(self, width: int | None = None) -> list[str]:
        """Return the rows of an array of characters. Junk may follow a NUL."""
        data = self.data.tobytes()
        width = width or len(data) // max(len(np.atleast_1d(self.data)), 1) or 1
        rows = (data[start : start + width] for start in range(0, len(data), width))
        return [decoded(row.partition(b"\0")[0]).strip() for row in rows]

    def _checked(self, kinds: str, count: int | None) -> Numbers:
        if self.data.dtype.kind not in kinds:
            raise MeshError(f"{self.name!r} holds values of the wrong type, {self.data.dtype}.")
        if count not in (None, self.data.size):
            raise MeshError(f"{self.name!r} holds {self.data.size:,} values, not {count:,}.")
        return self.data.ravel()


def is_hdf5(data: bytes) -> bool:
    """A block of the user's own may come first."""
    return any(data.startswith(HDF5_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096))


def tree_of(data: bytes) -> Node:
    return _classic_netcdf(data) if data[:4] in (b"CDF\x01", b"CDF\x02") else _read_apart(data)


def _classic_netcdf(data: bytes) -> Node:
    """SciPy reads this in Python, and takes only the bytes that are there."""
    from scipy.io import netcdf_file

    def attributes(owner: Any) -> dict[str, Any]:
        return {
            name: decoded(value) if isinstance(value, bytes) else np.asarray(value).tolist()
            for name, value in owner._attributes.items()
        }

    try:
        with warnings.catch_warnings(action="ignore"), netcdf_file(io.BytesIO(data)) as file:
            nodes = {k: Node(k, attributes(v), v.data) for k, v in file.variables.items()}
            return Node("The file", attributes(file), children=nodes)
    except Exception as error:
        raise MeshError(f"The netCDF file is damaged or cut short ({error!s:.200}).") from error


def _read_apart(data: bytes) -> Node:
    """Damage can crash or hang the HDF5 and netCDF libraries, so they get their own process."""
    script = Path(__file__).with_name("tree_dump.py")
    run = run_apart([str(script), str(unpacking_limit(len(data)))], len(data), data)
    if run.returncode:
        lines = run.stderr.decode(errors="replace").strip().splitlines() or ["it crashed"]
        if lines[-1].startswith("ImportError: "):
            raise ImportError(lines[-1].removeprefix("ImportError: "))
        if lines[-1].startswith("Unsupported: "):
            raise MeshError(lines[-1].removeprefix("Unsupported: "))
        raise MeshError(f"The file is damaged or cut short ({lines[-1]:.300}).")
    stream, nodes = io.BytesIO(run.stdout), list[Node]()
    while line := stream.readline():
        parent, name, attributes, has_data = json.loads(line)
        values = np.load(stream, allow_pickle=False) if has_data else _NO_DATA
        nodes.append(Node(name, attributes, values))
        if parent is not None:
            nodes[parent].children[name] = nodes[-1]
    return nodes[0]


def run_apart(
    arguments: list[str], size: int, given: bytes = b""
) -> "subprocess.CompletedProcess[bytes]":
    """Run Python on a file of this size, for a minute and a second for each megabyte."""
    command, seconds = [sys.executable, "-P", *arguments], 60 + size / 1e6
    try:
        return subprocess.run(command, input=given, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise MeshError(
            f"Reading was given up after {seconds:.0f} s. Is the file damaged?"
        ) from None

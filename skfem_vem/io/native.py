"""Our own format, .vem: a zip archive of a JSON header and NumPy arrays. It holds no code."""

import io
import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh.packing import Arrays
from .readers.source import NATIVE_HEADER, UNPACKING_ERRORS

VERSION = 3
# The arrays that later versions added. A file says the lowest version that has all of its own, so
# that as many releases as possible open it.
_SINCE = {"arc_ends": 2, "cut_facets": 2, "degrees": 3}


def write(path: Path, arrays: Arrays, options: dict[str, Any] | None) -> None:
    """Users' names go into the header; the members of the archive are numbered."""
    version = max(_SINCE.get(name, 1) for name in arrays)
    header = {"version": version, "arrays": list(arrays), "solution": options}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(NATIVE_HEADER), json.dumps(header, indent=1))
        for number, values in enumerate(arrays.values()):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, (2, 0), allow_pickle=False)


def read(data: bytes) -> tuple[Arrays, dict[str, Any] | None]:
    """Return the arrays, and the options of the solution if there is one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(member.compress_type for member in archive.infolist()):
                raise ValueError("its members are compressed")
            header = json.loads(archive.read(NATIVE_HEADER))
            if header["version"] not in range(1, VERSION + 1):
                raise MeshError(
                    f"The file has format version {header['version']!r:.20}, but this release "
                    f"reads up to {VERSION}. Upgrade skfem-vem."
                )
            arrays = {
                str(key): _array(archive.read(f"{k}.npy")) for k, key in enumerate(header["arrays"])
            }
            return arrays, header["solution"]
    except MeshError:
        raise
    except (*UNPACKING_ERRORS, KeyError, TypeError) as error:
        raise MeshError(f"The file is damaged or cut short ({error}).") from None


def _array(data: bytes) -> Any:
    """Unlike `numpy.load`, allocate nothing on the word of the header."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, is_fortran, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.kind not in "biufcU":
        raise ValueError(f"it holds an array of {dtype}")
    values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return values.reshape(shape, order="F" if is_fortran else "C").astype(dtype.newbyteorder("="))

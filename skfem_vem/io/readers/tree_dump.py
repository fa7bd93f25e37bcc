"""A script that turns an HDF5 or CDF-5 file on its input into JSON lines and NumPy arrays.

It imports nothing of the package, so that it starts quickly.
"""

import io
import json
import sys
from typing import Any, NoReturn

import numpy as np

_DEEPEST = 32


def _refuse(reason: str) -> NoReturn:
    sys.exit(f"Unsupported: {reason}")


class _Dump:
    def __init__(self, budget: int) -> None:
        self._budget, self._count = budget, 0

    def spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            _refuse("The arrays would take over 200 times the file's size, which is the limit.")

    def write(self, parent: int | None, name: str, attributes: Any, data: Any = None) -> int:
        self.spend(256)
        plain = {_plain(key): _plain(value) for key, value in attributes.items()}
        record = [parent, _plain(name), plain, data is not None]
        stream = io.BytesIO()
        stream.write(json.dumps(record).encode() + b"\n")
        if data is not None:
            np.save(stream, np.asarray(data).view(data.dtype.str), allow_pickle=False)
        sys.stdout.buffer.write(stream.getbuffer())
        self._count += 1
        return self._count - 1

    def group(self, parent: int | None, name: str, group: Any, depth: int = 0) -> None:
        import h5py

        if depth > _DEEPEST:
            raise ValueError("its groups contain themselves")
        number = self.write(parent, name, group.attrs)
        for key in group:
            if isinstance(link := group.get(key, getlink=True), h5py.ExternalLink):
                self.write(number, key, {"elsewhere": link.filename})
            elif isinstance(item := group[key], h5py.Group):
                self.group(number, key, item, depth + 1)
            elif isinstance(item, h5py.Dataset) and item.dtype.base.kind in "iufS" and item.size:
                if item.external or item.is_virtual:
                    _refuse(f"{key!r} is stored in another file, which is not supported.")
                self.spend(item.size * item.dtype.itemsize)
                # The lists of dimension scales are references, which HDF5 is worst at checking.
                attributes = {k: item.attrs[k] for k in item.attrs if not k.endswith("_LIST")}
                self.write(number, key, attributes, item[...])

    def netcdf(self, data: bytes) -> None:
        try:
            import netCDF4
        except ImportError:
            sys.exit("ImportError: CDF-5 files need netCDF4: pip install 'skfem-vem[netcdf]'.")
        file = netCDF4.Dataset("given", memory=data)
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        root = self.write(None, "The file", file.__dict__)
        for name, variable in file.variables.items():
            self.spend(int(np.prod(variable.shape, dtype=float)) * variable.dtype.itemsize)
            self.write(root, name, variable.__dict__, variable[...])


def _plain(value: Any) -> Any:
    """Return a single number or text; nothing else is needed of attributes."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.partition(b"\0")[0].decode(errors="replace")
    return value if isinstance(value, int | float | str) else None


def main() -> None:
    data, dump = sys.stdin.buffer.read(), _Dump(int(sys.argv[1]))
    if data.startswith(b"CDF"):
        dump.netcdf(data)
    else:
        import h5py

        dump.group(None, "The file", h5py.File(io.BytesIO(data)))


if __name__ == "__main__":
    main()

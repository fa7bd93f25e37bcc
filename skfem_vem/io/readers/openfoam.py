"""OpenFOAM's polyMesh folders. Patches and face zones become boundaries, cell zones subdomains."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...errors import MeshError
from ...mesh.raw import RawMesh
from ...support.arrays import Indices
from ...support.ragged import Ragged
from .openfoam_files import FoamFile, files_in
from .source import Source, errors_in, find_file

_Result = TypeVar("_Result")
# A patch between two processors. If it is part of a cyclic patch, that one's name follows.
_SEAM = re.compile(r"procBoundary(\d+)to(\d+)(?:through(.+))?")


def read(folder: Path) -> RawMesh:
    places = (folder, folder / "polyMesh", folder / "constant" / "polyMesh")
    found = next((place for place in places if place.is_dir() and find_file(place, "owner")), None)
    folders = map(_Folder, [found] if found else _of_processors(folder))
    parts = [_Part(each, k) for each in folders for k in range(len(each.files("owner")) or 1)]
    return parts[0].raw() if found and len(parts) == 1 else _joined(parts)


def _of_processors(case: Path) -> list[Path]:
    for pattern in ("processor[0-9]*", "processors*"):
        if places := list(case.glob(f"{pattern}/constant/polyMesh")):
            return sorted(
                places, key=lambda place: [*map(int, re.findall(r"\d+", place.parts[-3]))]
            )
    raise MeshError("The only folders that hold a mesh are OpenFOAM's; this has no file owner.")


class _Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._files = path, dict[str, list[FoamFile]]()

    def files(self, name: str) -> list[FoamFile]:
        if name not in self._files:
            if (path := find_file(self.path, name)) is None:
                raise MeshError(f"The file {name} is missing.")
            with errors_in(path.name):
                self._files[name] = files_in(Source(path))
        return self._files[name]


class _Part:
    """The mesh of one processor, or the whole."""

    def __init__(self, folder: _Folder, number: int) -> None:
        self._folder, self._number = folder, number

    def has(self, name: str) -> bool:
        return find_file(self._folder.path, name) is not None

    def parsed(self, name: str, parse: Callable[[FoamFile], _Result]) -> _Result:
        files = self._folder.files(name)
        with errors_in(name):
            if self._number >= len(files):
                raise MeshError(f"The part of processor {self._number} is missing.")
            return parse(files[self._number])

    def addresses(self, thing: str, count: int) -> Indices | None:
        name = f"{thing}ProcAddressing"
        return self.parsed(name, lambda file: file.addresses(count)) if self.has(name) else None

    def raw(self) -> RawMesh:
        points = self.parsed("points", FoamFile.points)
        faces = self.parsed("faces", lambda file: file.faces(len(points)))
        count = len(faces)  # also a bound on the number of cells
        owners, neighbors = (
            self.parsed(name, lambda file: file.labels(count)) for name in ("owner", "neighbour")
        )
        if len(owners) != count or len(neighbors) > count:
            raise MeshError(
                f"There are {count} faces, {len(owners)} owners, {len(neighbors)} neighbours."
            )
        inner = np.flatnonzero(neighbors >= 0)  # old versions pad the list with -1
        cells = np.concatenate([owners, neighbors[inner]])
        if (owners < 0).any():
            raise MeshError(f"Face {owners.argmin()} has no owner.")
        order = np.argsort(cells, kind="stable")
        rings = faces.take(np.concatenate([np.arange(count), inner])[order]).reversed(
            order >= count
        )
        raw_mesh = RawMesh(points, rings, cells[order])

        named = self.parsed("boundary", lambda file: dict(file.patches(count)))
        if self.has("faceZones"):
            named = self.parsed("faceZones", lambda file: dict(file.zones("face", count))) | named
        if self.has("cellZones"):
            raw_mesh.subdomains = self.parsed(
                "cellZones", lambda file: dict(file.zones("cell", raw_mesh.count))
            )
        raw_mesh.boundaries = {name: faces.take(members) for name, members in named.items()}
        return raw_mesh


def _joined(parts: list[_Part]) -> RawMesh:
    """Put the points and the cells back in the order of the whole mesh, if that is recorded."""
    meshes = [part.raw() for part in parts]
    points = _numbers(
        [part.addresses("point", len(m.points)) for part, m in zip(parts, meshes, strict=True)],
        [len(m.points) for m in meshes],
    )
    cells = _numbers(
        [part.addresses("cell", m.count) for part, m in zip(parts, meshes, strict=True)],
        [m.count for m in meshes],
    )
    coordinates = np.zeros((int(points.values.max(initial=-1)) + 1, 3))
    coordinates[points.values] = np.concatenate([mesh.points for mesh in meshes])
    owners = np.concatenate([cells[k][mesh.ring_cells] for k, mesh in enumerate(meshes)])
    order = np.argsort(owners, kind="stable")
    rings = Ragged.joined([mesh.rings.of(points[k]) for k, mesh in enumerate(meshes)])
    whole = RawMesh(coordinates, rings.take(order), owners[order])
    whole.expects_joins = not all(part.has("pointProcAddressing") for part in parts)
    for k, mesh in enumerate(meshes):
        for name, members in mesh.subdomains.items():
            whole.subdomains[name] = np.union1d(
                whole.subdomains.get(name, owners[:0]), cells[k][members]
            )
        for patch, faces in mesh.boundaries.items():
            if (seam := _SEAM.fullmatch(patch)) and max(int(seam[1]), int(seam[2])) >= len(parts):
                raise MeshError(f"There is a patch {patch}, but only {len(parts)} processors.")
            if name := seam[3] if seam else patch:
                earlier = whole.boundaries.get(name, Ragged.joined([]))
                whole.boundaries[name] = earlier.followed_by(faces.of(points[k]))
    return whole


def _numbers(addresses: list[Indices | None], counts: list[int]) -> Ragged:
    """Return the numbers of each part's items, without gaps; if unknown, one after another."""
    known = [each for each in addresses if each is not None]
    given = np.concatenate(known) if len(known) == len(counts) else np.arange(sum(counts))
    return Ragged.from_sizes(np.unique(given, return_inverse=True)[1], np.array(counts))

"""Write MED 3.3, which all later versions read. Subdomains and boundaries become groups."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh, shapes
from ..mesh.elements import Elements
from ..support.arrays import Indices, Numbers, labels_of
from ..support.ragged import Ragged
from .readers.med import GROUP_WIDTH, OWN_MARK, TYPES
from .standard_cells import ALL_SOLIDS, elements_of, encoded_names, real_columns, with_named_facets

_MESH, _STEP, _NO_PROFILE = "mesh", "-0000000000000000001" * 2, "MED_NO_PROFILE_INTERNAL"
_TIME = {"NDT": -1, "NOR": -1, "PDT": 0.0}
_LONGEST_FIELD, _COMPONENT_WIDTH, _DOUBLE = 64, 16, 6
# The base of a solid runs the other way round than in VTK.
_MIRRORED = {shapes.TETRA: [0, 2, 1, 3], shapes.HEXAHEDRON: [0, 3, 2, 1, 4, 7, 6, 5]}
_MIRRORED |= {shapes.WEDGE: [0, 2, 1, 3, 5, 4], shapes.PYRAMID: [0, 3, 2, 1, 4]}


def write_med(path: Path, mesh: Mesh) -> None:
    import h5py

    elements = with_named_facets(mesh, elements_of(mesh, ALL_SOLIDS))
    families, groups = _families(elements)
    blocks = {
        name: rows
        for name, (shape, size) in TYPES.items()
        if size == shapes.CORNER_COUNTS.get(shape, 0)
        and (rows := np.flatnonzero(elements.shapes == shape)).size
    }
    with h5py.File(path, "w") as file:
        _group(file, "INFOS_GENERALES", MAJ=3, MIN=3, REL=1)
        step = _write_nodes(_group(file, "ENS_MAA"), mesh)
        parent = _group(step, "MAI", CGT=1)
        for name, rows in blocks.items():
            block = _write_block(parent, name, elements, rows)
            _array(block, "NUM", rows + 1)
            _array(block, "FAM", families[rows])
        _write_families(_group(_group(file, "FAS"), _MESH), groups)
        cells = {f"MAI.{name}": rows for name, rows in blocks.items() if rows[0] < mesh.nelements}
        for arrays, places in ((mesh.point_data, {"NOE": slice(None)}), (mesh.cell_data, cells)):
            for name, table in real_columns(arrays).items():
                _write_field(file.require_group("CHA"), name, table, places)


def _families(elements: Elements) -> tuple[Indices, dict[int, list[bytes]]]:
    """Elements that are in the same groups form a family, whose number is negative."""
    names = encoded_names(elements.groups, GROUP_WIDTH, "MED")
    numbers, highest = np.zeros(len(elements.shapes), dtype=np.intp), 0
    for members in elements.groups.values():
        if len(members):
            numbers[members] = highest + 1 + labels_of(numbers[members])
            highest = numbers[members].max()
    families = -np.unique(np.append(numbers, 0), return_inverse=True)[1][:-1]
    groups: dict[int, list[bytes]] = {}
    for name, members in zip(names, elements.groups.values(), strict=True):
        for family in np.unique(families[members]).tolist():
            groups.setdefault(family, []).append(name)
    return families, groups


def _group(parent: Any, name: str, **attributes: Any) -> Any:
    """MED goes through the members of some groups in the order of their creation."""
    return _described(parent.create_group(name, track_order=True), attributes)


def _described(item: Any, attributes: dict[str, Any]) -> Any:
    for key, value in attributes.items():
        if isinstance(value, str):
            item.attrs.create(key, value.encode(), dtype=f"S{len(value.encode()) + 1}")
        else:
            item.attrs[key] = np.int32(value) if isinstance(value, int) else value
    return item


def _array(parent: Any, name: str, table: Numbers) -> None:
    """A table is stored column by column."""
    values = table.T.ravel().astype(float if table.dtype.kind == "f" else np.int32)
    _described(parent.create_dataset(name, data=values), {"CGT": 1, "NBR": len(table)})


def _write_nodes(meshes: Any, mesh: Mesh) -> Any:
    dim, next_step = mesh.dim(), {"NXT": -1, "NXI": -1}
    axes = "".join(axis.ljust(_COMPONENT_WIDTH) for axis in "xyz"[:dim])
    texts = {"DES": OWN_MARK, "NOM": axes, "UNI": " " * len(axes), "UNT": ""}
    whole = _group(meshes, _MESH, DIM=dim, ESP=dim, REP=0, SRT=0, TYP=0, **texts, **next_step)
    step = _group(whole, _STEP, CGT=1, PVT=-1, PVI=-1, **_TIME, **next_step)
    _array(_group(step, "NOE", CGT=1, CGS=1, PFL=_NO_PROFILE), "COO", mesh.p.T)
    return step


def _write_block(parent: Any, name: str, elements: Elements, rows: Indices) -> Any:
    shape, size = TYPES[name]
    code = 100 * shapes.DIMENSIONS[shape] + (size or 200)
    block = _group(parent, name, CGT=1, CGS=1, GEO=code, PFL=_NO_PROFILE)
    if size:
        _array(block, "NOD", elements.nodes.stack(rows)[:, _MIRRORED.get(shape, slice(None))] + 1)
        return block
    rings: Ragged = elements.nodes.take(rows)
    if shape == shapes.POLYHEDRON:
        assert elements.faces is not None
        rings, owners = elements.faces
        _array(block, "IFN", np.append(np.searchsorted(owners, rows), len(owners)) + 1)
    _array(block, "NOD", rings.values + 1)
    _array(block, "INN", rings.offsets + 1)
    return block


def _write_families(parent: Any, groups: dict[int, list[bytes]]) -> None:
    _group(parent, "FAMILLE_ZERO", NUM=0)
    of_elements = _group(parent, "ELEME") if groups else None
    for number, names in groups.items():
        listed = _group(_group(of_elements, f"Family_{number}", NUM=number), "GRO", NBR=len(names))
        letters = np.array(names, dtype=f"S{GROUP_WIDTH}").view(np.int8)
        stored = listed.create_dataset("NOM", (len(names),), np.dtype((np.int8, (GROUP_WIDTH,))))
        stored[...] = letters.reshape(-1, GROUP_WIDTH)


def _write_field(fields: Any, name: str, table: Numbers, places: dict[str, Any]) -> None:
    encoded_names([name], _LONGEST_FIELD, "MED")
    if "/" in name or name == "." or name in fields:
        raise MeshError(f"MED cannot call an array {name!r}; its names are unique, and lack '/'.")
    width = table.shape[1]
    blanks = " " * (_COMPONENT_WIDTH * width)
    field = _group(fields, name, MAI=_MESH, NCO=width, TYP=_DOUBLE, NOM=blanks, UNI=blanks, UNT="")
    step = _group(field, _STEP, RDT=-1, ROR=-1, **_TIME)
    for key, rows in places.items():
        entities, values = _group(step, key, GAU="", PFL=_NO_PROFILE), table[rows].astype(float)
        _group(entities, _NO_PROFILE, GAU="", NBR=len(values), NGA=1)["CO"] = values.T.ravel()

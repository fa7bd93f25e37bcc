"""Keep the curves of a mesh beside its `faceted` form, as flat arrays, and get them back."""

import zlib
from collections.abc import Mapping

import numpy as np

from ..errors import MeshError, MeshWarning
from ..support.arrays import Numbers
from ..support.ragged import Ragged
from ..support.reporting import warn
from .base import Mesh
from .packing import unpacked
from .planar.polygon import MeshPolygon

PREFIX = "curves:"
_KEYS = ("counts", "firsts", "ends", "pieces", "intervals", "angles")


def stored_curves(mesh: Mesh, fine: Mesh) -> dict[str, Numbers]:
    """Return nothing for a mesh without curves."""
    if not isinstance(mesh, MeshPolygon) or (arcs := mesh.rings.arcs) is None:
        return {}
    arrays = {key: getattr(arcs, key).ravel() for key in _KEYS[2:]}
    arrays["counts"] = np.array([mesh.nvertices, arcs.angles.shape[1]])
    arrays["firsts"] = mesh.rings.vertices.firsts
    arrays["checksum"] = np.array([_checksum(fine, arrays)])
    return {PREFIX + key: values for key, values in arrays.items()}


def with_stored_curves(fine: Mesh, stored: Mapping[str, Numbers]) -> Mesh:
    """Return the mesh that was faceted; or, if anything has changed since, this with a warning."""
    arrays = {key: np.ravel(stored.get(PREFIX + key, [])) for key in (*_KEYS, "checksum")}
    if not isinstance(fine, MeshPolygon) or arrays["checksum"].tolist() != [
        _checksum(fine, arrays)
    ]:
        warn(
            "The mesh was saved with curved edges, but has been changed since. It now has short "
            "straight edges in their place; mesh.with_curves makes them curved again.",
            MeshWarning,
        )
        return fine
    try:
        (count, terms), rings = arrays["counts"], fine.rings
        firsts = arrays["firsts"].reshape(len(rings))
        entries = Ragged(np.arange(len(rings.tails)), rings.vertices.offsets)
        starts = rings.vertices.reduce(
            np.maximum, entries.values * (rings.tails == firsts[rings.owners])
        )
        entries = entries.keep(rings.tails < count).starting_at(starts)
        mesh = unpacked(
            {
                "points": fine.p[:, :count],
                "rings": rings.tails[entries.values],
                "offsets": entries.offsets,
                "repairs": np.array(fine.repairs, dtype=str),
                "arc_ends": arrays["ends"].reshape(2, -1),
                "arc_pieces": arrays["pieces"],
                "arc_intervals": arrays["intervals"].reshape(2, -1),
                "arc_angles": arrays["angles"].reshape(-1, terms),
            }
        )
    except (TypeError, ValueError) as error:
        raise MeshError(f"The stored curves are damaged ({error}).") from error
    assert isinstance(mesh, MeshPolygon)
    facets = rings.edge_numbers[entries.values[mesh.rings.edge_entries[0]]]
    result = fine.handed_over(mesh, np.arange(fine.nelements), facets)
    return result.with_data({name: values[:count] for name, values in fine.point_data.items()})


def _checksum(fine: Mesh, arrays: Mapping[str, Numbers]) -> int:
    cells = fine.cell_entities[0]
    parts = [fine.p.ravel(), cells.values, cells.offsets, *(arrays[key] for key in _KEYS)]
    return zlib.crc32(np.concatenate(parts).real.astype("<f8").tobytes())

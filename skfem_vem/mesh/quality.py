"""How well a mesh meets the paper's assumptions on regularity."""

from dataclasses import dataclass, fields
from typing import Any, cast

import numpy as np

from ..support.arrays import Floats
from ..support.ragged import Ragged
from .planar.rings import Rings
from .polytopes import Polytopes
from .solid.shells import Shells

_MOST_PIVOTS = 100
_TANGENTS = 33
_MEANINGS = {
    "star_radius": "radius of the ball that sees the whole cell",
    "facet_size": "smallest facet",
    "face_star_radius": "radius of the disc that sees a whole face",
    "edge_size": "shortest edge of a face",
}


@dataclass(frozen=True, eq=False)
class Quality:
    """Ratios for each cell, which the theory assumes to stay above some positive rho.

    This is the result of ``mesh.quality()``. Printing it gives a table, with the worst cells.

    Attributes
    ----------
    star_radius
        The radius of the largest ball that the cell is star-shaped about, over the cell's
        diameter, ``(nelements,)``. It is zero if there is none.
    facet_size
        The diameter of the cell's smallest facet, over its own, ``(nelements,)``.
    face_star_radius, edge_size
        In 3D, the least of the same two ratios among the cell's faces; in 2D, None.
    """

    star_radius: Floats
    facet_size: Floats
    face_star_radius: Floats | None = None
    edge_size: Floats | None = None

    @property
    def _ratios(self) -> dict[str, Floats]:
        ratios = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values for name, values in ratios.items() if values is not None}

    @property
    def rho(self) -> float:
        """The least of all the ratios."""
        return float(min(values.min() for values in self._ratios.values()))

    def __repr__(self) -> str:
        lines = [f"{'relative to the diameter':<44} {'median':>8} {'least':>8}  in cell"]
        lines += [
            f"{_MEANINGS[name]:<44} {np.median(each):>8.2g} {each.min():>8.2g}  {each.argmin()}"
            for name, each in self._ratios.items()
        ]
        if count := np.count_nonzero(self.star_radius == 0):
            return "\n".join([*lines, f"{count} cells are not star-shaped; the theory omits them."])
        return "\n".join([*lines, f"The paper's regularity constant is rho = {self.rho:.2g}."])


def quality(mesh: Polytopes) -> Quality:
    facets = mesh.cell_entities[-1]
    cells, listed = facets.owners, facets.values
    normals = mesh.facet_normals[:, listed] * np.where(mesh.f2t[0, listed] == cells, 1, -1)
    arms = (mesh.facet_centroids[:, listed] - mesh.centroids[:, cells]) / mesh.diameters[cells]
    of_cells = (
        _inscribed_radii(normals, (normals * arms).sum(axis=0), facets),
        facets.reduce(np.minimum, mesh.facet_diameters[listed]) / mesh.diameters,
    )
    if mesh.dim() == 2:
        if (curved := np.flatnonzero(mesh.is_curved_cell)).size:
            of_cells[0][curved] = _curved_star_radii(cast(Any, mesh).rings.take(curved))
        return Quality(*of_cells)
    faces = mesh.facet_entities[0]
    rings, _ = Shells(mesh.p, faces, mesh.f2t, mesh.nelements).flattened(np.arange(len(faces)))
    normals = np.array([rings.vectors[1], -rings.vectors[0]]) / rings.lengths
    arms = rings.points / mesh.facet_diameters[faces.owners]
    of_faces = (
        _inscribed_radii(normals, (normals * arms).sum(axis=0), faces),
        faces.reduce(np.minimum, rings.lengths) / mesh.facet_diameters,
    )
    return Quality(*of_cells, *(facets.reduce(np.minimum, each[listed]) for each in of_faces))


def _curved_star_radii(rings: Rings) -> Floats:
    """The ball must lie behind every tangent of an arc, and not only the one at its middle."""
    offsets, (x, y) = rings.along(np.arange(len(rings.tails)), np.linspace(0, 1, _TANGENTS))
    arms = (rings.spokes(rings.centroids)[..., None] + offsets) / rings.diameters[
        rings.owners, None
    ]
    normals = (np.array([y, -x]) / np.hypot(x, y)).reshape(2, -1)
    rows = Ragged(np.arange(x.size), rings.vertices.offsets * _TANGENTS)
    return _inscribed_radii(normals, (normals * arms.reshape(2, -1)).sum(axis=0), rows)


def _inscribed_radii(normals: Floats, levels: Floats, rows: Ragged) -> Floats:
    """For each row, maximise r such that normal . x + r <= level, by the dual simplex method."""
    dim, count = len(normals), len(rows)
    constraints = np.vstack([normals, np.ones(len(levels))]).T
    # Start from a simplex so large that it never binds.
    start = np.column_stack([np.vstack([-np.eye(dim), np.ones(dim)]), np.ones(dim + 1)])
    bases, bounds = np.tile(start, (count, 1, 1)), np.full((count, dim + 1), 100.0)
    radii, active = np.zeros(count), np.arange(count)
    for _ in range(_MOST_PIVOTS):
        inverses, entries = np.linalg.inv(bases[active]), rows.entries(active)
        optimum = (inverses @ bounds[active, :, None])[:, :, 0]
        slacks = levels[entries.values] - (
            constraints[entries.values] * optimum[entries.owners]
        ).sum(axis=1)
        least = entries.reduce(np.minimum, slacks)
        radii[active] = optimum[:, -1] + least  # what this centre really achieves
        worst = entries.reduce(
            np.maximum, np.where(slacks == least[entries.owners], entries.values, -1)
        )
        active, worst, inverses = (each[least < -1e-12] for each in (active, worst, inverses))
        if not active.size:
            break
        shares = (constraints[worst, None] @ inverses)[:, 0]
        ratios = np.where(shares > 1e-9, (inverses[:, -1] + 1e-13) / shares.clip(1e-9), np.inf)
        leaving = ratios.argmin(axis=1)
        bases[active, leaving], bounds[active, leaving] = constraints[worst], levels[worst]
    return np.where(radii > 1e-12, radii, 0)

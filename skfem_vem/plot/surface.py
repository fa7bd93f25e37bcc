"""What a picture shows, whichever library draws it: coloured triangles, lines and dots."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..data.functions import as_numbers
from ..errors import ProblemError
from ..forms import Basis
from ..mesh import Mesh
from ..mesh.faceting import faceted
from ..space.lattice import Lattice
from ..support.arrays import Floats, Indices, groups
from .canvas import plain

# Triangles smaller than this part of the picture add nothing to it.
_FINEST = 1 / 120
# A logarithmic scale shows no more than this factor.
_LOG_RANGE = 1e6


class FunctionColors:
    """The projection of a dof vector; of a vector field or a complex one, the magnitude."""

    name, is_log = "u", False

    def __init__(self, basis: Basis, x: ArrayLike) -> None:
        self._space, self._coefficients = basis.space, basis.projected(x)
        # Even a linear function needs small triangles, as colours are blended rather than values.
        self.most_parts = 3 * basis.elem.degree + 3

    def on(self, lattice: Lattice) -> Floats:
        values = lattice.values(self._space, self._coefficients)
        is_scalar = values.shape[1] == 1 and not np.iscomplexobj(values)
        return values[:, 0] if is_scalar else np.linalg.norm(values, axis=1)


class CellColors:
    """One value for each cell."""

    most_parts = 1

    def __init__(self, mesh: Mesh, values: ArrayLike, name: str, is_log: bool) -> None:
        values = as_numbers(values, "The values")
        if values.shape != (mesh.nelements,):
            raise ProblemError(
                f"Expected {mesh.nelements} values, one per cell, not {values.shape}."
            )
        self.name, self.is_log = name, is_log and bool((values > 0).any())
        self._values = values.clip(np.nanmax(values) / _LOG_RANGE) if self.is_log else values

    def on(self, lattice: Lattice) -> Floats:
        return self._values[lattice.point_cells]


Colors = FunctionColors | CellColors


@dataclass(eq=False)
class Surface:
    points: Floats  # (dim, n)
    triangles: Indices
    colors: Colors | None = None
    values: Floats | None = None
    lines: Floats | None = None  # (n, 2, dim)
    line_sizes: Floats | None = None  # of the cells beside them, relative to the mesh
    dots: dict[str, Floats] = field(default_factory=dict)  # each (dim, n)

    @classmethod
    def of_triangles(cls, corners: Floats, cells: Indices, colors: Colors | None) -> "Surface":
        sizes = np.ptp(corners, axis=1).max(axis=1) / np.ptp(corners, axis=(0, 1)).max()
        parts = np.ceil(sizes / _FINEST).clip(1, colors.most_parts if colors else 1).astype(int)
        lattices = [Lattice(corners[like], cells[like], parts[like[0]]) for like in groups(parts)]
        starts = np.cumsum([0] + [lattice.points.shape[1] for lattice in lattices])
        return cls(
            np.hstack([lattice.points for lattice in lattices]),
            np.vstack(
                [each.simplices + start for each, start in zip(lattices, starts, strict=False)]
            ),
            colors,
            np.concatenate([colors.on(lattice) for lattice in lattices]) if colors else None,
        )

    @property
    def label(self) -> str:
        return plain(self.colors.name) if self.colors else ""

    @property
    def limits(self) -> tuple[float, float] | None:
        """The range of the colours for a constant, whose rounding is not to be painted."""
        if self.values is None or not np.ptp(self.values) < 1e-10 * np.abs(self.values).max():
            return None
        low, high = np.sort(self.values[0] * np.array([0.9, 1.1]))
        return low, high


def plane_surface(
    mesh: Mesh, colors: Colors | None, edges: bool, warp: bool | float = False
) -> Surface:
    """With ``warp``, lift the values by that factor; True makes them half as high as wide."""
    mesh = faceted(mesh)
    simplices = mesh.cell_simplices
    surface = Surface.of_triangles(
        mesh.simplex_points.T[simplices.values], simplices.owners, colors
    )
    extent = np.ptp(surface.points, axis=1).max()
    if edges:
        surface.lines = mesh.p.T[mesh.edges.T]
        surface.line_sizes = mesh.diameters[mesh.f2t[0]] / extent
    if warp and colors and surface.values is not None:
        factor = (
            extent / 2 / (np.ptp(surface.limits or surface.values) or 1) if warp is True else warp
        )
        surface.points = np.vstack([surface.points, factor * surface.values])
        if surface.lines is not None:
            lattice = Lattice(surface.lines, mesh.f2t[0], colors.most_parts)
            heights = factor * colors.on(lattice) + 1e-3 * extent
            surface.lines = np.vstack([lattice.points, heights]).T[lattice.simplices]
    return surface

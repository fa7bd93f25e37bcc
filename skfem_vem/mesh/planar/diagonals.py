"""Polygons cut along their diagonals, as a scikit-fem mesh."""

from dataclasses import replace
from typing import Any

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ...errors import MeshError
from ..selection import matching_rows
from ..tags import inherited, inherited_facets
from .triangulation import constrained_delaunay


def to_meshtri(self: Any, x: ArrayLike | None = None) -> Any:
    """Cut the cells into triangles without adding a vertex, as scikit-fem does to quadrilaterals.

    A mesh with curves is refused; take it ``straightened()`` first.

    Parameters
    ----------
    x
        Values to hand down from the cells to their triangles, ``(nelements, ...)``.

    Returns
    -------
    skfem.MeshTri
        It has the same vertices and names. With ``x``, a pair of it and the triangles' values.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> vem.generate.squares(2).to_meshtri().t.shape
    (3, 8)
    """
    self.require_straight("to_meshtri", "its triangles have straight sides")
    if x is not None and np.shape(x)[:1] != (self.nelements,):
        raise MeshError(
            f"x must have a value for each of the {self.nelements} cells, but its shape is "
            f"{np.shape(x)}. Values at the vertices fit the triangles as they are."
        )
    triangles, cells = constrained_delaunay(self.rings)
    result = skfem.MeshTri(self.p.copy(order="C"), np.ascontiguousarray(triangles.T))
    parents = matching_rows(result.facets.T, self.facets.T)
    boundaries = inherited_facets(self.boundaries, self.f2t, parents, cells[result.f2t[0]])
    subdomains = inherited(self.subdomains, cells)
    result = replace(result, _boundaries=boundaries or None, _subdomains=subdomains or None)
    return result if x is None else (result, np.asarray(x)[cells])

"""Decide whether curved cells form a mesh."""

import numpy as np

from ...errors import TangledError
from ...support.arrays import first_where
from ...support.reporting import format_point
from ..planar.rings import Rings
from ..planar.validation import validated
from .triangles import needed_parts, parts_by_turn, subdivided, tangled_cells


def require_untangled(rings: Rings) -> None:
    """Refuse a cell that is inside out or crosses itself, and cells that overlap."""
    with np.errstate(all="ignore"):
        is_tangled = ~(rings.areas > 0) | tangled_cells(rings)
    if (cell := first_where(is_tangled)) is not None:
        raise TangledError(cell, format_point(rings.first_points[:, cell]))
    if rings.arcs is None:
        validated(rings, gap=None)
        return
    cells, parts = np.flatnonzero(rings.has_arcs), parts_by_turn(rings, 0.02)
    edges = rings.edge_numbers[rings.vertices.entries(cells).values]
    parts[edges] = np.maximum(parts[edges], needed_parts(rings.take(cells)))
    outlines = subdivided(rings, parts)[0]
    validated(Rings(outlines.points, outlines.vertices), gap=None)

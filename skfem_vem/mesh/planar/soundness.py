"""Check, in linear time, that polygons make up those that they were cut from."""

import numpy as np

from ...support.arrays import Mask
from .rings import Rings
from .subdivision import Subdivision


def is_unsound(old: Rings, state: Subdivision) -> Mask:
    """Tell for each old polygon whether a part is inside out, or its area or boundary changed."""
    new, parents = state.rings, state.parent_cells
    blur = (1e-12 * old.diameters + 4 * old.ulps) * old.vertices.sizes
    areas = np.bincount(parents, new.areas, len(old))
    is_faulty = ~(np.abs(areas - old.areas) <= blur * old.diameters)
    is_faulty[parents[~(new.areas > 0)]] = True

    # An edge that has lost its second polygon would lengthen the boundary.
    before, after = old.boundary_entries, new.boundary_entries
    lengths = np.bincount(old.owners[before], old.arc_lengths[before], len(old))
    lengths -= np.bincount(parents[new.owners[after]], new.arc_lengths[after], len(old))
    return is_faulty | ~(np.abs(lengths) <= blur)

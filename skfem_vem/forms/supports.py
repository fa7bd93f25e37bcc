"""Simply supported edges of a plate, which may run in any direction."""

import numpy as np
from scipy.sparse import csr_matrix

from ..support.arrays import Indices, Mask, Numbers
from .cell_basis import Basis

# Edges that meet at a smaller angle are one line: a file's rounding must not clamp a vertex.
_LEAST_ANGLE = 1e-3


def simple_supports(
    basis: Basis, edges: Indices, is_fixed: Mask, x: Numbers
) -> tuple[csr_matrix, Numbers]:
    """Return C and g for the functions that equal x on the edges, and in the fixed dofs.

    Along an edge the slope is then given too, so a vertex keeps at most its slope across it.
    """
    mesh, slopes, is_fixed = basis.mesh, basis.nodal_dofs[1:].T, is_fixed.copy()
    is_fixed[basis.get_dofs(edges).all("u")] = True
    vertices, ends = np.unique(mesh.edges[:, edges], return_inverse=True)
    slopes, normals = slopes[vertices], mesh.facet_normals.T[edges]
    # The sum of t t' over the directions t in which the slope is given.
    given = is_fixed[slopes][:, :, None] * np.eye(2)
    for end in ends.reshape(2, -1):
        np.add.at(given, end, np.eye(2) - normals[:, :, None] * normals[:, None])
    sizes, directions = np.linalg.eigh(given)
    can_turn = sizes[:, 0] < (_LEAST_ANGLE / 2) ** 2 * sizes[:, 1]
    is_fixed[slopes] = True
    turning, across = slopes[can_turn], directions[can_turn, :, 0]

    free = np.flatnonzero(~is_fixed)
    rows, values = np.append(free, turning), np.append(np.ones(len(free)), across)
    leaders, columns = np.unique(np.append(free, turning[:, [0, 0]]), return_inverse=True)
    C, g = csr_matrix((values, (rows, columns)), shape=(basis.N, len(leaders))), x * is_fixed
    return C, g - C @ (C.T @ g)

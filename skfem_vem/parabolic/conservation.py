"""Move a solution to a refined or coarsened mesh without losing any of what it holds."""

import numpy as np
from scipy.sparse import csr_matrix, diags

from ..assembly.kernel import local_vectors
from ..elements.transfer import transferred
from ..elliptic import Solution
from ..elliptic.cell_values import CellValues
from ..elliptic.constraints import constraints_of, dofs_of_one
from ..elliptic.discretization import Discretization
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices


def carried(old: Solution, new: Discretization, families: tuple[Indices, Indices]) -> Floats:
    """Transfer the dofs, and put back what that takes from the integral of c u.

    ``families`` gives for each old and each new cell the coarser one that it lies in. What one of
    those has lost is added as a constant on the free dofs of its new cells.
    """
    x, mesh = transferred(old.basis.space, old.x, new.basis.space), new.mesh
    contents, (before, after) = _contents(new), families
    held = new.comm.sum(_contents(old.discretization) @ old.x)
    lost = np.bincount(before, held) - np.bincount(after, new.comm.sum(contents @ x))
    shares = lost[after] * mesh.measures / np.bincount(after, mesh.measures)[after]

    constraints = constraints_of(new)
    bumps = diags(constraints.is_free * dofs_of_one(new)) @ (contents.T != 0)
    if constraints.ties is not None:
        bumps = bumps + constraints.ties @ bumps
    sizes = new.comm.sum(bumps.T @ new.comm.sum(np.ones(mesh.nelements) @ contents))
    # Beside a Dirichlet boundary a cell may have no dofs to spare, and nothing is conserved there.
    has_room = sizes > 0.01 * new.comm.sum(contents @ dofs_of_one(new))
    return x + new.comm.sum(bumps @ np.divide(shares, sizes, out=0 * shares, where=has_room))


def _contents(discretization: Discretization) -> csr_matrix:
    """Return the map from dofs to the integral of c u over each cell of this rank."""

    def on_cells(local: LocalSpaces, block: Block) -> list[Floats]:
        capacity, degree = CellValues(discretization, block).capacity, block.degree
        values = local_vectors(block, {0: capacity}, degree)
        return [a.ravel() for a in np.broadcast_arrays(values, local.cells[:, None], block.dofs)]

    nothing = np.zeros((3, 0), dtype=np.intp)
    values, *places = map(
        np.concatenate, zip(nothing, *discretization.on_cells(on_cells), strict=True)
    )
    return csr_matrix(
        (values, places), (discretization.mesh.nelements, discretization.space.N), float
    )

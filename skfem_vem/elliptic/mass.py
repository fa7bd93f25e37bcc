"""Mass matrices, for time steps and for the search for a resonance."""

from collections.abc import Callable

from scipy.sparse import csr_matrix

from ..assembly.kernel import local_matrices
from ..assembly.scatter import Scatter
from ..assembly.stabilization import stabilizing_matrices
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices
from .cell_values import CellValues
from .discretization import Discretization


def mass_matrix(
    discretization: Discretization, weight: Callable[[CellValues], Floats], is_of_rate: bool
) -> csr_matrix:
    """Return (c U, V). That of u_t is stabilised, and is tested along streamlines as f is."""

    def on_cells(local: LocalSpaces, block: Block) -> tuple[Indices, Floats]:
        data = CellValues(discretization, block)
        form = {(0, 0): (c := weight(data))}
        if is_of_rate and discretization.has_streamline_diffusion and data.tau.any():
            form |= {
                (1 + i, 0): c * tests
                for i, tests in enumerate(data.streamline_tests.swapaxes(0, 1))
            }
        matrices = local_matrices(block, block, form)
        if is_of_rate:
            matrices += stabilizing_matrices(local, data.capacity_weights)
        return block.dofs, matrices

    total = Scatter(discretization.space.pattern_of(discretization.partition.is_owned))
    for dofs, matrices in discretization.on_cells(on_cells):
        total.add(dofs, dofs, matrices)
    return total.matrix()

"""The equations M u' + A u = b that the space makes of c u_t + L u = f, at one time."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix

from ..data import Coefficient
from ..elliptic.constraints import constraints_of
from ..elliptic.discretization import Discretization
from ..elliptic.mass import mass_matrix
from ..elliptic.system import System, assemble, assemble_load
from ..linalg.constrained import Constraints
from ..support.arrays import Floats, Mask


class Capacity(Coefficient):
    def _faults(self, values: Floats) -> list[tuple[str, Mask]]:
        return [*super()._faults(values), ("negative", values < 0)]


@dataclass(frozen=True, eq=False)
class Instant:
    """Matrices that have not changed since an earlier time are the very same objects."""

    discretization: Discretization
    system: System
    mass: csr_matrix
    constraints: Constraints

    @classmethod
    def of(cls, discretization: Discretization, earlier: "Instant | None") -> "Instant":
        """``earlier`` has the same space and capacity."""
        constraints = constraints_of(discretization)
        if earlier is not None and _has_same_operator(discretization, earlier.discretization):
            system = replace(earlier.system, load=assemble_load(discretization))
            return cls(discretization, system, earlier.mass, constraints)
        system = assemble(discretization)
        if earlier is not None:
            if all(discretization.comm.allgather(are_equal(system.matrix, earlier.system.matrix))):
                system = replace(earlier.system, load=system.load)
            has_flow = any(
                d.has_streamline_diffusion for d in (discretization, earlier.discretization)
            )
            if system.matrix is earlier.system.matrix or not has_flow:
                return cls(discretization, system, earlier.mass, constraints)
        mass = mass_matrix(discretization, lambda data: data.capacity, is_of_rate=True)
        return cls(discretization, system, mass, constraints)

    def has_matrices_of(self, other: "Instant") -> bool:
        ours, theirs = self.constraints, other.constraints
        return (
            self.system.matrix is other.system.matrix
            and self.mass is other.mass
            and np.array_equal(ours.is_free, theirs.is_free)
            and are_equal(ours.ties, theirs.ties)
        )


def are_equal(one: csr_matrix | None, other: csr_matrix | None) -> bool:
    return one is other or not (one is None or other is None or (one != other).nnz)


def _has_same_operator(one: Discretization, other: Discretization) -> bool:
    """Tell it without assembling, which works unless a coefficient is a function."""
    data, others = one.operator_data, other.operator_data
    facets = [[part.facets for part in [*d.robin, *d.joints]] for d in (one, other)]  # type: ignore[attr-defined]
    return (
        (len(data), len(facets[0])) == (len(others), len(facets[1]))
        and all(map(Coefficient.is_same_as, data, others))
        and all(map(np.array_equal, *facets))
    )

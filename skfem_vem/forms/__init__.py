"""The scikit-fem level: bases on which users' own forms can be assembled."""

from .assemble import asm
from .cell_basis import Basis
from .constrain import constraints
from .facet_basis import FacetBasis, InteriorFacetBasis
from .solving import linear_solver
from .stabilize import stabilization
from .transfer import transfer

__all__ = [
    "Basis",
    "FacetBasis",
    "InteriorFacetBasis",
    "asm",
    "constraints",
    "linear_solver",
    "stabilization",
    "transfer",
]

"""The scikit-fem level: bases on which users' own forms can be assembled."""

from .assemble import asm
from .cell_basis import Basis
from .facet_basis import FacetBasis, InteriorFacetBasis
from .periodic import constraints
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

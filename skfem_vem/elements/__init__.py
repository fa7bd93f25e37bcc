"""The elements, each of which defines its dofs and what can be computed from them."""

from .c1 import ElementC1
from .conforming import ConformingSpace, ElementVEM
from .discontinuous import ElementDiscontinuous
from .divfree import ElementDivFree
from .hdiv import ElementHdiv
from .nonconforming import ElementNonconforming

__all__ = [
    "ConformingSpace",
    "ElementC1",
    "ElementDiscontinuous",
    "ElementDivFree",
    "ElementHdiv",
    "ElementNonconforming",
    "ElementVEM",
]

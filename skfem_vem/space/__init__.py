"""The conforming virtual element space: its dofs, and its projections onto polynomials."""

from .basis import Basis
from .element import ElementVEM

__all__ = ["Basis", "ElementVEM"]

"""The conforming virtual element space: its dofs, and its projections onto polynomials."""

from .element import ElementVEM
from .space import Space

__all__ = ["ElementVEM", "Space"]

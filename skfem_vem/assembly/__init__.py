"""From coefficients at quadrature points to sparse matrices and vectors."""

from .stabilization import stabilization

__all__ = ["stabilization"]

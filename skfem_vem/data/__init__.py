"""Users' coefficients and data, checked and evaluated at quadrature points."""

from .coefficient import Coefficient, Data, Diffusion, Function
from .piecewise import PerCell

__all__ = ["Coefficient", "Data", "Diffusion", "Function", "PerCell"]

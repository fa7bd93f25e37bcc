"""Problems with known solutions. Each function returns a `Case`."""

from .case import Case
from .fvca import fvca5
from .paper import interior_layer, kellogg, lshape_gaussian, sine

__all__ = ["Case", "fvca5", "interior_layer", "kellogg", "lshape_gaussian", "sine"]

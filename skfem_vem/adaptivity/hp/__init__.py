"""Choose for each cell between cutting it and raising its degree. docs/hp.md has the method."""

from .refinement import HpRefinement

__all__ = ["HpRefinement"]

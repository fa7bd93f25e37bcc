"""Problems in time, by the method of lines."""

from .driver import evolve

__all__ = ["evolve"]

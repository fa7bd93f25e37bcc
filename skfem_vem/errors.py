"""The exceptions and warnings of the package."""


class MeshError(ValueError):
    """A mesh, or a reference to a part of one, is invalid."""


class PrecisionError(MeshError):
    """A cell is too small to be divided in floating point."""

    def __str__(self) -> str:
        cell, place, thickness = self.args
        return (
            f"Cell {cell}, at {place}, is too small to refine in floating point (thickness "
            f"{thickness:.1e}). Coordinates closer to zero allow more levels."
        )


class RefinementError(MeshError):
    """The children of a cell failed the check that every refinement gets."""

    def __str__(self) -> str:
        cell, place = self.args
        return (
            f"Cell {cell}, at {place}, could not be divided into cells that fill it exactly. "
            "Look there for features that are close to the rounding of the coordinates."
        )


class TangledError(MeshError):
    """A curved edge crosses another edge of its cell."""

    def __str__(self) -> str:
        cell, place = self.args
        return (
            f"Cell {cell}, at {place}, would be tangled: with the curve, it is inside out or its "
            "boundary crosses itself. Check the curve, or use a mesh that is closer to it."
        )


class ProblemError(ValueError):
    """The data of a problem, or an option of its discretisation, is invalid."""


class TooLargeError(ProblemError, MemoryError):
    """A computation was refused because it would need too much memory."""


class SolverError(RuntimeError):
    """A linear system could not be solved accurately."""


class MeshWarning(UserWarning):
    """A mesh was repaired."""


class AccuracyWarning(UserWarning):
    """A result was computed, but there is reason not to trust it."""

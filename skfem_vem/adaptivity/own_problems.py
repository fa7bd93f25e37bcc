"""The adaptive loop for problems that users solve themselves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.functions import as_numbers
from ..errors import ProblemError
from ..mesh import Mesh
from ..support.arrays import Numbers
from ..support.reporting import require_number
from .estimator import Estimate
from .history import History, OwnSolution, Step
from .loop import BulkRefinement, Loop
from .progress import Progress
from .recovery import estimate_by_recovery, fields_of, natural_norm
from .slender import SlenderCuts


def adapt_with(
    solve: Callable[[Mesh], tuple[Any, ArrayLike]],
    mesh: Mesh,
    indicators: Callable[[Any, Numbers], Estimate | ArrayLike] = estimate_by_recovery,
    *,
    theta: float = 0.5,
    tol: float | None = None,
    rtol: float | None = None,
    max_dofs: float = 100_000,
    max_hanging: int | None = None,
    cut_slender: bool = True,
    error: Callable[[Any, Numbers], float] | None = None,
    progress: bool = True,
    callback: Callable[[Step], object] | None = None,
) -> History:
    """Run the loop of `adapt` on a problem of your own forms.

    Parameters
    ----------
    solve
        A function that takes a mesh, and returns a `Basis` on it and a dof vector. The basis may be
        of a product of elements.
    mesh
        The mesh to start from. Its names are handed down to the finer ones.
    indicators
        A function of that basis and that vector. It returns the squared indicator of each cell,
        ``(nelements,)``, or an `Estimate`. By default it is `estimate_by_recovery`.
    theta
        The cells that are refined hold this part of the estimate; see `mark`.
    tol
        Stop once the root of the sum of the indicators is no larger than this.
    rtol
        Stop once it is no larger than this part of the L2 norm of the gradient, or of what
        `estimate_by_recovery` takes in its place. With ``tol`` too, it is enough to meet either.
    max_dofs
        Stop rather than refine to more dofs than this, counting all fields of the basis.
    max_hanging
        The most hanging vertices on one side of a cell; by default there is no limit.
    cut_slender
        As for `adapt`, but here it is the default.
    error
        A function of the basis and the vector that returns the true error, for the record.
    progress
        Whether to show a bar, and a table with a line for each step.
    callback
        A function that is called with each `Step`. It may end the run by raising StopIteration.

    Returns
    -------
    History
        As from `adapt`. Its ``solution`` has just the attributes ``basis``, ``x`` and ``mesh``,
        and can be called at points.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> def fit(mesh):
    ...     basis = vem.Basis(mesh, vem.ElementVEM(2))
    ...     return basis, basis.project(lambda x: np.hypot(*x) ** 0.5)
    >>> adapt_with(fit, vem.generate.squares(2), tol=0.05, progress=False).reason
    'tol'
    """
    for name, function in (("solve", solve), ("indicators", indicators), ("error", error or abs)):
        if not callable(function):
            raise ProblemError(f"{name} must be a function, not {function!r:.60}.")
    for name, value in (("tol", tol), ("rtol", rtol)):
        if value is not None:
            require_number(name, value, 0, math.inf)

    def tolerance(step: Step) -> float | None:
        if rtol is None:
            return tol
        norms = (natural_norm(basis, x) for x, basis in step.solution.fields)
        return max(tol or 0, rtol * math.hypot(*norms))

    loop = Loop(
        lambda mesh, _: _checked_solution(solve(mesh), mesh),
        lambda found: _checked_estimate(indicators(found.basis, found.x), found.mesh),
        BulkRefinement(theta, max_dofs, max_hanging, SlenderCuts() if cut_slender else None),
        tolerance,
        lambda found: math.nan if error is None else float(error(found.basis, found.x)),
        callback,
    )
    return loop.run(mesh, Progress(progress, max_dofs))


def _checked_solution(result: Any, mesh: Mesh) -> OwnSolution:
    if not (isinstance(result, tuple | list) and len(result) == 2 and hasattr(result[0], "elem")):
        raise ProblemError(f"solve must return a basis and a dof vector, not {result!r:.60}.")
    basis, x = result
    fields_of(basis, x, "adapt_with")
    # Names may have been added, or vertices on periodic sides.
    if basis.mesh.nelements != mesh.nelements:
        raise ProblemError(
            f"solve was given a mesh of {mesh.nelements} cells, but its basis is on one of "
            f"{basis.mesh.nelements}. Make the basis on the function's argument."
        )
    return OwnSolution(basis, np.array(x))


def _checked_estimate(result: Any, mesh: Mesh) -> Estimate:
    given = result.indicators if isinstance(result, Estimate) else result
    values = as_numbers(given, "The indicators")
    if values.shape != (mesh.nelements,):
        raise ProblemError(
            f"There must be one indicator for each of the {mesh.nelements} cells, but their shape "
            f"is {values.shape}."
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ProblemError("The indicators are squares, and must be finite and not negative.")
    if isinstance(result, Estimate):
        return result
    return Estimate({"own": values}, 0 * values, "own", "The indicators are the user's own.")

"""The statement of a problem, independent of any mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ..data import Data
from ..data.piecewise import inherited, mapped
from ..errors import ProblemError
from ..mesh import Mesh, Periodic


class DefaultZero(float):
    """The Dirichlet value that the user did not give, and that may thus go unused."""


_DEFAULT_ZERO = DefaultZero()
_Holder = TypeVar("_Holder", bound=Any)


@dataclass(frozen=True, eq=False)
class Problem:
    """The equation -div(kappa grad u) + beta . grad u + gamma u = f, with boundary conditions.

    A coefficient is a number, a constant vector or tensor, a function of ``x`` with
    shape ``(dim, ...)``, a `PerCell` array, a `Solution`, or a dict from subdomain names to those.
    Boundary data is one such value, or a dict from boundary names to values. All data is real, in
    any consistent units, and is checked when it meets a mesh in `solve`.

    Parameters
    ----------
    diffusion
        kappa: a positive scalar, or a symmetric positive definite tensor ``(dim, dim)``; by
        default 1.
    convection
        The velocity beta, a vector ``(dim,)``; by default there is none.
    reaction, source
        The scalars gamma and f; both are 0 by default.
    dirichlet
        The value of u. A single value, by default 0, covers all that the other conditions do not
        name. With a dict, or None, the flux is zero wherever no condition is given.
    neumann
        The flux (kappa grad u) . n, with n the outward normal. A single value covers all
        that the others do not name.
    robin
        Pairs ``(a, g)``, meaning flux + a u = g. A single pair covers all that the others
        do not name.
    periodic
        A list of pairs of names of boundaries, or of `Periodic` pairs. On the two sides u is the
        same, and the flux passes through. Sides that do not match gain the missing vertices.
    point_sources
        A list of pairs of a point, ``(dim,)``, and the strength of a source there, such as a well.
    contact
        A dict from names of interior facets to conductances c, each a number or a function. There
        u jumps, and the flux through the facets is c times the jump. With 0 they insulate.

    Examples
    --------
    >>> problem = Problem(source=1.0, dirichlet={"left": 0.0}, robin={"right": (2.0, 1.0)})
    """

    diffusion: Data = 1.0
    convection: Data | None = None
    reaction: Data = 0.0
    source: Data = 0.0
    dirichlet: Data | None = _DEFAULT_ZERO
    neumann: Data | None = None
    robin: Mapping[str, tuple[Data, Data]] | tuple[Data, Data] | None = None
    periodic: Sequence[Periodic | tuple[str, str]] | None = None
    point_sources: Sequence[tuple[ArrayLike, float]] | None = None
    contact: Mapping[str, Data] | None = None

    def __post_init__(self) -> None:
        # Or each time step would keep all those before it alive.
        for name, data in list(vars(self).items()):
            bare = mapped(
                data, lambda part: part.detached() if hasattr(part, "discretization") else part
            )
            object.__setattr__(self, name, bare)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError(f"problem must be a Problem, not {type(problem).__name__}.")


def on_children(problem: _Holder, refined: Mesh) -> _Holder:
    """Carry the `PerCell` data of a problem, or an exact solution, over to a refined mesh."""
    parents = refined.parents
    assert parents is not None
    changes: dict[str, Any] = {
        field.name: inherited(getattr(problem, field.name), parents) for field in fields(problem)
    }
    return replace(problem, **changes)

"""A discrete solution: its values at points, and its distance from an exact one."""

import math
from dataclasses import asdict, replace
from typing import Any

from numpy.typing import ArrayLike

from ..data import Data
from ..data.sampling import DiscreteFunction
from ..errors import AccuracyWarning, ProblemError
from ..space.points import values_at
from ..support.arrays import Floats, Indices, StaysFrozen, frozen
from ..support.lazy import cached_property
from ..support.reporting import warn
from .boundary_flux import boundary_fluxes
from .discretization import Discretization
from .goals import Flux, Integral, Mean
from .norms import Errors, ExactSolution, distance
from .problem import Problem
from .seams import require_same_contacts

NO_ERROR_IN_TIME = "The error of the time steps is not included."


class Solution(StaysFrozen):
    """The result of `solve`: a virtual function u_h of degree p.

    It is not known inside the cells, so values come from its L2 projection P_p u_h onto the
    polynomials of degree p in each cell.

    Attributes
    ----------
    problem, mesh, basis
        What was solved, and in which space. The problem is None if the solution was detached, or
        was reopened without it. The mesh has gained any vertices that periodic sides lacked. With
        contacts, ``basis.mesh`` has the same cells, but is open along those facets.
    time
        That of a solution from `evolve`; else None.
    x
        The dof vector, ``(basis.N,)``, read-only. It begins with the values at the vertices.
    """

    def __init__(
        self,
        discretization: Discretization,
        x: Floats,
        messages: list[str],
        has_problem: bool = True,
        time: float | None = None,
    ) -> None:
        self.discretization = discretization
        self.problem = discretization.problem if has_problem else None
        self.basis = discretization.basis
        self.mesh, self.time = discretization.slit.whole, time
        self.x = frozen(x)
        self._warnings = messages

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `solve` that define the discrete problem, as a dict.

        Its keys are ``degree``, ``moments``, ``form``, ``intorder``, ``s1`` and ``s0``.
        """
        return asdict(self.discretization.options)

    @property
    def degrees(self) -> Indices:
        """The degree of each cell, ``(nelements,)``."""
        return frozen(self.discretization.space.degrees.copy())

    def detached(self) -> "Solution":
        """Drop the problem, whose data may keep all earlier time steps in memory.

        Use this before you call a solution inside a function that is data of the next step.

        Returns
        -------
        Solution
            The same function, with None as its ``problem``. It cannot be passed to `estimate`.
        """
        return Solution(self.discretization.of_problem(Problem()), self.x, [], False, self.time)

    def of_problem(self, problem: Problem) -> "Solution":
        require_same_contacts(problem, self.discretization.slit)
        return Solution(self.discretization.of_problem(problem), self.x, [], time=self.time)

    def require_equation(self, caller: str) -> None:
        if self.time is not None and self.discretization.rate is None:
            raise ProblemError(
                f"{caller} needs the rate of change, which a solution from evolve loses when it is "
                "saved or detached."
            )
        if self.problem is None:
            raise ProblemError(f"{caller} needs the problem too: use load_solution(path, problem).")

    def warn(self) -> None:
        for message in self._warnings:
            warn(message, AccuracyWarning)

    @cached_property
    def projections(self) -> tuple[Floats, Floats]:
        return self.basis.space.apply("value", self.x), self.basis.space.apply("grad", self.x)

    @cached_property
    def _function(self) -> DiscreteFunction:
        return DiscreteFunction(self.basis.space, self.x)

    def __call__(self, points: ArrayLike, outside: float | None = None) -> Floats:
        """Evaluate the projection P_p u_h.

        It may jump slightly between cells; on an edge, one of the cells is taken.

        Parameters
        ----------
        points
            The coordinates, ``(dim, ...)``; one point is ``(dim,)``.
        outside
            The value at points outside the mesh, such as NaN on a grid. By default they are an
            error.

        Returns
        -------
        ndarray
            The values, in the shape ``points.shape[1:]``.
        """
        return values_at(
            self.basis.space, points, self.projections[0], [self._function], outside=outside
        )

    def gradient(self, points: ArrayLike, outside: float | None = None) -> Floats:
        """Evaluate P_{p-1} grad u_h, the projection of the gradient onto degree p - 1.

        In general this is not the gradient of P_p u_h, which `error` measures.

        Parameters
        ----------
        points
            The coordinates, ``(dim, ...)``; one point is ``(dim,)``.
        outside
            The value at points outside the mesh, such as NaN on a grid. By default they are an
            error.

        Returns
        -------
        ndarray
            The vectors, ``(dim, ...)``, in the same shape as the points.
        """
        return values_at(
            self.basis.space, points, self.projections[1], [self._function], True, outside
        )

    def error(self, exact: ExactSolution, *, intorder: int | None = None) -> Errors:
        """Measure the distance from P_p u_h to an exact solution.

        Where its gradient is singular, quadrature underestimates the error in the
        cells at that point; raise ``intorder`` to see by how much.

        Parameters
        ----------
        exact
            The solution u and its gradient.
        intorder
            The degree that quadrature integrates exactly, at most 100. That of the solution's basis
            is the default, and is also used in place of a lower one.

        Returns
        -------
        Errors
            The absolute errors ``.l2``, ``.h1`` and ``.energy``.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> exact = ExactSolution(lambda x: x[0] * x[1], lambda x: (x[1], x[0]))
        >>> solution = vem.solve(Problem(dirichlet=exact.value), vem.generate.nonconvex(2), 2)
        >>> solution.error(exact).h1 < 1e-12  # degree 2 holds this polynomial
        True
        """
        with self.discretization.comm.collective():
            errors = distance(self.discretization, self.x, exact, intorder)
        nothing = {"energy": math.nan, "gradient_energy": math.nan}
        return errors if self.problem is not None else replace(errors, **nothing)

    def integral(self, weight: Data = 1.0, subdomain: str | None = None) -> float:
        """Integrate the solution. `enclose` tells how far that can be from the true integral.

        Parameters
        ----------
        weight
            A factor in the integral, given like a coefficient of a `Problem`.
        subdomain
            The name of the cells to integrate over; by default all.

        Returns
        -------
        float
            The integral of the weight times P_p u_h.
        """
        return self._value(Integral(weight, subdomain))

    def mean(self, name: str | None = None) -> float:
        """Average the solution over the domain, a subdomain or a boundary.

        Parameters
        ----------
        name
            That of a subdomain or of a boundary; by default the whole domain is taken.

        Returns
        -------
        float
            The integral of the solution there, divided by the measure.
        """
        return self._value(Mean(name))

    def flux(self, name: str) -> float:
        """Return the flux through a boundary, with the sign that ``neumann`` has.

        On Dirichlet facets it comes from the residual of the discrete equations, and not from the
        gradient. So the fluxes through the whole boundary balance the source, and they converge
        twice as fast as the gradient, unless the boundary touches another Dirichlet boundary.

        Parameters
        ----------
        name
            That of a boundary, with any conditions on it.

        Returns
        -------
        float
            The integral of (kappa grad u) . n, with n pointing outwards. In heat conduction that is
            the heat which enters.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> problem = vem.Problem(diffusion=3.0, dirichlet={"left": 20.0, "right": 0.0})
        >>> print(f"{vem.solve(problem, vem.generate.hexagons(4)).flux('left'):.6f}")
        60.000000
        """
        self.require_equation("flux")
        with self.discretization.comm.collective():
            facets = Flux(name).bound(self.discretization).flux_facets
            return float(self._fluxes[facets].sum())

    @cached_property
    def _fluxes(self) -> Floats:
        return boundary_fluxes(self.discretization, self.x)

    def _value(self, goal: Integral | Mean) -> float:
        with self.discretization.comm.collective():
            return goal.bound(self.discretization).integral(self.discretization, self.x)

    def __repr__(self) -> str:
        degree = degrees_in_words(self.degrees)
        return f"<Solution: {degree}, {self.basis.N} dofs on {self.mesh.nelements} cells>"


def degrees_in_words(degrees: Indices) -> str:
    low, high = degrees.min(), degrees.max()
    return f"degree {low}" if low == high else f"degrees {low} to {high}"

"""Numbers that are computed from a solution."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..data import Coefficient, Data
from ..data.derived import Scaled
from ..errors import ProblemError
from ..mesh import Mesh
from ..mesh.seams.slits import Slit
from ..mesh.selection import orientation
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices, first_of, indicator
from ..support.quadrature import Rule
from ..support.reporting import list_names
from .discretization import Discretization


def _nothing() -> Indices:
    return np.zeros(0, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Functional:
    """A goal on a mesh: (weight, u), plus the mean of u on some facets, plus a flux."""

    weight: Coefficient
    mean_facets: Indices = field(default_factory=_nothing)
    flux_facets: Indices = field(default_factory=_nothing)

    def integral(self, discretization: Discretization, x: Floats) -> float:
        """Return the first two parts for a dof vector."""

        def in_cells(local: LocalSpaces, block: Block) -> list[Floats]:
            U = block.projection.values(block.coefficients(x))
            return [block.rule.integrate(self.weight.on(local.cells, block.rule) * U)]

        def on_facets(facets: Indices, rule: Rule) -> list[Floats]:
            return [
                rule.measures * discretization.space.traces.block(facets, 0).coefficients(x)[:, 0]
            ]

        total = 0.0 if self.weight.is_zero else np.sum(discretization.per_cell(in_cells, [()]))
        if self.mean_facets.size:
            measure = discretization.mesh.facet_measures[self.mean_facets].sum()
            total += np.sum(discretization.per_facet(on_facets, [()], self.mean_facets)) / measure
        return float(total)


@dataclass(frozen=True, eq=False)
class Integral:
    """The goal of knowing the integral of u, for `enclose` and `adapt`.

    Parameters
    ----------
    weight
        A factor in the integral, given like a coefficient of a `Problem`.
    subdomain
        The name of the cells to integrate over; by default all.
    """

    weight: Data = 1.0
    subdomain: str | None = None

    def bound(self, discretization: Discretization) -> Functional:
        mesh = discretization.mesh
        weight = Coefficient("weight", self.weight, mesh)
        if self.subdomain is None:
            return Functional(weight)
        cells = _named(mesh, self.subdomain, "subdomains")
        return Functional(Scaled(weight, 1.0 * indicator(cells, mesh.nelements)))


@dataclass(frozen=True)
class Mean:
    """The goal of knowing the mean of u, for `enclose` and `adapt`.

    Parameters
    ----------
    name
        That of a subdomain or of a boundary; by default the whole domain is taken.
    """

    name: str | None = None

    def bound(self, discretization: Discretization) -> Functional:
        mesh, name = discretization.mesh, self.name
        if name is None:
            return Integral(1 / mesh.measures.sum()).bound(discretization)
        members = _named(mesh, name, "subdomains", "boundaries")
        if not members.size:
            raise ProblemError(f"{name!r} is empty, and so has no mean.")
        if name in mesh.subdomains:
            return Integral(1 / mesh.measures[members].sum(), name).bound(discretization)
        return Functional(Coefficient("weight", 0.0, mesh), mean_facets=members)


@dataclass(frozen=True)
class Flux:
    """The goal of knowing the flux through a boundary, for `enclose` and `adapt`.

    It is the integral of (kappa grad u) . n with n pointing outwards, as in ``neumann``.

    Parameters
    ----------
    name
        That of the boundary. Facets inside the domain must have Dirichlet data, and then count
        for the cells on both sides. Or they are a contact, and must then be oriented, as by
        ``facets_around``, so that they say which way is out.
    """

    name: str

    def bound(self, discretization: Discretization) -> Functional:
        mesh = discretization.mesh
        facets = _one_bank(discretization.slit, self.name, _named(mesh, self.name, "boundaries"))
        held = np.concatenate([_nothing(), *(part.facets for part in discretization.dirichlet)])
        if (facet := first_of(np.setdiff1d(facets[mesh.f2t[1, facets] >= 0], held))) is not None:
            raise ProblemError(
                f"Facet {facet} of {self.name!r} is inside the domain, and has no condition. A "
                "flux is taken through the boundary or a contact, or from facets with Dirichlet "
                "data."
            )
        return Functional(Coefficient("weight", 0.0, mesh), flux_facets=facets)


def _one_bank(slit: Slit, name: str, facets: Indices) -> Indices:
    """Of a contact, keep the bank that the name's normals point out of."""
    if not (is_bank := np.isin(facets, slit.banks)).any():
        return facets
    named = slit.whole.boundaries[name]
    if (sides := orientation(named)) is None:
        raise ProblemError(
            f"The flux through the contact {name!r} needs a direction. Name its facets by "
            "mesh.facets_around, or by mesh.facets_satisfying with a normal."
        )
    inner = np.empty(slit.whole.nfacets, dtype=np.intp)
    inner[np.asarray(named)] = slit.whole.f2t[sides, np.asarray(named)]
    return facets[~is_bank | (slit.mesh.f2t[0, facets] == inner[slit.parents[facets]])]


Goal: TypeAlias = Integral | Mean | Flux


def require_goal(goal: object) -> None:
    if not isinstance(goal, Goal):
        raise ProblemError(f"goal must be an Integral, a Mean or a Flux, not {goal!r:.60}.")


def _named(mesh: Mesh, name: object, *kinds: str) -> Indices:
    tags = [getattr(mesh, kind) for kind in kinds]
    found = [each[name] for each in tags if isinstance(name, str) and name in each]
    if len(found) > 1:
        raise ProblemError(f"{name!r} is both a subdomain and a boundary; rename one of them.")
    if not found:
        names = list_names([known for each in tags for known in each], name)
        raise ProblemError(f"{name!r:.60} is none of the mesh's {' or '.join(kinds)}; {names}.")
    return np.asarray(found[0])

"""A problem together with a space."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..data import Coefficient, Diffusion
from ..data.derived import Sum
from ..elements import ConformingSpace
from ..forms import Basis
from ..mesh import Mesh
from ..mesh.seams.slits import Slit
from ..space.dofmap import DofMap
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..space.room import require_room
from ..support.arrays import Floats, Indices, frozen
from ..support.communicator import Communicator
from ..support.lazy import cached_property
from ..support.quadrature import Rule
from ..support.threads import in_order
from .boundary import boundary_conditions
from .options import Options
from .partition import Partition, Shape
from .point_sources import PointSources
from .problem import Problem, require_problem
from .seams import Joint, joints, prepared, raised_degrees
from .singular_source import SingularSource
from .time_steps import PreviousSteps

_Result = TypeVar("_Result")


class BoundProblem:
    """A problem's coefficients and boundary conditions on a mesh."""

    def __init__(self, problem: Problem, mesh: Mesh, joints: Sequence[Joint] = ()) -> None:
        """``joints`` has one side of each seam. The attribute has both, one after the other."""
        require_problem(problem)
        self.problem, self.mesh = problem, mesh
        self.diffusion = Diffusion(problem.diffusion, mesh)
        convection = 0.0 if problem.convection is None else problem.convection
        self.convection = Coefficient("convection", convection, mesh, rank=1)
        self.reaction = Coefficient("reaction", problem.reaction, mesh)
        self.source = Coefficient("source", problem.source, mesh)
        self.given_source = self.source  # which stays without point sources and rates
        self.joints = [side for joint in joints for side in (joint, joint.reversed())]
        self.dirichlet, self.robin = boundary_conditions(problem, mesh, self.joints)
        self.point_sources = PointSources.of(problem.point_sources, mesh, self.joints)
        if self.point_sources is not None:
            for part in self.dirichlet:
                self.point_sources.require_off(part.facets)

    @property
    def periodic(self) -> list[Joint]:
        """The first side of each pair."""
        return [joint for joint in self.joints[::2] if joint.conductance is None]

    @property
    def operator_data(self) -> list[Coefficient]:
        """The coefficients that the matrix depends on."""
        contacts = [joint.conductance for joint in self.joints if joint.conductance is not None]
        return [
            self.diffusion,
            self.convection,
            self.reaction,
            *(r.a for r in self.robin),
            *contacts,
        ]

    @property
    def has_functions(self) -> bool:
        given = [*self.operator_data, self.source, *(part.g for part in self.robin)]
        return any(each.has_function for each in given + [part.value for part in self.dirichlet])


class Discretization(BoundProblem):
    """All that defines the discrete problem. Its mesh is open along the contacts.

    In a problem in time, ``capacity`` is the factor of u_t. Once that ``rate`` is known, the steady
    problem is the one with f - capacity u_t for its source.
    """

    capacity: Coefficient | None = None
    rate: Floats | None = None

    def __init__(
        self,
        problem: Problem,
        options: Options,
        slit: Slit,
        joints: Sequence[Joint],
        basis: Basis,
        partition: Partition,
        space: ConformingSpace,
    ) -> None:
        """``space`` has the projectors of the owned and ghost cells."""
        super().__init__(problem, basis.mesh, joints)
        self.options, self.slit, self.basis, self.space = options, slit, basis, space
        self.form, self.intorder = options.form, options.intorder
        self.stabilizer = options.stabilizer
        self.partition, self.comm = partition, partition.comm
        if self.point_sources is not None:
            self.source = Sum(self.source, partial(self.point_sources.density, space))
        has_mass = options.s0 > 0 and not self.reaction.is_zero
        self.previous_steps = PreviousSteps(self.source, basis, self.comm, has_mass)

    @classmethod
    def of(
        cls,
        problem: Problem,
        mesh: Mesh | Slit,
        options: Options,
        comm: Communicator | None = None,
        previous: ConformingSpace | None = None,
    ) -> "Discretization":
        slit = mesh if isinstance(mesh, Slit) else prepared(problem, mesh)
        mesh, sides = slit.mesh, joints(problem, slit)
        if sides and (degrees := options.element.cell_degrees(mesh)) is not None:
            options = replace(options, degree=frozen(raised_degrees(degrees, sides)))
        element = options.element
        across = [mesh.f2t[0, [side.facets, side.seam.twins]] for side in sides]
        partition = Partition(mesh, comm or Communicator(), across)
        require_room(mesh, element, DofMap(mesh, element), partition.owned, with_matrix=True)
        space = element.space(mesh, partition.with_ghosts, previous)
        is_partial = partition.with_ghosts is not None
        basis = Basis(mesh, element, options.intorder, _space=space, _is_lazy=is_partial)
        return cls(problem, options, slit, sides, basis, partition, space)

    def of_problem(self, problem: Problem) -> "Discretization":
        sides = joints(problem, self.slit)
        return Discretization(
            problem, self.options, self.slit, sides, self.basis, self.partition, self.space
        )

    def with_rate(self, rate: Floats) -> "Discretization":
        assert self.capacity is not None
        twin, coefficients = copy(self), self.space.apply("value", rate)
        twin.rate = rate
        twin.source = Sum(self.source, partial(_sink, self.capacity, self.space, coefficients))
        return twin

    def on_cells(
        self,
        work: Callable[[LocalSpaces, Block], _Result],
        order: int | None = None,
        needs_mu: bool = False,
    ) -> Iterator[_Result]:
        """Do the work on batches of the owned cells, in threads.

        The default order of quadrature, 2 p + 2, follows the degree of each cell.
        """
        space, is_default = self.space, order is None and self.intorder == 2 * self.space.degree + 2
        if self.convection.has_function and (needs_mu or self.form == "skew"):
            _ = self.outflow_moments  # or each thread would compute them
        _ = self.singular_source

        def order_in(cells: Indices) -> int:
            return 2 * space.degree_in(cells) + 2 if is_default else order or self.intorder

        def on_batch(cells: Indices) -> _Result:
            return work(local := space.local(cells), space.block(local, order_in(cells)))

        return in_order(on_batch, space.batches(order_in, self.partition.is_owned))

    def per_cell(
        self,
        work: Callable[[LocalSpaces, Block], Sequence[Floats]],
        shapes: Sequence[Shape],
        order: int | None = None,
        needs_mu: bool = False,
    ) -> list[Floats]:
        """Join the arrays ``(batch, *shape)`` that the work returns, for the whole mesh."""
        pieces = self.on_cells(
            lambda local, block: (local.cells, work(local, block)), order, needs_mu
        )
        return self.partition.joined(self.mesh.nelements, shapes, pieces)

    def per_facet(
        self,
        work: Callable[[Indices, Rule], Sequence[Floats]],
        shapes: Sequence[Shape],
        facets: Indices,
        order: int | None = None,
    ) -> list[Floats]:
        """Do likewise on some facets; the others get zeros. Both of a facet's cells are at hand."""
        mesh, owned = self.mesh, self.partition.facets(facets)
        order = self.intorder if order is None else order

        def on_batch(rows: Indices) -> tuple[Indices, Sequence[Floats]]:
            return owned[rows], work(owned[rows], mesh.facet_rule(owned[rows], order))

        pieces = in_order(on_batch, mesh.facet_batches(owned, order))
        return self.partition.joined(mesh.nfacets, shapes, pieces)

    def trace_blocks(self, facets: Indices) -> Iterator[Block]:
        return self.space.trace_blocks(facets, self.intorder)

    def normal_speed(self, facets: Indices, side: int, rule: Rule) -> Floats:
        """Return beta . n on facets, with beta from the cell ``side`` and n out of cell 0."""
        beta = self.convection.trace(facets, side, rule)
        return (beta * self.mesh.normals_at(facets, rule)).sum(axis=1)

    @cached_property
    def outflow_moments(self) -> Floats:
        """The integral of beta . n times each polynomial of a cell, over that cell's boundary."""
        mesh, polynomials = self.mesh, self.space.polynomials
        moments = np.zeros((mesh.nelements, polynomials.count))
        for side, sign in enumerate((1, -1)):
            for block in self.trace_blocks(self.partition.facets(np.arange(mesh.nfacets), side)):
                cells, rule = mesh.f2t[side, block.entities], block.rule
                values = polynomials[cells](rule.offsets_from(mesh.centroids.T[cells]))
                means = rule.mean(values * self.normal_speed(block.entities, side, rule)[:, None])
                np.add.at(
                    moments[:, : means.shape[1]], cells, sign * rule.measures[:, None] * means
                )
        return moments

    @property
    def has_skew_part(self) -> bool:
        return self.form == "skew" and self.problem.convection is not None

    @property
    def has_streamline_diffusion(self) -> bool:
        return self.form == "supg" and not self.convection.is_zero

    @cached_property
    def singular_source(self) -> SingularSource | None:
        held = [part.facets for part in self.dirichlet]
        return SingularSource.of(self.source, self.mesh, held, self.partition)

    def source_degree(self, degree: int) -> int:
        """The paper's p - 1 would blur a time step, and cost a flow or a point source an order."""
        is_full = self.previous_steps.exist or self.has_streamline_diffusion
        is_full |= self.capacity is not None or self.point_sources is not None
        return degree if is_full or self.space.dofs.degrees is not None else degree - 1


def _sink(
    capacity: Coefficient, space: ConformingSpace, rate: Floats, cells: Indices, points: Floats
) -> Floats:
    offsets = points - space.mesh.centroids.T[cells, :, None]
    return -capacity(cells, points) * space.polynomials.combined(cells, rate[cells])(offsets)

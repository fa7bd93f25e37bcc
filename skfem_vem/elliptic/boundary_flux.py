"""The flux through each facet of the boundary, such that the sum balances the source."""

from collections.abc import Iterator

import numpy as np

from ..assembly.kernel import local_vectors
from ..elements.conforming.ties import skeleton_links
from ..space.projection import Block
from ..support.arrays import Floats, Indices, lowest_linked
from .contact import contact_batches, contact_flux
from .discretization import Discretization
from .seams import Joint
from .system import assemble


def boundary_fluxes(discretization: Discretization, x: Floats) -> Floats:
    """Return the integral of (kappa grad u) . n for each facet that has a condition."""
    pieces = [*_given(discretization, x)]
    pieces += [
        (facets, rule.integrate(contact_flux(discretization, joint, facets, rule, x)))
        for joint, facets, rule in contact_batches(discretization)
    ]
    held = np.concatenate(
        [np.zeros(0, dtype=np.intp), *(p.facets for p in discretization.dirichlet)]
    )
    if held.size or discretization.periodic:
        system = assemble(discretization)
        residual = discretization.comm.sum(system.matrix @ x) - system.load
        pieces += _constrained(discretization, x, residual, held)
    fluxes = discretization.partition.summed(discretization.mesh.nfacets, pieces)
    for side in discretization.periodic:
        through = (fluxes[side.facets] - fluxes[side.seam.twins]) / 2
        fluxes[side.facets], fluxes[side.seam.twins] = through, -through
    return fluxes


def _constrained(
    discretization: Discretization, x: Floats, residual: Floats, held: Indices
) -> Iterator[tuple[Indices, Floats]]:
    """Yield the fluxes through the Dirichlet facets ``held``, and through the periodic sides."""
    space, sides = discretization.space, discretization.periodic
    gradient = space.apply("grad", x)
    if not sides:
        yield from _reactions(discretization, x, gradient, residual, held, held)
        return
    links = [skeleton_links(space, side.seam) for side in sides]
    # At the rim of a side, the residual also holds what passes through the other pairs.
    passing = [
        _passing(discretization, x, gradient, *each) for each in zip(sides, links, strict=True)
    ]
    rest = residual - np.sum(passing, axis=0)
    for side, own in zip(sides, passing, strict=True):
        both = np.append(side.facets, side.seam.twins)
        yield from _reactions(discretization, x, gradient, rest + own, both, np.append(held, both))

    # A dof that is fixed only through its twin hands its reaction to that.
    roots = lowest_linked(space.N, *np.hstack([each[:2] for each in links]))
    blocks = discretization.trace_blocks(discretization.partition.facets(held))
    is_held = discretization.partition.assigned(space.N, ((b.dofs, 1.0) for b in blocks), 0) > 0
    takers = np.arange(space.N)
    takers[roots[is_held]] = np.flatnonzero(is_held)
    rest = np.bincount(np.where(is_held, np.arange(space.N), takers[roots]), rest, space.N)
    yield from _reactions(discretization, x, gradient, rest, held, held)


def _passing(
    discretization: Discretization,
    x: Floats,
    gradient: Floats,
    side: Joint,
    links: tuple[Indices, Indices, Floats],
) -> Floats:
    """Return the residuals that the mean of G on both sides of a pair gives its linked dofs.

    They are opposite on twins, and so cancel along a side whose two ends are twins.
    """
    partition, (tails, heads, signs) = discretization.partition, links
    ours, theirs = (
        partition.summed(
            len(x),
            (
                (block.dofs, _tested_fluxes(discretization, x, gradient, block)[0])
                for block in discretization.trace_blocks(partition.facets(facets))
            ),
        )
        for facets in (side.facets, side.seam.twins)
    )
    means, both = (ours[tails] - signs * theirs[heads]) / 2, np.zeros((2, len(x)))
    both[0, tails], both[1, heads] = means, -signs * means
    return both.sum(axis=0)


def _given(discretization: Discretization, x: Floats) -> Iterator[tuple[Indices, Floats]]:
    """Under flux + a u = g, it is g - a u_h."""
    for robin in discretization.robin:
        for block in discretization.trace_blocks(discretization.partition.facets(robin.facets)):
            cells, rule = discretization.mesh.f2t[0, block.entities], block.rule
            u_h = block.projection.values(block.coefficients(x))
            flux = robin.g(cells, rule.points) - robin.a(cells, rule.points) * u_h
            yield block.entities, rule.integrate(flux)


def _reactions(
    discretization: Discretization,
    x: Floats,
    gradient: Floats,
    residual: Floats,
    wanted: Indices,
    held: Indices,
) -> Iterator[tuple[Indices, Floats]]:
    """The residual of a constrained dof's equation is the flux, tested with its basis function.

    That function lives on several of the ``held`` facets. Each of them gets what kappa G . n gives
    it, and a share of the rest by its measure.
    """
    partition, space = discretization.partition, discretization.space
    blocks = list(discretization.trace_blocks(partition.facets(held)))
    tested = [_tested_fluxes(discretization, x, gradient, block) for block in blocks]
    sizes = [np.broadcast_to(block.rule.measures[:, None], block.dofs.shape) for block in blocks]
    dofs = [block.dofs for block in blocks]
    rest = residual - partition.summed(space.N, zip(dofs, (own for own, _ in tested), strict=True))
    total = partition.summed(space.N, zip(dofs, sizes, strict=True))
    one = partition.assigned(space.N, space.dofs_of_one(), 0)
    for block, (own, convected), size in zip(blocks, tested, sizes, strict=True):
        shares = own + rest[block.dofs] * size / total[block.dofs]
        fluxes = (one[block.dofs] * shares).sum(axis=1) + convected
        yield block.entities, fluxes * np.isin(block.entities, wanted)


def _tested_fluxes(
    discretization: Discretization, x: Floats, gradient: Floats, block: Block
) -> tuple[Floats, Floats]:
    """Return the residuals that G would give, and the integral of beta . n u / 2 that they lack.

    Only the skew form lacks that, since it is integrated by parts, and only on Dirichlet facets.
    """
    mesh, facets, rule = discretization.mesh, block.entities, block.rule
    flux, convected = np.zeros((2, *rule.shape))
    for side, sign in enumerate((1, -1)):
        if (rows := np.flatnonzero(mesh.f2t[side, facets] >= 0)).size:
            part = mesh.facet_rule(some := facets[rows], discretization.intorder)
            cells, kappa = mesh.f2t[side, some], discretization.diffusion.trace(some, side, part)
            G = discretization.space.polynomials[cells].combined(gradient[cells])
            G_values = G(part.offsets_from(mesh.centroids.T[cells]))[:, None]
            flux[rows] += sign * (mesh.normals_at(some, part)[:, :, None] * kappa * G_values).sum(
                (1, 2)
            )
    if discretization.has_skew_part:
        speed = discretization.normal_speed(facets, 0, rule) * (mesh.f2t[1, facets, None] < 0)
        for joint in discretization.joints:
            speed = speed * (joint.seam.twin_of[facets, None] < 0)
        convected += speed * block.projection.values(block.coefficients(x)) / 2
    own = local_vectors(block, {0: flux - convected}, discretization.space.degree)
    return own, rule.integrate(convected)

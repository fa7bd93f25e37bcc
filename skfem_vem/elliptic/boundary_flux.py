"""The flux through each facet of the boundary, such that the sum balances the source."""

from collections.abc import Iterator

import numpy as np

from ..assembly.kernel import local_vectors
from ..elements.conforming.ties import skeleton_links
from ..mesh.seams.periodic import Motion
from ..mesh.seams.seam import Seam
from ..space.projection import Block
from ..support.arrays import Floats, Indices, lowest_linked
from .contact import contact_batches, contact_flux, contact_loads, mean_conductances
from .discretization import Discretization
from .seams import Joint
from .system import assemble

# Where c h / kappa is above this, the jump across a contact is too small to be read off the dofs.
_STIFF = 1e7


def boundary_fluxes(discretization: Discretization, x: Floats) -> Floats:
    """Return the integral of (kappa grad u) . n for each facet that has a condition."""
    mesh, banks = discretization.mesh, discretization.slit.banks
    pieces, is_stiff = [*_given(discretization, x)], np.zeros(mesh.nfacets, dtype=bool)
    held = np.concatenate(
        [np.zeros(0, dtype=np.intp), *(p.facets for p in discretization.dirichlet)]
    )
    if held.size or discretization.joints:
        system = assemble(discretization)
        kappa = system.least_diffusion[mesh.f2t[0, banks]].min(axis=0)
        biot = mean_conductances(discretization)[banks[0]] * mesh.facet_diameters[banks[0]] / kappa
        is_stiff[banks] = biot > _STIFF
        residual = discretization.comm.sum(system.bulk @ x) - system.load
        residual += contact_loads(discretization, x, is_stiff)
        # The banks of a stiff contact are as good as tied, like the sides of a periodic pair.
        ties = discretization.periodic
        if (stiff := banks[:, is_stiff[banks[0]]]).size:
            ties = [*ties, Joint("", Seam(mesh, stiff[0], stiff[1], Motion.none(mesh.dim())))]
        pieces += _constrained(discretization, x, residual, held, ties)
    pieces += [
        (
            facets,
            rule.integrate(contact_flux(discretization, joint, facets, rule, x))
            * ~is_stiff[facets],
        )
        for joint, facets, rule in contact_batches(discretization)
    ]
    fluxes = discretization.partition.summed(mesh.nfacets, pieces)
    for side in discretization.joints[::2]:
        through = (fluxes[side.facets] - fluxes[side.seam.twins]) / 2
        fluxes[side.facets], fluxes[side.seam.twins] = through, -through
    return fluxes


def _constrained(
    discretization: Discretization, x: Floats, residual: Floats, held: Indices, sides: list[Joint]
) -> Iterator[tuple[Indices, Floats]]:
    """Yield the fluxes through the Dirichlet facets ``held``, and through the tied sides."""
    space = discretization.space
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
    is_held = (
        discretization.partition.assigned(space.N, ((b.dofs, np.ones(1)) for b in blocks), 0) > 0
    )
    takers = np.arange(space.N)
    takers[roots[is_held]] = np.flatnonzero(is_held)
    folded = np.bincount(np.where(is_held, np.arange(space.N), takers[roots]), rest, space.N)
    yield from _reactions(discretization, x, gradient, folded.astype(float), held, held)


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
    sizes = [block.rule.measures[:, None] * block.is_real for block in blocks]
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
            G = discretization.space.polynomials.combined(cells, gradient[cells])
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

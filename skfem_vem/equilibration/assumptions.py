"""Check what the bounds assume of the problem, and say in words what does not hold."""

from functools import partial

import numpy as np

from ..elliptic.boundary import Robin
from ..elliptic.discretization import Discretization
from ..elliptic.seams import Joint
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices, first_of, first_where
from ..support.quadrature import Rule
from ..support.reporting import format_point
from .data import LEAST_JUMP
from .residual import Residual
from .roughness import first_jump
from .triangulation import Contact, Triangulation

# Up to these parts of their sizes, a jump in beta . n and an imbalance are errors of sampling.
_JUMP, _IMBALANCE = 1e-6, 1e-3


def failed_assumptions(
    discretization: Discretization, mesh: Triangulation, residuals: list[Residual]
) -> list[str]:
    """Return the reasons that concern bounds and enclosures alike."""

    def piece(each: Residual) -> tuple[Indices, list[Floats]]:
        has_inflow = np.zeros(len(each.T.rows))
        for wall, _ in each.walls:
            has_inflow[wall.chosen] += wall.absorption < 0
        return each.T.rows, [np.where(each.is_negative, 1.0, 0.0), has_inflow, each.kept, each.size]

    pieces, reasons = map(piece, residuals), []
    is_negative, has_inflow, kept, sizes = mesh.partition.joined(mesh.counts[-1], [()] * 4, pieces)
    if (simplex := first_where(is_negative)) is not None:
        reasons.append(
            f"The reaction less half of div(convection) is negative in {_cell(mesh, simplex)}."
        )
    if (simplex := first_where(has_inflow)) is not None:
        reasons.append(
            f"The flow enters through a boundary with a flux condition, or Robin's coefficient is "
            f"negative, in {_cell(mesh, simplex)}."
        )
    if np.abs(kept).sum() > _IMBALANCE * sizes[kept != 0].sum() + _rounding(mesh, residuals):
        reasons.append(
            "Nothing fixes the level of the solution, and the source and the flux do not balance, "
            f"on the part of the mesh with {_cell(mesh, int(np.abs(kept).argmax()))}."
        )
    if (singular := discretization.singular_source) is not None:
        place = format_point(mesh.mesh.facet_centroids[:, singular.facets.values[0]])
        reasons.append(f"The source is not square integrable at the boundary, as at {place}.")
    reasons += _jumps(mesh, residuals, "diffusion", "convection")
    return reasons + _of_convection(discretization) + _of_simplices(mesh)


def jumps_in_loads(mesh: Triangulation, residuals: list[Residual]) -> list[str]:
    """An enclosure allows for what quadrature misses at these jumps, but the bound does not."""
    reasons = _jumps(mesh, residuals, "reaction", "source")
    for position, part in enumerate(mesh.conditions):
        of_contact = [part.conductance] if isinstance(part, Contact) else []
        for data in [part.a, part.g] if isinstance(part, Robin) else of_contact:
            if data.has_function and len(part.facets):
                samples = mesh.boundary_samples(position, data, 2 * mesh.degree + 6)
                if (place := samples.suspects(LEAST_JUMP).jump()) is not None:
                    return [*reasons, _of_jump("flux condition", "facet", place)]
    return reasons


def _jumps(mesh: Triangulation, residuals: list[Residual], *names: str) -> list[str]:
    reasons = []
    for name in names:
        place = first_jump(each.suspects[name] for each in residuals if name in each.suspects)
        places = [each for each in mesh.partition.comm.allgather(place) if each is not None]
        reasons += [_of_jump(name, "cell", each) for each in places[:1]]
    return reasons


def _of_jump(name: str, kind: str, place: Floats) -> str:
    return (
        f"The {name} jumps inside a {kind}, at {format_point(place)}, "
        "where quadrature cannot integrate it; use a mesh that follows the jump."
    )


def _rounding(mesh: Triangulation, residuals: list[Residual]) -> float:
    return 1e-12 * mesh.partition.total(np.abs(each.own_moments()[:, 0]) for each in residuals)


def _cell(mesh: Triangulation, simplex: int) -> str:
    cell = mesh.cells[simplex]
    return f"cell {cell}, at {format_point(mesh.mesh.centroids[:, cell])}"


def _of_convection(discretization: Discretization) -> list[str]:
    mesh, beta = discretization.mesh, discretization.convection
    if beta.is_zero or (beta.is_constant and not discretization.joints):
        return []

    def inside(facets: Indices, rule: Rule) -> list[Floats]:
        inner, outer = (discretization.normal_speed(facets, side, rule) for side in (0, 1))
        return [np.abs(inner - outer).max(axis=1)]

    def across(joint: Joint, facets: Indices, rule: Rule) -> list[Floats]:
        twins, image = joint.across(facets, rule)
        net = discretization.normal_speed(facets, 0, rule)
        if joint.conductance is None:
            net = net + discretization.normal_speed(twins, 0, image)
        return [np.abs(net).max(axis=1)]

    (jumps,) = discretization.per_facet(inside, [()], np.flatnonzero(mesh.f2t[1] >= 0))
    on_contacts = np.zeros(mesh.nfacets, dtype=bool)
    for joint in discretization.joints:
        jumps += discretization.per_facet(partial(across, joint), [()], joint.facets)[0]
        on_contacts[joint.facets] = joint.conductance is not None
    if jumps.max() <= _JUMP * _top_speed(discretization):
        return []
    place = format_point(mesh.facet_centroids[:, jumps.argmax()])
    if on_contacts[jumps.argmax()]:
        return [f"The flow passes through the contact at {place}."]
    return [f"The normal component of the convection jumps across the facet at {place}."]


def is_crossed(discretization: Discretization, facets: Indices) -> bool:
    """Tell whether the flow passes through any of these facets."""

    def sizes(facets: Indices, rule: Rule) -> list[Floats]:
        return [np.abs(discretization.normal_speed(facets, 0, rule)).max(axis=1)]

    (speeds,) = discretization.per_facet(sizes, [()], facets)
    return bool(speeds.max() > _JUMP * _top_speed(discretization))


def _top_speed(discretization: Discretization) -> float:
    def speed(_: LocalSpaces, block: Block) -> list[Floats]:
        return [np.abs(discretization.convection.on(block.entities, block.rule)).max(axis=(1, 2))]

    return float(discretization.per_cell(speed, [()], order=2)[0].max())


def _of_simplices(mesh: Triangulation) -> list[str]:
    """The two simplices at a facet must lie on its two sides, or the flux is not in H(div)."""
    for gluing in mesh.gluings:
        if (facet := first_of(gluing.unmatched)) is not None:
            return [
                f"The two sides of {gluing.joint.label} are cut into different simplices at "
                f"{format_point(mesh.mesh.facet_centroids[:, facet])}; refine there."
            ]
    least = ((T.rows, T.dilation.min(axis=0)) for T in mesh.batches if T.bend is not None)
    if (
        simplex := first_where(mesh.partition.assigned(mesh.counts[-1], least, 1) <= 0)
    ) is not None:
        return [f"The curved edge of {_cell(mesh, simplex)} is too close to its other edges."]
    pieces = ((T.entities[-2], T.outward) for T in mesh.batches)
    is_folded = (mesh.partition.summed(mesh.counts[-2], pieces) != 0) & (mesh.condition < 0)
    if not is_folded.any():
        return []
    simplex = first_where(is_folded[mesh.entities[-2]].max(axis=0))
    return [f"Rounding has flattened a simplex of {_cell(mesh, simplex)}."]

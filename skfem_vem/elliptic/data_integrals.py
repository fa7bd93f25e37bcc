"""Integrate the source and the flux data more finely than the load did."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..data import Coefficient
from ..space.projection import Projection
from ..support.arrays import Floats, Indices, batches
from ..support.quadrature import Rule, simplex_rule
from .discretization import Discretization

# Simplices are bisected until this part of the data's size is uncertain, or the points run out.
_TOLERANCE, _MOST_POINTS, _MOST_ROUNDS = 1e-3, 4_000_000, 40


@dataclass(frozen=True, eq=False)
class DataIntegrals:
    """Integrals per cell, of the source in it and of the flux through its boundary facets."""

    sizes: Floats  # of the absolute values
    corrections: Floats  # what the load's quadrature missed
    uncertainties: Floats

    def of_parts(self, parts: Indices) -> "DataIntegrals":
        inside = parts >= 0
        sums = [np.bincount(parts[inside], values[inside]) for values in vars(self).values()]
        return DataIntegrals(*np.array(sums, dtype=float))


def data_integrals(discretization: Discretization, is_adaptive: bool) -> DataIntegrals:
    mesh, partition, order = discretization.mesh, discretization.partition, discretization.intorder
    pieces: list[tuple[Indices, Floats]] = []

    def add(
        field: Coefficient, cells: Indices, rule: Callable[[int], Rule], is_curved: bool
    ) -> None:
        used = (first := rule(order)).integrate(field.on(cells, first))
        pieces.append((cells, np.outer(used, [0, -1, 0])))
        if is_curved:  # the simplices would not follow the curve
            values = field.on(cells, finer := rule(2 * order + 3))
            size, better = finer.integrate(np.abs(values)), finer.integrate(values)
            pieces.append((cells, np.column_stack([size, better, np.abs(better - used)])))

    for cells in discretization.space.batches(order, partition.is_owned):
        add(
            discretization.given_source,
            cells,
            partial(mesh.cell_rule, cells),
            mesh.is_curved_cell[cells[0]],
        )
    straight = partition.owned[~mesh.is_curved_cell[partition.owned]]
    parts = [(discretization.given_source, mesh.cell_simplices.take(straight), straight)]
    for robin in discretization.robin:
        facets = partition.facets(robin.facets)
        for like in (facets[rows] for rows in mesh.facet_batches(facets, order)):
            add(
                robin.g,
                mesh.f2t[0, like],
                partial(mesh.facet_rule, like),
                mesh.is_curved_facet[like[0]],
            )
        flat = facets[~mesh.is_curved_facet[facets]]
        parts.append((robin.g, mesh.facet_simplices.take(flat), mesh.f2t[0, flat]))

    for field, simplices, cells in parts:
        corners, owners = mesh.simplex_points.T[simplices.values], cells[simplices.owners]
        finer = 2 * order + 3 if field.has_function else 4
        integrals = _integrals(field, owners, corners, finer)
        if is_adaptive:
            owners, integrals = _refined(field, owners, corners, finer, integrals)
        pieces.append((owners, integrals.T))
    sizes, corrections, uncertainties = partition.summed((mesh.nelements, 3), pieces).T
    if discretization.point_sources is not None:  # the load has those exactly
        sizes = sizes + discretization.point_sources.sizes
    return DataIntegrals(sizes, corrections, uncertainties)


def _integrals(field: Coefficient, cells: Indices, corners: Floats, order: int) -> Floats:
    """Return the size, the integral and its uncertainty on simplices ``(n, corner, dim)``."""
    rank = corners.shape[1] - 1
    nodes, weights = simplex_rule(rank, order)
    reference = Rule(np.zeros((1, rank)), nodes[None] - 1 / (rank + 1), weights[None], np.ones(1))
    fit, integrals = Projection.of_degree(reference, 2), np.empty((3, len(cells)))
    for rows in batches(np.arange(len(cells)), 4 * len(weights)):
        edges = (corners[rows, 1:] - corners[rows, :1]).mT
        heights = np.linalg.diagonal(np.linalg.qr(edges).R)
        measures = np.abs(heights / np.arange(1, rank + 1)).prod(axis=1)
        values = field(cells[rows], corners[rows, 0, :, None] + edges @ nodes)
        values = np.broadcast_to(values, (len(rows), len(weights)))
        # At a jump two rules may agree by chance, but polynomials capture little of the variation.
        variation, missed = (np.abs(fit.remainder(values[None], k)[0]) @ weights for k in (0, 2))
        roughness = missed * np.minimum(missed / np.where(variation > 0, variation, 1), 1)
        integrals[:, rows] = measures * [np.abs(values) @ weights, values @ weights, roughness]
    return integrals


def _refined(
    field: Coefficient, cells: Indices, corners: Floats, order: int, integrals: Floats
) -> tuple[Indices, Floats]:
    """Bisect the most uncertain simplices; return the cells and the integrals of all of them."""
    budget = _MOST_POINTS // len(simplex_rule(corners.shape[1] - 1, order)[1])
    for _ in range(_MOST_ROUNDS):
        sizes, _, uncertainties = integrals
        if uncertainties.sum() <= _TOLERANCE * sizes.sum() or budget <= 0:
            break
        is_cut = uncertainties >= uncertainties.max() / 8
        halves, owners = _bisected(corners[is_cut]), np.tile(cells[is_cut], 2)
        integrals = np.hstack([integrals[:, ~is_cut], _integrals(field, owners, halves, order)])
        cells, corners = np.append(cells[~is_cut], owners), np.vstack([corners[~is_cut], halves])
        budget -= len(halves)
    return cells, integrals


def _bisected(corners: Floats) -> Floats:
    """Halve the longest edge of each simplex."""
    rows, count = np.arange(len(corners)), corners.shape[1]
    lengths = ((corners[:, :, None] - corners[:, None]) ** 2).sum(axis=3)
    first, second = np.divmod(lengths.reshape(len(rows), -1).argmax(axis=1), count)
    one, other = corners.copy(), corners.copy()
    one[rows, first] = other[rows, second] = (corners[rows, first] + corners[rows, second]) / 2
    return np.vstack([one, other])

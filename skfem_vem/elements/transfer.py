"""Move a dof vector to another space, by taking the new dofs of the old function."""

import numpy as np

from ..mesh import Mesh
from ..space import Space
from ..space.polynomials import dimension
from ..space.reuse import parents_in
from ..support.arrays import Floats, Indices, Numbers, groups, indicator
from .conforming import ConformingSpace
from .known_function import KnownFunction


def transferred(old: Space, x: Numbers, new: Space, is_guess: bool = False) -> Numbers:
    """The dofs of vertices, edges, faces and cells that both meshes have are copied.

    For a mere guess on a refinement, the parents' projections will do on their facets too.
    """
    mesh, dim, order = new.mesh, new.mesh.dim(), 2 * max(old.degree, new.degree, 1)
    result, is_set = np.zeros(new.N, dtype=x.dtype), np.zeros(new.N, dtype=bool)

    def assign(dofs: Indices, values: Numbers) -> None:
        is_open = ~is_set[dofs]
        result[dofs[is_open]], is_set[dofs] = values[is_open], True

    matches = _same_entities(old.mesh, mesh)
    are_continuous = isinstance(old, ConformingSpace) and isinstance(new, ConformingSpace)
    vertices = matches[:1] if are_continuous else []
    is_alike = old.element.of_degree(new.degree) == new.element.of_degree(new.degree)
    for k, same in enumerate(matches if is_alike else vertices):
        common, width = np.flatnonzero(same >= 0), min(old.dofs.widths[k], new.dofs.widths[k])
        ours, theirs = (
            new.dofs.of_entities(k, common)[:, :width],
            old.dofs.of_entities(k, same[common])[:, :width],
        )
        in_both = (ours >= 0) & (theirs >= 0)  # the moments of a lower degree come first
        assign(ours[in_both], x[theirs[in_both]])
    function = KnownFunction(old, x, mesh, parents_in(old.mesh, mesh))
    if isinstance(new, ConformingSpace):
        of_facets = new.dofs.of_all_facets()
        facets = np.flatnonzero(of_facets.reduce(np.logical_or, ~is_set[of_facets.values]))
        values_on_facets = function.in_cells if is_guess else function.on_facets
        for dofs, values in new.facet_dofs_of(values_on_facets, facets, order):
            assign(dofs, values)
    if new.moment_degree >= 0:
        own = new.dofs.of_entities(dim, np.arange(mesh.nelements))
        cells = np.flatnonzero((~is_set[own] & (own >= 0)).any(axis=1))
        gone = (
            cells[:0]
            if is_guess
            else np.flatnonzero(~indicator(matches[dim][matches[dim] >= 0], old.mesh.nelements))
        )
        for like in groups(new.degrees[cells]):
            tiled, coefficients = _over_tiles(function, gone, new, cells[like], order)
            for rows in mesh.cell_batches(tiled, 0, coefficients.shape[1] ** 2):
                assign(*new.local(tiled[rows]).own_dofs(coefficients[rows], coefficients.shape[1]))
        cells = cells[(~is_set[own[cells]] & (own[cells] >= 0)).any(axis=1)]
        for dofs, values in new.cell_dofs_of(function.in_cells, cells, order):
            assign(dofs, values)
    return result


def _over_tiles(
    function: KnownFunction, gone: Indices, new: Space, cells: Indices, order: int
) -> tuple[Indices, Numbers]:
    """Find the cells that old ones tile, and integrate over those, which conserves the mass.

    Returns these cells, and the function's projection onto the degree of their moments.
    """
    old, mesh = function.space, new.mesh
    degree = new.degree_in(cells)
    own, count = (
        dimension(degree - less, mesh.dim()) for less in (new.degree - new.moment_degree, 0)
    )
    rows = np.full(mesh.nelements + 1, -1)
    rows[cells] = np.arange(len(cells))
    hosts = np.full(old.mesh.nelements, -1)
    if cells.size and gone.size:
        corners = old.mesh.simplex_points[:, old.mesh.cell_simplices.firsts[gone]]
        hosts[gone] = mesh.finder(corners.mean(axis=2))
    tiles = np.flatnonzero((rows[hosts] >= 0) & (old.mesh.measures < mesh.measures[hosts]))
    products = np.zeros((len(cells), own, count))
    coefficients = np.zeros((len(cells), own), dtype=function.coefficients.dtype)
    for batch in old.batches_of(tiles, order):
        parts, wholes = tiles[batch], hosts[tiles[batch]]
        block = old.block(old.local(parts), order)
        basis = new.polynomials[wholes](block.rule.offsets_from(mesh.centroids.T[wholes]))
        shares = block.rule.weights * (block.rule.measures / mesh.measures[wholes])[:, None]
        tests = basis[:, :own] * shares[:, None]
        values = block.projection.values(function.coefficients[parts])
        np.add.at(products, rows[wholes], tests @ basis.mT)
        np.add.at(coefficients, rows[wholes], (tests * values[:, None]).sum(axis=2))
    # The new polynomials are orthonormal over the tiles only if those make up the cell.
    is_tiled = (np.abs(products - np.eye(own, count)) < 1e-11).all(axis=(1, 2))
    return cells[is_tiled], coefficients[is_tiled]


def _same_entities(old: Mesh, new: Mesh) -> list[Indices]:
    """For each dimension, return the old entity with the same moments as each new one, or -1."""
    # Vertices that no cell uses are put where they match nothing.
    theirs, ours = (
        np.where(indicator(mesh.cell_entities[0].values, mesh.nvertices), mesh.p + 0.0, far)
        for mesh, far in ((old, 1e100), (new, -1e100))
    )
    vertices = _matches(theirs, ours)
    codes = np.random.default_rng(0).integers(2**63, size=old.nvertices + 1, dtype=np.uint64)
    keys = _keys(old, codes[:-1]), _keys(new, codes[vertices])
    return [vertices, *map(_matches, *keys)]


def _keys(mesh: Mesh, codes: Indices) -> list[Numbers]:
    """Moments depend on the direction of an edge, and on the normal of a face."""
    keys: list[Numbers] = [codes[mesh.edges]]
    sized = [(mesh.cell_entities[0], mesh.measures[None])]
    if mesh.dim() == 3:
        sized.insert(0, (mesh.facet_entities[0], mesh.facet_normals))
    for rows, floats in sized:
        sums = rows.reduce(np.add, codes[rows.values])
        keys.append(np.vstack([sums, np.ascontiguousarray(floats + 0.0).view(np.uint64)]))
    return keys


def _matches(old: Floats, new: Floats) -> Indices:
    """Return the old column that equals each new one. Along a slit there are two, and so none."""
    hashes = np.zeros(old.shape[1] + new.shape[1], dtype=np.uint64)
    for row in np.ascontiguousarray(np.hstack([old, new])).view(np.uint64):
        for shift in (32, 29):
            hashes = (hashes ^ row) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(shift)
    order = np.argsort(hashes)
    bounds = np.flatnonzero(
        np.diff(hashes[order], prepend=~hashes[order[:1]], append=~hashes[order[-1:]])
    )
    pairs = np.sort(order[bounds[:-1][np.diff(bounds) == 2] + np.array([[0], [1]])], axis=0)
    theirs, ours = pairs[:, (pairs[0] < old.shape[1]) & (pairs[1] >= old.shape[1])]
    matches = np.full(new.shape[1], -1)
    matches[ours - old.shape[1]] = theirs
    return matches

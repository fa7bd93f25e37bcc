"""Carry each simplex's excess away through a network of conductors, at a small cost in energy."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..linalg import Equations, checked_solver
from ..support.arrays import Floats, Indices, Mask, Numbers, indicator, lowest_linked
from ..support.compiled import compiled
from ..support.lazy import cached_property
from .least_squares import conjugate_gradients

# The tree takes what these leave, so they affect only how sharp the bound is.
_LOCAL_STEPS, _TOLERANCE = 4, 1e-5


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes that are joined by links, and some of them to the ground, each with a conductance."""

    tails: Indices
    heads: Indices
    conductances: Floats
    grounding: Floats  # for each node

    def kept(self, links: Mask) -> "Network":
        arrays = self.tails[links], self.heads[links], self.conductances[links]
        return Network(*arrays, np.zeros_like(self.grounding))

    @cached_property
    def diagonal(self) -> Floats:
        ends = (self.tails, self.heads)
        return self.grounding + sum(
            np.bincount(e, self.conductances, len(self.grounding)) for e in ends
        )

    def flows(self, pressures: Floats) -> tuple[Floats, Floats]:
        """Return those along the links, and those to the ground."""
        drops = pressures[self.tails] - pressures[self.heads]
        return self.conductances * drops, self.grounding * pressures

    def outflow(self, along: Floats, down: Floats) -> Floats:
        count = len(down)
        return down + np.bincount(self.tails, along, count) - np.bincount(self.heads, along, count)

    def relaxed(self, excess: Floats) -> Floats:
        """Return pressures that even out the excess between nearby nodes."""
        diagonal, times = self.diagonal, lambda pressures: self.outflow(*self.flows(pressures))
        scales = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
        return conjugate_gradients(
            times, excess, partial(np.multiply, scales), lambda gains: len(gains) >= _LOCAL_STEPS
        )

    def solved(self, excess: Numbers, is_free: Mask, dim: int) -> Floats:
        links = csr_matrix((self.conductances, (self.tails, self.heads)), (len(excess),) * 2)
        matrix, pressures = (
            csr_matrix(diags(self.diagonal) - links - links.T),
            np.zeros(len(excess)),
        )
        if excess[is_free].any():
            solver, equations = (
                checked_solver("auto"),
                Equations(matrix, is_free, dim, tolerance=_TOLERANCE),
            )
            pressures[is_free] = solver(equations, excess[is_free, None])[:, 0]
        return pressures


def drained(
    network: Network, excess: Floats, cells: Indices, measures: Floats, dim: int, is_uneven: bool
) -> tuple[Floats, Floats, Floats]:
    """Return flows along the links and to the ground whose outflow is the excess, to rounding.

    A connected part with no ground keeps its net excess, evenly by measure; that is returned third.
    The flows come from one solve between the ``cells`` that the nodes lie in, a few steps within
    each cell, and a spanning tree that takes whatever is left. An uneven network, with a ground
    at every node or with slivers, first gets a few steps as a whole, which find its local paths.
    """
    count, ends = cells.max() + 1, (cells[network.tails], cells[network.heads])
    is_inner = ends[0] == ends[1]
    between = [each[~is_inner] for each in ends]
    grounding = np.bincount(cells, network.grounding).astype(float)
    coarse = Network(between[0], between[1], network.conductances[~is_inner], grounding)
    parts = lowest_linked(count, coarse.tails, coarse.heads)
    floats = np.bincount(parts, coarse.grounding, count) == 0
    is_root = floats & (parts == np.arange(count))
    sums, sizes = (
        np.bincount(parts[cells], each, count)[parts[cells]] for each in (excess, measures)
    )
    kept = floats[parts[cells]] * sums * measures / sizes

    along, down = network.flows(network.relaxed(excess - kept) if is_uneven else 0 * excess)

    def left() -> Floats:
        return excess - kept - network.outflow(along, down)

    more = network.flows(coarse.solved(np.bincount(cells, left()), ~is_root, dim)[cells])
    along, down = along + more[0], down + more[1]
    inner, rest = network.kept(is_inner), left()
    rest -= (np.bincount(cells, rest) / np.bincount(cells))[cells]
    along[is_inner] += inner.flows(inner.relaxed(rest))[0]
    more = _along_tree(network, left(), is_inner, is_root[cells])
    return along + more[0], down + more[1], kept


def _along_tree(
    network: Network, excess: Floats, is_inner: Mask, is_root: Mask
) -> tuple[Floats, Floats]:
    """The tree stays within cells where it can, and prefers the good conductors."""
    links = _distinct_links(network)
    whole, is_inner = len(is_inner), is_inner[links]
    network = replace(network.kept(links), grounding=network.grounding)
    ground, exits = len(excess), np.flatnonzero((network.grounding > 0) | is_root)
    conductances = np.append(network.conductances, network.grounding[exits])
    costs = 3000 - np.log(conductances.clip(1e-300)) - 2000 * np.pad(is_inner, (0, len(exits)))
    ends = np.append(network.tails, exits), np.append(network.heads, np.full_like(exits, ground))
    tree = minimum_spanning_tree(csr_matrix((costs, ends), (ground + 1,) * 2), overwrite=True)
    order, parents = breadth_first_order(tree, ground, directed=False)
    _add_to_parents(order, parents, carried := np.append(excess, 0))
    tails, heads = network.tails, network.heads
    along = np.zeros(whole)
    along[links] = carried[tails] * (parents[tails] == heads) - carried[heads] * (
        parents[heads] == tails
    )
    return along, carried[:-1] * (parents[:-1] == ground) * (network.grounding > 0)


def _distinct_links(network: Network) -> Mask:
    """Across periodic sides two nodes can be linked twice, of which a tree takes one."""
    ends = np.sort([network.tails, network.heads], axis=0)
    numbers = csr_matrix((np.ones(ends.shape[1]), ends), (len(network.grounding),) * 2)
    if numbers.nnz == ends.shape[1]:
        return np.ones(ends.shape[1], dtype=bool)
    return indicator(np.unique(ends, axis=1, return_index=True)[1], ends.shape[1])


@compiled("i1 i1 F1")
def _add_to_parents(order: Indices, parents: Indices, values: Floats) -> None:
    for k in range(len(order) - 1, 0, -1):
        values[parents[order[k]]] += values[order[k]]

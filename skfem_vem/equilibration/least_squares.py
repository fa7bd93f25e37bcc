"""Improve a potential or a flux by conjugate gradients. Every iterate gives a valid bound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ..elliptic.partition import Partition
from ..support.arrays import Floats, Indices, Mask
from ..support.threads import in_order

# The iteration stops once the last quarter of its steps, and at least two, have gained less than
# this part of the squared distance.
_SMALL_GAIN, _MOST_STEPS = 0.015, 300
# A triangle is a sliver if the eigenvalues of its metric have less than about this ratio. So many
# of their dofs, or a tenth of all, are solved for together.
_SLENDER, _MOST_TIED = 1e-3, 5000


@dataclass(frozen=True, eq=False)
class Distance:
    """The sum of v . M v over the polynomials of a vector v = misfit + B x, on each simplex."""

    basis: Floats  # B, (axis, polynomial, function); it may lack the higher polynomials
    metric: Floats  # M, (axis, axis, simplex)
    misfit: Floats  # (axis, polynomial, simplex)

    def weighted(self, v: Floats) -> Floats:
        return np.einsum("ijn,jkn->ikn", self.metric, v)

    def squares(self) -> Floats:
        return np.einsum("ikn,ikn->n", self.misfit, self.weighted(self.misfit))

    def of(self, x: Floats) -> Floats:
        return (self._flat @ x).reshape(*self.basis.shape[:2], -1)

    def tested(self, v: Floats) -> Floats:
        """Return B^T M v."""
        return self._flat.T @ self.weighted(v[:, : self.basis.shape[1]]).reshape(-1, v.shape[-1])

    def diagonal(self) -> Floats:
        products = np.einsum("ikf,jkf->fij", self.basis, self.basis)
        return products.reshape(len(products), -1) @ self.metric.reshape(-1, self.metric.shape[-1])

    def matrices(self, chosen: Indices) -> Floats:
        """Return B^T M B on some simplices, ``(function, function, simplex)``."""
        products = np.einsum("ikf,jkg->fgij", self.basis, self.basis)
        return np.tensordot(products, self.metric[:, :, chosen], 2)

    def move(self, x: Floats) -> None:
        self.misfit[:, : self.basis.shape[1]] += self.of(x)

    @property
    def _flat(self) -> Floats:
        return self.basis.reshape(-1, self.basis.shape[2])


@dataclass(frozen=True, eq=False)
class Local:
    """The distances on a batch of simplices, and the numbers of its functions."""

    dofs: Indices  # (function, simplex)
    distances: Sequence[Distance]
    is_tied: bool = False  # whether they may be so stiff that their dofs must move together

    def total(self, part: Callable[[Distance], Floats]) -> Floats:
        first, *others = map(part, self.distances)
        return sum(others, first)


def minimize(
    batches: Sequence[Local], is_free: Mask, partition: Partition, rest: float = 0.0
) -> Floats:
    """Return an x that nearly minimises the sum of the distances, and move their misfits by it.

    ``rest`` is what else is in the squared bound, beside which small gains do not matter.
    """

    def assembled(part: Callable[[Local], Floats]) -> Floats:
        pieces = in_order(lambda batch: (batch.dofs, part(batch)), batches)
        return partition.summed(len(is_free), pieces)

    def times(x: Floats) -> Floats:
        def part(batch: Local) -> Floats:
            local = x.take(batch.dofs)
            return batch.total(lambda distance: distance.tested(distance.of(local)))

        return assembled(part)

    diagonal = assembled(lambda batch: batch.total(Distance.diagonal))
    scales = np.divide(is_free, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
    gradient = assembled(lambda batch: batch.total(lambda each: each.tested(each.misfit)))
    square = rest + partition.total(batch.total(Distance.squares) for batch in batches)

    def is_done(gains: list[float]) -> bool:
        lately = sum(gains[-max(2, len(gains) // 4) :])
        return len(gains) == _MOST_STEPS or lately < _SMALL_GAIN * (square - sum(gains))

    tied, solve = _of_tied_dofs(batches, scales > 0, partition)

    def precondition(residual: Floats) -> Floats:
        step = scales * residual
        step[tied] = solve(residual[tied])
        return step

    x = conjugate_gradients(times, -gradient, precondition, is_done)
    for batch in batches:
        for distance in batch.distances:
            distance.move(x.take(batch.dofs))
    return x


def _of_tied_dofs(
    batches: Sequence[Local], is_free: Mask, partition: Partition
) -> tuple[Indices, Callable[[Floats], Floats]]:
    """Return the dofs of contacts and of slender triangles, and a solver for their block.

    A sliver ties the dofs of its long sides together, and Jacobi's method cannot move them as one.
    In 3D, and where most triangles are slender, the block would cost more than it gains.
    """
    nothing = np.zeros(0, dtype=np.intp), lambda residual: residual

    def piece(batch: Local) -> tuple[Indices, Floats]:
        metric = batch.distances[0].metric
        if batch.is_tied:
            return batch.dofs[:, :0], np.ones((len(batch.dofs), 0))
        unit = metric / np.trace(metric)
        is_sliver = unit[0, 0] * unit[1, 1] - unit[0, 1] ** 2 < _SLENDER
        dofs = batch.dofs[:, is_sliver & (len(metric) == 2)]
        return dofs, np.ones(dofs.shape)

    is_tied = is_free & (partition.summed(len(is_free), map(piece, batches)) > 0)
    is_tied &= is_tied.sum() <= max(_MOST_TIED, len(is_free) // 10)
    for dofs in chain(*partition.comm.allgather([b.dofs for b in batches if b.is_tied])):
        is_tied[dofs] = is_free[dofs]
    tied, places, entries = np.flatnonzero(is_tied), np.cumsum(is_tied) - 1, []
    if not tied.size:
        return nothing
    for batch in batches:
        chosen = np.flatnonzero(is_tied[batch.dofs].any(axis=0))
        dofs, matrices = (
            batch.dofs[:, chosen],
            batch.total(partial(Distance.matrices, chosen=chosen)),
        )
        i, j, n = np.nonzero(is_tied[dofs][:, None] & is_tied[dofs])
        entries.append((matrices[i, j, n], places[dofs[i, n]], places[dofs[j, n]]))
    gathered = chain.from_iterable(partition.comm.allgather(entries))
    values, rows, columns = map(np.concatenate, zip(*gathered, strict=True))
    matrix = csc_matrix((values, (rows, columns)), shape=(len(tied), len(tied)))
    # Without this the block is singular if it holds all the fields that circle a vertex.
    matrix.setdiag(matrix.diagonal() * (1 + 1e-14))
    options = {"SymmetricMode": True}
    try:
        return tied, splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
    except RuntimeError:  # rounding has made it singular all the same
        return nothing


def conjugate_gradients(
    times: Callable[[Floats], Floats],
    b: Floats,
    precondition: Callable[[Floats], Floats],
    is_done: Callable[[list[float]], bool],
) -> Floats:
    """Approach A x = b; ``is_done`` gets each step's gain."""
    x, residual, gains = np.zeros_like(b), b.copy(), list[float]()
    direction = precondition(residual)
    first = size = float(direction @ residual)
    while size > 1e-20 * first and not (len(gains) > 1 and is_done(gains)):
        image = times(direction)
        if not (curvature := float(direction @ image)) > 0:
            break
        x += size / curvature * direction
        residual -= size / curvature * image
        gains.append(size / curvature * size)
        step, previous = precondition(residual), size
        size = float(step @ residual)
        direction *= size / previous
        direction += step
    return x

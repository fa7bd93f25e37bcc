"""One step of hp-refinement: the moves that gain most for their dofs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...elements import ElementVEM
from ...errors import PrecisionError
from ...mesh import Mesh
from ...support.arrays import EPSILON, Floats, Indices, Mask
from ..history import Reason, Step
from ..loop import THINNEST_CELL, BulkRefinement
from .cuts import cut
from .experience import Experience, Move
from .spectrum import Spectrum

_FIRST_DEGREE, _HIGHEST_DEGREE = 2, {2: 14, 3: 7}
# A cell is cut if one more degree would leave more than this part of its indicator.
_ROUGH = 0.45
# A cut is expected to remove this part. Unless it is one-way, the children get a lower degree.
_GAIN_OF_CUT, _DEGREE_OF_CHILDREN = 0.8, {2: 0.75, 3: 0.65}
# A cell moves up to so many times in one step.
_MOST_MOVES = 3
# A step takes the first part of all the gains on offer; far from a tolerance, the second.
_AIM, _AIM_FROM_AFAR = 0.8, 0.99
# Before a feature is resolved the gains are overrated, so a step adds at most about these dofs.
_GROWTH, _FREE_DOFS = 0.4, 300


@dataclass(frozen=True, eq=False)
class _Offers:
    """The successive moves of each cell, ``(move, cell)``, with what they gain and cost."""

    gains: Floats
    costs: Floats
    is_cut: Mask
    across: Floats  # (dim, cell)
    children: Indices  # their degree

    def taken(self, aim: float, budget: float) -> Move:
        """Take those with most gain per dof, and any ties, until they gain or cost so much."""
        values = self.gains / self.costs
        order = np.argsort(-values.ravel())[: np.count_nonzero(values)]
        gained, spent = (np.cumsum(each.ravel()[order]) for each in (self.gains, self.costs))
        last = order[((gained < aim) & (spent < budget))[:-1].sum()]
        counts = (values >= values.ravel()[last] * (1 - 1e-6)).sum(axis=0)
        return Move(counts * ~self.is_cut, counts * self.is_cut, (self.across != 0).max(axis=0))


class HpRefinement:
    """It gives the next mesh, and holds that mesh's ``degrees``."""

    def __init__(
        self, limits: BulkRefinement, theta: float | None, tolerance: Callable[[Step], float | None]
    ) -> None:
        self._limits, self._theta, self._tolerance = limits, theta, tolerance
        self.degrees: Indices | int = _FIRST_DEGREE
        self._last: tuple[Experience, Move, Floats] | None = None
        self._is_at_budget = False

    def __call__(self, step: Step) -> Mesh | Reason:
        if self._is_at_budget:
            return "max_dofs"
        mesh, degrees, estimate = step.solution.mesh, step.solution.degrees, step.estimate
        if estimate.indicators.sum() <= estimate.rounding.sum():
            return "precision"
        # Half an enclosure's width is like a squared error, and these are shares of its square.
        scale = estimate.total if estimate.method == "goal" else 1
        indicators = estimate.indicators / scale
        if self._last is None:
            known = Experience.none(mesh)
        else:
            known = self._last[0].after(*self._last[1:], mesh, indicators)
        offers = _offers(mesh, degrees, indicators, known, Spectrum(step.solution))
        tips = np.where(known.is_at_point & (mesh.dim() == 2), known.focus, -1)
        budget = _GROWTH * step.solution.basis.N + _FREE_DOFS
        for share in (1, 0.6, 0.3):  # the last step is made to fit the budget
            move = offers.taken(share * self._aim(step) * offers.gains.sum(), share * budget)
            if _is_at_precision(step, move):
                return "precision"
            try:
                finer = cut(mesh, move.cuts, offers.across, tips, self._limits.max_hanging)
            except PrecisionError:
                return "precision"
            self.degrees = np.where(move.cuts > 0, offers.children, degrees + move.raises)[
                finer.parents
            ]
            element = ElementVEM(self.degrees)  # type: ignore[arg-type]
            if (fitting := self._limits.within_budget(finer, element)) is not None:
                self._last, self._is_at_budget = (known, move, indicators), share < 1
                return fitting
        return "max_dofs"

    def _aim(self, step: Step) -> float:
        if self._theta is not None:
            return self._theta**2
        tol = self._tolerance(step)
        return _AIM_FROM_AFAR if tol and step.estimate.total > 4 * tol else _AIM


def _offers(
    mesh: Mesh, degrees: Indices, indicators: Floats, known: Experience, spectrum: Spectrum
) -> _Offers:
    dim, moves = mesh.dim(), np.arange(_MOST_MOVES)[:, None]
    # Where both are known, take the geometric mean. Where neither is, try a higher degree.
    seen, shown = known.decay.clip(1e-3, 1), spectrum.decay().clip(1e-3, 1)
    decay = np.sqrt(np.where(np.isnan(seen), shown, seen) * np.where(np.isnan(shown), seen, shown))
    decay = np.nan_to_num(decay, nan=_ROUGH).clip(0.03)
    is_cut = (decay > _ROUGH) | known.is_singular | (degrees >= _HIGHEST_DEGREE[dim])

    across, is_wedge = np.zeros((dim, len(degrees))), known.is_at_point & (dim == 2)
    if dim == 2 and (cells := np.flatnonzero(is_cut & (known.streak == 0))).size:
        across[:, cells] = spectrum.directions(cells)
    is_one_way = across.any(axis=0)
    lower = np.ceil(_DEGREE_OF_CHILDREN[dim] * degrees).astype(np.intp)
    children = np.where(is_one_way, degrees, lower)

    def dofs(degrees: Indices) -> Floats:
        return (degrees + 1.0) ** dim / math.factorial(dim)

    of_cuts = _GAIN_OF_CUT * (known.shrinking.clip(0.1, 0.6) * is_wedge) ** moves
    of_raises = (1 - decay) * decay**moves * (degrees + moves < _HIGHEST_DEGREE[dim])
    costs = np.where(
        is_cut,
        np.where(is_one_way | is_wedge, 1, 2**dim - 1) * dofs(children),
        dofs(degrees + moves + 1) - dofs(degrees + moves),
    )
    return _Offers(
        indicators * np.where(is_cut, of_cuts, of_raises), costs, is_cut, across, children
    )


def _is_at_precision(step: Step, move: Move) -> bool:
    mesh, estimate, is_moved = step.solution.mesh, step.estimate, move.cuts + move.raises > 0
    ulps = EPSILON * np.abs(mesh.centroids).max(axis=0)
    is_thin = (move.cuts > 0) & (mesh.thicknesses < THINNEST_CELL * 2.0 ** (move.cuts - 1) * ulps)
    return bool(
        is_thin.any() or estimate.indicators[is_moved].sum() <= estimate.rounding[is_moved].sum()
    )

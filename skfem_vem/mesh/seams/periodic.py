"""Periodic pairs of boundaries, as users give them, and the motion from one side to the other."""

from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import MeshError
from ...support.arrays import Floats, Indices
from ...support.reporting import list_names
from ..named import NamedPolytopes
from ..parsing import real_array


@dataclass(frozen=True, eq=False)
class Periodic:
    """Two boundaries on which the solution is the same, and through which the flux passes.

    Wherever a list of these is expected, a plain pair ``(first, second)`` will do too.

    Parameters
    ----------
    first, second
        The names of the boundaries. The second is a shifted copy of the first.
    jump
        The solution on the second less that on the first, by default 0. This imposes a mean
        gradient on a periodic cell. For a vector field it may have one entry per component.
    rotated
        Whether the second is a turned copy instead, as the other side of a sector is.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> pairs = [Periodic("left", "right", 1.0), ("bottom", "top")]
    >>> cell = vem.Problem(diffusion=3.0, periodic=pairs)
    >>> print(f"{vem.solve(cell, vem.generate.hexagons(4)).flux('right'):.6f}")
    3.000000
    """

    first: str
    second: str
    jump: ArrayLike = 0.0
    _: KW_ONLY
    rotated: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.first, str) and isinstance(self.second, str)):
            raise MeshError(f"A periodic pair is two names, not {(self.first, self.second)!r:.60}.")
        jump = real_array(self.jump, "jump")
        if jump.ndim > 1 or not np.isfinite(jump).all():
            raise MeshError(f"jump must be a finite number, not {self.jump!r:.60}.")
        vars(self)["jump"] = tuple(jump.tolist()) if jump.ndim else float(jump)

    @property
    def label(self) -> str:
        return f"periodic pair {(self.first, self.second)!r}"


def periodic_pairs(given: Any) -> list[Periodic]:
    def is_pair(item: object) -> bool:
        return isinstance(item, Periodic) or (isinstance(item, tuple | list) and len(item) == 2)

    if given is None:
        return []
    if not isinstance(given, tuple | list) or not all(map(is_pair, given)):
        raise MeshError(
            f"periodic must be a list of pairs of names, as in [('left', 'right')], "
            f"not {given!r:.60}."
        )
    return [each if isinstance(each, Periodic) else Periodic(*each) for each in given]


@dataclass(frozen=True, eq=False)
class Motion:
    """The map from x to rotation @ x + shift, on arrays ``(..., dim, n)``."""

    rotation: Floats
    shift: Floats

    @classmethod
    def none(cls, dim: int) -> "Motion":
        return cls(np.eye(dim), np.zeros(dim))

    def __call__(self, points: Floats) -> Floats:
        return self.rotation @ points + self.shift[:, None]

    def inverse(self) -> "Motion":
        return Motion(self.rotation.T, -self.rotation.T @ self.shift)


def sides_of(mesh: NamedPolytopes, pair: Periodic) -> tuple[Indices, Indices]:
    for name in (pair.first, pair.second):
        if name not in mesh.boundaries:
            names = list_names(mesh.boundaries, name)
            raise MeshError(f"The {pair.label} names the unknown boundary {name!r}; {names}.")
        if (mesh.f2t[1, mesh.boundaries[name]] >= 0).any():
            raise MeshError(f"In the {pair.label}, {name!r} includes interior facets.")
    first, second = (np.asarray(mesh.boundaries[name]) for name in (pair.first, pair.second))
    if np.intersect1d(first, second).size:
        raise MeshError(f"The two sides of the {pair.label} have facets in common.")
    return first, second


def require_apart(mesh: NamedPolytopes, pairs: list[Periodic]) -> None:
    for one, other in combinations(pairs, 2):
        ours, theirs = (np.concatenate(sides_of(mesh, each)) for each in (one, other))
        if np.intersect1d(ours, theirs).size:
            raise MeshError(f"The {one.label} and the {other.label} have facets in common.")


def motion_of(mesh: NamedPolytopes, pair: Periodic) -> Motion:
    """It takes the first side's centroid to the second's, and the outside to the inside."""
    first, second = (_Moments.of(mesh, facets) for facets in sides_of(mesh, pair))
    if abs(first.size - second.size) > 1e-3 * first.size:
        raise MeshError(
            f"The sides of the {pair.label} must be copies of each other, but they measure "
            f"{first.size:.6g} and {second.size:.6g}."
        )
    rotation = _rotation(first, second, pair) if pair.rotated else np.eye(mesh.dim())
    if np.linalg.norm(rotation @ first.normal + second.normal) > 1e-3:
        raise MeshError(
            f"The sides of the {pair.label} do not face each other. If one is a turned copy of "
            f"the other, give Periodic({pair.first!r}, {pair.second!r}, rotated=True)."
        )
    return Motion(rotation, second.center - rotation @ first.center)


@dataclass(frozen=True, eq=False)
class _Moments:
    """Those of a side, which do not depend on how it is divided."""

    size: float
    center: Floats
    normal: Floats  # the mean
    spread: Floats  # the covariance of its points

    @classmethod
    def of(cls, mesh: NamedPolytopes, facets: Indices) -> "_Moments":
        origin, size = mesh.facet_centroids[:, facets[0]], mesh.facet_measures[facets].sum()
        (center, normal), spread = np.zeros((2, mesh.dim())), np.zeros((mesh.dim(),) * 2)
        for rows in mesh.facet_batches(facets, 2):
            rule = mesh.facet_rule(facets[rows], 2)
            shares, arms = rule.measures / size, rule.offsets_from(origin)
            center += shares @ rule.mean(arms)
            normal += shares @ rule.mean(mesh.normals_at(facets[rows], rule))
            spread += np.tensordot(shares, rule.mean(arms[:, None] * arms[:, :, None]), 1)
        return cls(size, origin + center, normal, spread - np.outer(center, center))


def _rotation(first: _Moments, second: _Moments, pair: Periodic) -> Floats:
    """Return a rotation that takes the first normal to the opposite of the second."""
    lengths = np.linalg.norm([first.normal, second.normal], axis=1)
    unknown = MeshError(f"The normals of the {pair.label} do not tell how one side is turned.")
    if lengths.min() < 1e-6:
        raise unknown
    a, b = first.normal / lengths[0], -second.normal / lengths[1]
    if len(a) == 2:
        return np.outer(b, a) - np.outer(a, b) + (a @ b) * np.eye(2)
    if (turn := np.linalg.norm(b - a)) < 1e-6:
        return np.eye(3)
    # The axis of a sector is normal to the path of the centroid, even if the sides are twisted.
    # That of a screw is not, and then it is the least rotation that is tried.
    chord, spread = second.center - first.center, np.trace(first.spread)
    axes = np.cross(b - a, chord) / spread**0.5, np.cross(a, b)
    rotations = [_about(axis, a, b) for axis in axes if np.linalg.norm(axis) > 1e-3 * turn]
    misses = [np.abs(R @ first.spread @ R.T - second.spread).max() / spread for R in rotations]
    if not rotations:
        raise unknown
    return rotations[int(misses[0] > max(1e-4, misses[-1]))]


def _about(axis: Floats, a: Floats, b: Floats) -> Floats:
    """Return the rotation about an axis that takes a to b."""
    axis = axis / np.linalg.norm(axis)
    across = np.cross(axis, [a, b])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    before, after = (np.array([axis, each, np.cross(axis, each)]) for each in across)
    return after.T @ before

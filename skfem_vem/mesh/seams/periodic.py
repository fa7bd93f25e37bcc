"""Periodic pairs of boundaries, as users give them, and the motion from one side to the other."""

from dataclasses import KW_ONLY, dataclass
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


def motion_of(mesh: NamedPolytopes, pair: Periodic) -> Motion:
    """It takes the first side's centroid to the second's, and the outside to the inside."""
    (size, center, normal), (other_size, other_center, other_normal) = (
        _moments(mesh, facets) for facets in sides_of(mesh, pair)
    )
    if abs(size - other_size) > 1e-3 * size:
        raise MeshError(
            f"The sides of the {pair.label} must be copies of each other, but they measure "
            f"{size:.6g} and {other_size:.6g}."
        )
    rotation = _rotation(normal, -other_normal, pair) if pair.rotated else np.eye(mesh.dim())
    if np.linalg.norm(rotation @ normal + other_normal) > 1e-3:
        raise MeshError(
            f"The sides of the {pair.label} do not face each other. If one is a turned copy of "
            f"the other, give Periodic({pair.first!r}, {pair.second!r}, rotated=True)."
        )
    return Motion(rotation, other_center - rotation @ center)


def _moments(mesh: NamedPolytopes, facets: Indices) -> tuple[float, Floats, Floats]:
    """Return the measure, the centroid and the mean normal."""
    origin, size = mesh.facet_centroids[:, facets[0]], mesh.facet_measures[facets].sum()
    center, normal = np.zeros((2, mesh.dim()))
    for rows in mesh.facet_batches(facets, 1):
        rule = mesh.facet_rule(facets[rows], 1)
        center += rule.measures @ rule.mean(rule.offsets_from(origin))
        normal += rule.measures @ rule.mean(mesh.normals_at(facets[rows], rule))
    return size, origin + center / size, normal / size


def _rotation(start: Floats, end: Floats, pair: Periodic) -> Floats:
    """Return the least rotation from one direction to another."""
    lengths = np.linalg.norm([start, end], axis=1)
    if lengths.min() < 1e-6 or (len(start) == 3 and start @ end < (1e-9 - 1) * lengths.prod()):
        raise MeshError(f"The normals of the {pair.label} do not tell how one side is turned.")
    a, b = start / lengths[0], end / lengths[1]
    turn = np.outer(b, a) - np.outer(a, b)
    if len(a) == 2:
        return turn + (a @ b) * np.eye(2)
    return np.eye(3) + turn + turn @ turn / (1 + a @ b)

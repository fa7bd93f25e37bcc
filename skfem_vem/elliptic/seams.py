"""Periodic pairs and contacts: the conditions that join two sides of a mesh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data import Coefficient, PerCell
from ..elements.conforming.degrees import matched_degrees
from ..errors import MeshError, ProblemError
from ..mesh import Mesh
from ..mesh.seams.matching import matched
from ..mesh.seams.periodic import Motion, periodic_pairs
from ..mesh.seams.seam import Seam
from ..mesh.seams.slits import Slit
from ..mesh.selection import orientation
from ..support.arrays import Floats, Indices, Mask
from ..support.quadrature import Rule
from ..support.reporting import list_names
from .problem import Problem, require_problem


class Conductance(Coefficient):
    def _faults(self, values: Floats) -> list[tuple[str, Mask]]:
        return [*super()._faults(values), ("negative", values < 0)]


@dataclass(frozen=True, eq=False)
class Joint:
    """One side of a seam. The flux that leaves through it enters through the twins.

    On a periodic side, u on the twins is greater by the jump. At a contact, the flux is the
    conductance times the difference of u.
    """

    label: str
    seam: Seam
    jump: float = 0.0
    conductance: Conductance | None = None

    @property
    def facets(self) -> Indices:
        return self.seam.facets

    def reversed(self) -> "Joint":
        return Joint(self.label, self.seam.reversed(), -self.jump, self.conductance)

    def across(self, facets: Indices, rule: Rule) -> tuple[Indices, Rule]:
        """Return the twins of some facets, with the image of their rule."""
        motion = self.seam.motion
        origins, offsets = motion(rule.origins.T).T, motion.rotation @ rule.offsets
        image = Rule(origins, offsets, rule.weights, rule.measures)
        image.normals = -motion.rotation @ self.seam.mesh.normals_at(facets, rule)
        return self.seam.twin_of[facets], image


def prepared(problem: Problem, mesh: Mesh) -> Slit:
    """Return the mesh with its periodic sides matched, and that opened along the contacts."""
    require_problem(problem)
    try:
        mesh = matched(mesh, periodic_pairs(problem.periodic))
    except MeshError as error:
        raise ProblemError(str(error)) from None
    return Slit.of(mesh, contact_facets(problem, mesh))


def contact_facets(problem: Problem, mesh: Mesh) -> Indices:
    named = [facets for _, facets, _ in _contacts(problem, mesh)]
    return np.unique(np.concatenate([np.zeros(0, dtype=np.intp), *named]))


def joints(problem: Problem, slit: Slit) -> list[Joint]:
    """Return the first side of each periodic pair, and one bank of each contact."""
    require_problem(problem)
    mesh, found = slit.mesh, []
    for pair in periodic_pairs(problem.periodic):
        if not isinstance(pair.jump, float):
            raise ProblemError(f"The jump of the {pair.label} must be one number.")
        found.append(Joint(f"the {pair.label}", Seam.of_pair(mesh, pair), pair.jump))
    for label, facets, data in _contacts(problem, slit.whole):
        ours, twins = slit.banks[:, np.isin(slit.parents[slit.banks[0]], facets)]
        seam = Seam(mesh, ours, twins, Motion.none(mesh.dim()))
        found.append(Joint(label, seam, conductance=Conductance(label, data, mesh)))
    return found


def raised_degrees(degrees: Indices, sides: Sequence[Joint]) -> Indices:
    """Return the cells' degrees, with equal ones for twins on periodic sides."""
    seams = [side.seam for side in sides if side.conductance is None]
    return matched_degrees(seams[0].mesh, degrees, seams) if seams else degrees


def require_same_contacts(problem: Problem, slit: Slit) -> None:
    require_problem(problem)
    if not np.array_equal(contact_facets(problem, slit.whole), slit.facets):
        raise ProblemError("The problem's contacts are not on the facets where the solution jumps.")


def _contacts(problem: Problem, mesh: Mesh) -> Iterator[tuple[str, Indices, Any]]:
    if not isinstance(given := {} if problem.contact is None else problem.contact, Mapping):
        raise ProblemError(f"contact must be a dict from names to conductances, not {given!r:.60}.")
    for name, data in given.items():
        label = f"contact[{name!r}]"
        if name not in mesh.boundaries:
            names = list_names(mesh.boundaries, name)
            raise ProblemError(f"contact names the unknown boundary {name!r}; {names}.")
        facets = np.asarray(mesh.boundaries[name])
        is_inner = mesh.f2t[1, facets] >= 0
        # The facets around a layer include those where it reaches the boundary.
        if not (is_inner.all() if orientation(mesh.boundaries[name]) is None else is_inner.any()):
            raise ProblemError(
                f"{label} includes facets on the boundary, but a contact lies between two cells. "
                "Name interior facets, as by mesh.facets_around, and weld parts that were meshed "
                "apart."
            )
        if isinstance(data, PerCell | Mapping):
            raise ProblemError(f"{label} must be a number or a function, as it has two cells.")
        yield label, facets[is_inner], data

"""What is written of a mesh, of a solution, or of dof vectors."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..adaptivity import Estimate, History, Step
from ..adaptivity.estimator import TERM_NAMES
from ..adaptivity.history import OwnSolution
from ..adaptivity.residual import TERMS
from ..elliptic import Solution
from ..errors import MeshError, MeshWarning, ProblemError
from ..forms import Basis
from ..forms.cell_basis import require_cell_basis
from ..forms.composite import Composite
from ..mesh import Mesh, shapes
from ..mesh.base import MOST_CELLS
from ..mesh.elements import Elements
from ..mesh.faceting import faceted
from ..mesh.seams.slits import Slit
from ..mesh.stored_curves import stored_curves
from ..space.lattice import Lattice
from ..support.arrays import Numbers
from ..support.quadrature import determinants
from ..support.ragged import Ragged
from ..support.reporting import require_integer, warn
from .standard_cells import elements_of
from .vtk_arrays import in_space
from .vtk_names import subdomain_masks, with_names_as_arrays

Savable: TypeAlias = Mesh | Basis | Solution | Step | History
PointData: TypeAlias = Mapping[str, ArrayLike] | None
CellData: TypeAlias = Mapping[str, ArrayLike] | Estimate | None


class Results:
    """A mesh with the user's arrays on it, and any functions of a basis."""

    def __init__(self, item: Savable, point_data: PointData, cell_data: CellData) -> None:
        estimates = {}
        if isinstance(item, Step | History):
            estimates, item = _arrays(item.estimate), item.solution
        if not isinstance(item, Mesh | Basis | Composite | Solution | OwnSolution):
            raise MeshError(
                f"Expected a mesh, a basis, a solution or a history, not {type(item).__name__}."
            )
        self.solution = item if isinstance(item, Solution) else None
        is_solved = isinstance(item, Solution | OwnSolution)
        owner: Any = getattr(item, "basis", None) if is_solved else item
        self.functions = _fields(owner, "u", getattr(item, "x", None)) if is_solved else {}
        self.basis: Basis | None = None if isinstance(owner, Mesh) else _first_basis(owner)
        if self.basis is not None and isinstance(point_data, Mapping):
            vectors = {name: x for name, x in point_data.items() if np.shape(x) == (owner.N,)}
            for name, x in vectors.items():
                self.functions |= _fields(owner, name, x)
            point_data = {
                name: values for name, values in point_data.items() if name not in vectors
            }
            for name in self.functions.keys() & point_data.keys():
                raise ProblemError(f"The name {name!r} in point_data is that of the solution.")
        mesh = item if isinstance(item, Mesh) else item.mesh
        self.cut_facets = (
            item.discretization.slit.facets if isinstance(item, Solution) else np.arange(0)
        )
        cell_data = _arrays(cell_data) if isinstance(cell_data, Estimate) else cell_data
        self._own_cell_data = dict(cell_data) if isinstance(cell_data, Mapping) else {}
        if self.solution is not None:  # the mesh may have come with the estimate of another
            # Short names such as "flux" are an estimate's only beside its indicators.
            stale = TERM_NAMES if "indicators" in mesh.cell_data else [t.name for t in TERMS]
            mesh = mesh.without_cell_data(("indicators", *stale))
        self.whole = mesh.with_data(cell_data=estimates).with_data(point_data, cell_data)
        self.mesh = Slit.of(self.whole, self.cut_facets).mesh  # which can show a jump
        self._has_vertex_data = bool(point_data)

    def at_vertices(self) -> Mesh:
        """Return the mesh with the functions' values, and the solution's mean gradients.

        A function that has no values at the vertices gives its mean on each cell.
        """
        if self.basis is None:
            return self.mesh
        values, means = {}, {}
        for name, (basis, x) in self.functions.items():
            if basis.nodal_dofs.size:  # after the values come any derivatives
                values[name] = _shown(x[basis.nodal_dofs[: basis.layout.value_size]].T)
            else:
                means[name] = _shown(basis.projected(x)[:, :, 0])
        if self.solution is None:
            return self.mesh.with_data(values, means)
        gradients = {"gradient": in_space(self.solution.projections[1][:, :, 0])}
        return self.mesh.with_data(values, gradients | self._degrees | self._own_cell_data)

    @property
    def _degrees(self) -> dict[str, Any]:
        degrees = None if self.basis is None else self.basis.elem.cell_degrees(self.mesh)
        return {} if degrees is None else {"degree": degrees}

    def grid(self, subdivide: bool | int) -> tuple[Elements, dict[str, Numbers]]:
        """Return the cells for VTK, and its field data."""
        if subdivide:
            return self._subdivided(subdivide), {}
        fine = faceted(mesh := self.at_vertices())
        elements = elements_of(fine)
        return elements, with_names_as_arrays(fine, elements) | stored_curves(mesh, fine)

    def without_curves(self, target: str) -> Mesh:
        """Return `at_vertices` for a target that has no place for curves."""
        fine = faceted(mesh := self.at_vertices())
        if fine is not mesh:
            warn(
                f"{target} cannot hold curves, and gets many short straight edges in their place. "
                ".vem and .vtu keep them; for one chord each, pass mesh.straightened().",
                MeshWarning,
            )
        return fine

    def _subdivided(self, subdivide: bool | int) -> Elements:
        """Return small simplices with the projections' values, and their cells' data."""
        if self.basis is None or self._has_vertex_data:
            raise ProblemError(
                "subdivide needs a solution or a basis, and point_data of dof vectors only."
            )
        mesh, space, dim = faceted(self.mesh), self.basis.space, self.mesh.dim()
        most = int((MOST_CELLS / len(mesh.cell_simplices.values)) ** (1 / dim))
        parts = max(space.degree, 1) if subdivide is True else subdivide
        corners = mesh.simplex_points.T[mesh.cell_simplices.values]
        is_inverted = determinants(corners[:, 1:] - corners[:, :1]) < 0
        corners[is_inverted, :2] = corners[is_inverted, 1::-1]
        parts = require_integer("subdivide", parts, 1, min(most, 100), ProblemError)
        lattice = Lattice(corners, mesh.cell_simplices.owners, parts)
        values = {
            name: _shown(lattice.values(basis.space, basis.projected(x)))
            for name, (basis, x) in self.functions.items()
        }
        if self.solution is not None:
            values["gradient"] = in_space(lattice.values(space, self.solution.projections[1]))
        per_cell = (
            {"cell": np.arange(mesh.nelements)}
            | self._degrees
            | mesh.cell_data
            | subdomain_masks(mesh)
        )
        return Elements(
            lattice.points.T,
            np.full(len(lattice.cells), shapes.standard(dim, dim + 1, 0)),
            Ragged.from_rows(lattice.simplices),
            point_data=values,
            cell_data={name: data[lattice.cells] for name, data in per_cell.items()},
        )


def _first_basis(owner: Basis | Composite) -> Basis:
    basis = owner.bases[0] if isinstance(owner, Composite) else owner
    require_cell_basis(basis, "Saving a function")
    return basis


def _fields(basis: Basis | Composite, name: str, x: Any) -> dict[str, tuple[Basis, Numbers]]:
    """Those of a product of elements are numbered, as their dofs are."""
    if not isinstance(basis, Composite):
        return {name: (basis, basis.checked_vector(x))}
    fields = enumerate(basis.split(x), 1)
    return {f"{name}^{k}": (part, part.checked_vector(own)) for k, (own, part) in fields}


def _shown(values: Numbers) -> Numbers:
    return values[:, 0] if values.shape[1] == 1 else in_space(values)


def _arrays(estimate: Estimate) -> dict[str, Any]:
    return {"indicators": estimate.indicators} | estimate.terms

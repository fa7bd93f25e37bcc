"""Count the dofs of a finer mesh as a `Problem` will have them."""

from dataclasses import dataclass, field, replace

from ..elliptic import Problem
from ..elliptic.seams import joints, prepared, raised_degrees
from ..mesh import Mesh
from ..space import Element
from .loop import BulkRefinement


@dataclass(frozen=True)
class ProblemRefinement(BulkRefinement):
    """Periodic sides and contacts add vertices, and the former raise the degrees of twins."""

    problem: Problem = field(default_factory=Problem)

    def within_budget(self, mesh: Mesh, element: Element) -> Mesh | None:
        slit = prepared(self.problem, mesh)
        if (degrees := element.cell_degrees(mesh)) is not None:
            degrees = raised_degrees(degrees, joints(self.problem, slit))
            element = replace(element, degree=degrees)  # type: ignore[arg-type]
        return super().within_budget(slit.mesh, element) and slit.whole

"""Warn of habits from finite elements that go wrong here without an error."""

import atexit
import warnings
from functools import cache
from weakref import WeakKeyDictionary

from ..elements import ElementDiscontinuous, ElementVEM
from ..errors import AccuracyWarning
from ..mesh import Mesh
from ..space import Element
from ..support.arrays import Indices, Numbers, first_where
from ..support.reporting import format_point, warn

_UNSTABILIZED = (
    "A bilinear form was assembled with {}, but never stabilised. If you solved with that "
    "matrix, the result is wrong: add vem.stabilization(basis, form=form) to it."
)
# scikit-fem's loop gets through 2e8 to 8e8 entries of u a second, in Poisson's equation and in
# elasticity alike.
_SLOW_LOOP = 3 * 10**8


class _Ledger:
    """The elements that have had a form with derivatives, and those that need no reminder."""

    def __init__(self) -> None:
        self.assembled: set[Element] = set()
        self.excused: set[Element | None] = set()  # None stands for all

    def unstabilized(self) -> list[Element]:
        return [] if None in self.excused else sorted(self.assembled - self.excused, key=repr)


class StabilizationReminder:
    """We do not see the user's solve, so we speak up when a result is shown, or else at exit."""

    def __init__(self) -> None:
        self._by_mesh: WeakKeyDictionary[Mesh, _Ledger] = WeakKeyDictionary()
        self._overall = _Ledger()

    def _ledgers(self, mesh: Mesh) -> tuple[_Ledger, _Ledger]:
        return self._by_mesh.setdefault(mesh, _Ledger()), self._overall

    def assembled(self, mesh: Mesh, element: Element) -> None:
        for ledger in self._ledgers(mesh):
            ledger.assembled.add(element)

    def stabilized(self, mesh: Mesh, element: Element | None = None) -> None:
        for ledger in self._ledgers(mesh):
            ledger.excused.add(element)

    def before_showing(self, mesh: Mesh, shown: Element | None = None) -> None:
        ledger = self._ledgers(mesh)[0]
        # Once the user stabilises something here, a field of one element casts no doubt on another.
        is_trusted = shown is not None and bool(ledger.excused)
        for element in ledger.unstabilized():
            if is_trusted and element != shown:
                continue
            self.stabilized(mesh, element)  # once is enough
            warn(_UNSTABILIZED.format(_short_name(element)), AccuracyWarning)

    def at_exit(self) -> None:
        for element in self._overall.unstabilized():
            warnings.warn(_UNSTABILIZED.format(_short_name(element)), AccuracyWarning, stacklevel=1)


def _short_name(element: Element) -> str:
    components = f", components={element.components}" * (element.components > 1)
    return f"{type(element).__name__}({element.degree}{components})"


reminder = StabilizationReminder()
atexit.register(reminder.at_exit)


def is_polynomial(mesh: Mesh, element: Element) -> bool:
    return isinstance(element, ElementDiscontinuous) or (
        _are_simplices(mesh) and element.degree == element.order == 1
    )


def _are_simplices(mesh: Mesh) -> bool:
    return bool((mesh.cell_entities[0].sizes == mesh.dim() + 1).all())


def warn_of_coupling(element: Element) -> None:
    warn(
        f"The derivatives of the field of {_short_name(element)} are multiplied only by those of "
        "another element. Such a term cannot be stabilised, and the result may be wrong: give "
        "both fields the same element.",
        AccuracyWarning,
    )


def check_elements(mesh: Mesh, trial: Element, test: Element, reads_derivatives: bool) -> None:
    """Take note of a bilinear form on cells."""
    needs_it = reads_derivatives or trial.order == 0
    if trial == test and needs_it and not is_polynomial(mesh, trial):
        reminder.assembled(mesh, trial)
    if not (reads_derivatives and isinstance(trial, ElementVEM) and isinstance(test, ElementVEM)):
        return
    scalar, vector = sorted((trial, test), key=lambda element: element.components)
    is_mixed = (scalar.components, vector.components) == (1, mesh.dim())
    if is_mixed and scalar.degree == vector.degree - 1 and not _are_simplices(mesh):
        warn(
            f"As the velocity and the pressure of a flow, ElementVEM({vector.degree}) and "
            f"ElementVEM({scalar.degree}) are not a stable pair, unlike Taylor-Hood elements. For "
            f"a pressure, take ElementDiscontinuous({scalar.degree}).",
            AccuracyWarning,
        )


def check_moments(mesh: Mesh, x: Numbers, edge_dofs: Indices) -> None:
    """Find an edge whose dofs were all set to one number. ``x`` is ``(dof, component)``."""
    at_vertex, mean, slope = x[mesh.edges[0]], x[edge_dofs[:, 0]], x[edge_dofs[:, 1]]
    is_filled = (slope != 0) & (slope == mean) & (slope == at_vertex)
    if (edge := first_where(is_filled.any(axis=1))) is not None:
        middle = mesh.p[:, mesh.edges[:, edge]].mean(axis=1)
        warn(
            f"All dofs of the edge at {format_point(middle)} are equal, as after x[D] = 1.0. From "
            "degree 3 on that is not a constant, whose higher moments are zero. Take "
            "x = basis.dofs_of(1.0) instead.",
            AccuracyWarning,
        )


def check_facet_moments(mesh: Mesh, x: Numbers, dofs: Indices, names: list[str]) -> None:
    """Do likewise for any element, given the rows of its facets' dofs and the name of each."""
    for name in set(names):
        rows = [k for k, each in enumerate(names) if each == name]
        if len(rows) < 2:
            continue
        moments = x[dofs[rows]]
        is_filled = (moments[0] != 0) & (moments == moments[0]).all(axis=0)
        if (facet := first_where(is_filled)) is not None:
            warn(
                f"All dofs {name} of the facet at {format_point(mesh.facet_centroids[:, facet])} "
                "are equal, as after x[D] = 1.0. That is not a constant, whose higher moments are "
                "zero. Take the values from basis.dofs_of instead.",
                AccuracyWarning,
            )
            return


def check_loop(entries: int) -> None:
    """``entries`` counts the values and derivatives of u that scikit-fem's loop will pass on."""
    if entries > _SLOW_LOOP:
        _name_the_fast_route()


@cache
def _name_the_fast_route() -> None:
    warn(
        "form.assemble(basis) and skfem.asm pad every cell to the largest, which is slow on this "
        "mesh. vem.asm(form, basis) gives the same matrix, ten to a hundred times as fast.",
        UserWarning,
    )

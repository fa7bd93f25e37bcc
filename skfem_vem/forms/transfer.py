"""Move a function from one basis to another."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..elements import ElementDiscontinuous, ElementVEM
from ..elements.known_function import KnownFunction
from ..elements.transfer import transferred
from ..errors import ProblemError
from ..space.reuse import parents_in
from ..support.arrays import Indices, Numbers
from .cell_basis import Basis, require_cell_basis
from .composite import Composite


def transfer(old_basis: Any, x: ArrayLike, new_basis: Any) -> Numbers:
    """Return the dofs in ``new_basis`` of the function that has the dofs ``x`` in ``old_basis``.

    The degrees may differ, and the meshes may be any two of one domain. Polynomials that both
    spaces hold come over exactly. Between `ElementVEM` and `ElementDiscontinuous`, whatever both
    meshes have keeps its dofs. With any other element the function is projected in L2.

    Parameters
    ----------
    old_basis
        The `Basis` that the function is given in.
    x
        Its dof vector, ``(old_basis.N,)``.
    new_basis
        A `Basis` with as many components. Two products of elements go field by field.

    Returns
    -------
    ndarray
        The new dof vector, ``(new_basis.N,)``.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> old = Basis(vem.generate.squares(2), vem.ElementVEM(2))
    >>> new = Basis(vem.generate.hexagons(3), vem.ElementVEM(3))
    >>> x = transfer(old, old.dofs_of(lambda x: x[0] * x[1]), new)
    >>> print(f"{new.interpolator(x)((0.3, 0.8)):.6f}")
    0.240000
    """
    if isinstance(old_basis, Composite) and isinstance(new_basis, Composite):
        if len(old_basis.bases) != len(new_basis.bases) or new_basis.equal_dofnum:
            raise ProblemError("The two bases must be products of equally many elements.")
        pairs = zip(old_basis.split(x), new_basis.bases, strict=True)
        return np.concatenate([transfer(old, own, new) for (own, old), new in pairs])
    for basis in (old_basis, new_basis):
        require_cell_basis(basis, "transfer")
    old, new = ((basis.mesh.dim(), basis.layout.value_size) for basis in (old_basis, new_basis))
    if old != new:
        raise ProblemError(
            f"The bases must agree in dimension and components, but have {old} and {new}."
        )
    kinds = ElementVEM | ElementDiscontinuous
    if not (isinstance(old_basis.elem, kinds) and isinstance(new_basis.elem, kinds)):
        return _projected(old_basis, old_basis.checked_vector(x), new_basis)
    components = old_basis.checked_vector(x).reshape(-1, old[1]).T
    parts = [transferred(old_basis.space, part, new_basis.space) for part in components]
    return np.column_stack(parts).ravel()


def _projected(old: Basis, x: Numbers, new: Basis) -> Numbers:
    if old.mesh is new.mesh and old.elem == new.elem:
        return x.copy()
    order = 2 * max(old.elem.degree, new.elem.degree)
    whole, parents = (
        Basis(new.mesh, new.elem, order, _space=new.space),
        parents_in(old.mesh, new.mesh),
    )
    parts = x.reshape(-1, old.elem.components).T
    functions = [KnownFunction(old.space, part, new.mesh, parents) for part in parts]

    def values(cells: Indices) -> Numbers:
        rule = whole.rule(cells)
        found = [each.in_cells(cells, rule.points).reshape(*rule.shape, -1) for each in functions]
        return np.moveaxis(np.concatenate(found, axis=2), 2, 0)

    sampled = whole.padded(values, (old.layout.value_size,), x.dtype)
    return whole.project(sampled[0] if len(sampled) == 1 else sampled)

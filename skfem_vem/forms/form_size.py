"""The coefficients that stand for a user's bilinear form in its stabilisation."""

from typing import NamedTuple

import numpy as np

from ..errors import AccuracyWarning
from ..space.local import LocalSpaces
from ..support.arrays import Numbers
from ..support.quadrature import Rule
from ..support.reporting import warn
from .fields import Layout
from .probing import Coefficients


class Sizes(NamedTuple):
    """The means of the coefficients on a batch of cells, each ``(cell, component or 1)``."""

    bending: Numbers  # of Hessians
    diffusion: Numbers  # of gradients
    reaction: Numbers  # of values; if those are vectors, the tensor (cell, entry, entry)


def form_sizes(coefficients: Coefficients, layout: Layout, rule: Rule) -> Sizes:
    dtype, count = np.result_type(float, *coefficients.values()), rule.shape[0]
    tensor = np.zeros((count, *layout.shape, *layout.shape), dtype)
    for (trial, test), values in coefficients.items():
        tensor[(slice(None), *test, *trial)] = rule.mean(values)

    def part(name: str) -> Numbers:
        """Return ``(cell, entry of v, derivative, entry of u, derivative)``."""
        fields = layout.ranges.get(name, range(0))
        shape = (layout.value_size, len(fields) // len(layout.ranges["value"]))
        chosen = tensor[:, :, fields.start : fields.stop, :, fields.start : fields.stop]
        return chosen.reshape(count, *shape, *shape)

    bending, diffusion, values = (
        _mean_diagonal(part("hess")),
        _diffusion(part("grad")),
        part("value"),
    )
    if layout.value_size == layout.components:
        _check_crossed(part("grad"), diffusion)
        return Sizes(bending, diffusion, _mean_diagonal(values))
    # The entries of an element that is itself a vector share their dofs, and so one size.
    bending, diffusion = (each.mean(axis=1, keepdims=True) for each in (bending, diffusion))
    return Sizes(bending, diffusion, values[:, :, 0, :, 0])


def _check_crossed(tensor: Numbers, diffusion: Numbers) -> None:
    """Find a component that gets no size, though its gradient meets that of another."""
    crossed = np.abs(np.einsum("naibi->nab", tensor)) * (1 - np.eye(tensor.shape[1]))
    if (np.abs(diffusion) < 1e-10 * crossed.max(axis=2)).any():
        warn(
            "The gradient of one component is multiplied only by that of another, and such a term "
            "is not stabilised. Write the fields as a product, as in element * element.",
            AccuracyWarning,
        )


def along_dofs(tensors: Numbers, local: LocalSpaces) -> Numbers:
    """Return n . R n for the direction n of each dof, as ``(cell, dof)``.

    With the mean eigenvalue, flow along the beds of a rock would meet the drag across them.
    """
    dofs = local.polynomial_dofs.reshape(*local.dofs.shape, tensors.shape[1], -1)
    lengths = np.einsum("bkim,bkim->bk", dofs, dofs)
    products = np.einsum("bkim,bkim->bk", dofs, tensors[:, None] @ dofs)
    return products / np.where(lengths > 0, lengths, 1)


def _mean_diagonal(tensor: Numbers) -> Numbers:
    return np.einsum("naiai->na", tensor) / max(tensor.shape[2], 1)


def _diffusion(tensor: Numbers) -> Numbers:
    """Return the size of C in C_aibj d_i v_a d_j u_b.

    It is the trace over d for each component by itself. If the form couples the components of a
    vector, it is the mean stiffness against shear, 2 mu in elasticity, or half that against
    rotation. The stiffness against a change of volume is left out, since it would lock.
    """
    apart, (components, dim) = _mean_diagonal(tensor), tensor.shape[1:3]
    if components != dim:
        return apart
    whole, transposed, volume = (np.einsum(f"n{k}->n", tensor) for k in ("aiai", "aiia", "aabb"))
    shear = (whole + transposed - 2 * volume / dim) / (dim * (dim + 1) - 2)
    rotation = (whole - transposed) / (dim * (dim - 1)) / 2
    is_coupled = (tensor * (1 - np.eye(dim))[:, None, :, None]).any(axis=(1, 2, 3, 4))
    together = np.where(np.abs(shear) >= np.abs(rotation), shear, rotation)
    return np.where(is_coupled, together, apart.T).T

"""The one kernel behind every form, on cells and on facets.

A form is pointwise linear in the *fields* of its arguments: field 0 is the value,
and field ``1 + i`` the derivative along axis ``i``. It is thus fixed by one coefficient
per field, or pair of fields, with shape ``(batch, point)``, or ``(batch, 1)`` if constant.
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..space.projection import Block


def local_matrices(block: Block, coefficients: Mapping[tuple[int, int], Floats]) -> Floats:
    """Integrate the sum of ``coefficients[i, j]`` times field i of v times field j of u.

    Returns ``(batch, test dof, trial dof)``.
    """
    batch, size = block.dofs.shape
    matrices = np.zeros((batch, size, size))
    for test, test_projector in enumerate(block.projectors):
        moments = np.zeros((batch, test_projector.shape[1], size))
        for trial, trial_projector in enumerate(block.projectors):
            coefficient = coefficients.get((test, trial))
            if coefficient is not None and coefficient.any():
                _add_moments(moments, block, coefficient, trial_projector)
        matrices += test_projector.mT @ moments
    return matrices * block.rule.measures[:, None, None]


def _add_moments(moments: Floats, block: Block, coefficient: Floats, projector: Floats) -> None:
    """Add the means of each polynomial times the coefficient times each projected function."""
    rows, columns = moments.shape[1], projector.shape[1]
    if coefficient.shape[1] == 1:  # orthonormality does the integration
        shared = min(rows, columns)
        moments[:, :shared] += coefficient[:, :, None] * projector[:, :shared]
    else:
        values = block.projection.basis_values
        weighted = values[:, :rows] * (coefficient * block.rule.weights)[:, None, :]
        moments += weighted @ values[:, :columns].mT @ projector


def local_vectors(block: Block, coefficient: Floats, degree: int) -> Floats:
    """Integrate v times the projection of the coefficient onto ``degree``."""
    projected = block.projection.coefficients(coefficient, degree)
    vectors = projected[:, None, :] @ block.projectors[0][:, : projected.shape[1]]
    return vectors[:, 0] * block.rule.measures[:, None]

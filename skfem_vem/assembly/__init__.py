"""From coefficients at quadrature points to sparse matrices and vectors."""

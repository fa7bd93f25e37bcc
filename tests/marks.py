import pytest


def slow(*values):
    """A case that only ``make test-all`` runs. Keep a cheaper one beside it, for CI."""
    return pytest.param(*values, marks=pytest.mark.slow)

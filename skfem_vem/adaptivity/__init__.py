"""Error estimation, marking, and the adaptive loop."""

from .driver import adapt
from .estimator import Enclosure, Estimate, enclose, estimate
from .history import History, Step
from .marking import mark, mark_for_coarsening
from .own_problems import adapt_with
from .recovery import estimate_by_recovery

__all__ = [
    "Enclosure",
    "Estimate",
    "History",
    "Step",
    "adapt",
    "adapt_with",
    "enclose",
    "estimate",
    "estimate_by_recovery",
    "mark",
    "mark_for_coarsening",
]

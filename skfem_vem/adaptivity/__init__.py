"""Error estimation, marking, and the adaptive loop."""

from .estimator import Estimate, estimate
from .history import History, Step
from .loop import adapt
from .marking import mark, mark_for_coarsening

__all__ = ["Estimate", "History", "Step", "adapt", "estimate", "mark", "mark_for_coarsening"]

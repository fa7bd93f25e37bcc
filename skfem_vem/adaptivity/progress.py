"""Show an adaptive run as it goes: a table on stdout, and on a terminal a bar on stderr."""

import math
import sys
from typing import Any

from .history import Record


class Progress:
    """The bar shows the way to whichever is nearer, the tolerance or the budget of dofs."""

    def __init__(self, enabled: bool, max_dofs: float) -> None:
        self._enabled, self._max_dofs = enabled, max_dofs
        self._first: Record | None = None
        self._bar = new_bar("adapting", enabled)

    def show(self, record: Record, tol: float | None) -> None:
        if self._first is None:
            self._first = record
            self.say(record.header)
        done = _way(self._first.dofs, record.dofs, self._max_dofs)
        if tol:
            done = max(done, _way(self._first.estimate, record.estimate, tol))
        self._bar.n = max(self._bar.n, round(100 * done))
        self._bar.set_postfix_str(f"{record.dofs} dofs", refresh=False)
        self.say(str(record))

    def say(self, line: str) -> None:
        if self._enabled:
            self._bar.write(line, file=sys.stdout)

    def close(self) -> None:
        self._bar.close()


def new_bar(label: str, enabled: bool) -> Any:
    """Return one that counts to a hundred, and is drawn only on a terminal."""
    from tqdm import tqdm

    has_bar = enabled and _is_terminal(sys.stderr)
    return tqdm(
        total=100,
        desc=label,
        bar_format="{l_bar}{bar}| {elapsed}{postfix}",
        leave=False,
        **({} if has_bar else {"disable": True}),  # or TQDM_DISABLE would be overruled
    )


def _is_terminal(stream: object) -> bool:
    """A log file or a notebook would keep every redrawing of the bar."""
    return bool(getattr(stream, "isatty", lambda: False)())


def _way(start: float, now: float, goal: float) -> float:
    """Return how far ``now`` is from the start to the goal, on a logarithmic scale."""
    if start == goal or min(start, now) == 0:
        return 1.0
    return min(max(math.log(now / start) / math.log(goal / start), 0.0), 1.0)

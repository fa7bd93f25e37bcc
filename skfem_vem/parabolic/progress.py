"""Show a run in time as it goes: about ten lines on stdout, and on a terminal a bar."""

import math
import sys
from collections.abc import Iterator

from ..adaptivity.progress import new_bar
from ..elliptic import Solution


def shown(steps: Iterator[tuple[Solution, float]], count: int, enabled: bool) -> Iterator[Solution]:
    """Yield the solutions of so many steps, after the initial one."""
    with new_bar("evolving", enabled) as bar:
        for number, (solution, estimate) in enumerate(steps):
            bar.set_postfix_str(f"t = {solution.time:.6g}", refresh=False)
            bar.update(100 * number // count - bar.n)
            if enabled and not number:
                bar.write(f"{'step':>6} {'time':>12} {'dofs':>10} {'estimate':>11}", sys.stdout)
            if enabled and (number == count or not number % math.ceil(count / 10)):
                total = "-" if math.isnan(estimate) else f"{estimate:.3e}"
                line = f"{number:>6} {solution.time:>12.6g} {solution.basis.N:>10} {total:>11}"
                bar.write(line, sys.stdout)
            yield solution

"""Get axes to draw on, and write their figure to a file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ..files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def canvas(ax: Axes | None, path: PathLike | None) -> Iterator[Axes]:
    """Yield the given axes or new ones, and save them afterwards if there is a path."""
    if ax is None and path is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif ax is None:
        from matplotlib.figure import Figure

        # Unknown to pyplot, so that saving in a loop leaves no figures open.
        ax = Figure(layout="constrained").subplots()
    yield ax
    if path is not None:
        figure = ax.get_figure(root=True)
        assert figure is not None
        with replacing(Path(path)) as draft:
            figure.savefig(
                draft, format=Path(path).suffix[1:] or "png", dpi=150, bbox_inches="tight"
            )

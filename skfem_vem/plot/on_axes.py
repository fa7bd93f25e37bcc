"""Draw a surface with matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import ProblemError
from ..support.files import PathLike
from .canvas import canvas
from .surface import Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_flat(surface: Surface, ax: Axes | None, path: PathLike | None) -> Axes:
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    with canvas(ax, path) as axes:
        if surface.colors and surface.values is not None:
            painted = axes.tripcolor(
                surface.points[0],
                surface.points[1],
                surface.values,
                triangles=surface.triangles,
                norm="log" if surface.colors.is_log else None,
                shading="gouraud",
                rasterized=True,
            )
            painted.set_clim(surface.limits)
            label = "" if surface.label == "u" else surface.label
            bar = axes.figure.colorbar(
                painted, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label
            )
            if (
                not surface.colors.is_log
                and np.ptp(surface.values)
                and not (surface.values % 1).any()
            ):
                bar.locator = MaxNLocator(integer=True)
        if surface.lines is not None and surface.line_sizes is not None:
            # Thinner lines where cells are small keep refined regions from turning solid.
            widths = np.clip(4 * np.sqrt(surface.line_sizes), 0.1, 0.9)
            color = ("white", 0.5) if surface.colors else "black"
            axes.add_collection(
                LineCollection(list(surface.lines), colors=[color], linewidths=widths)
            )
        for (name, points), marker in zip(surface.dots.items(), "os^", strict=False):
            axes.plot(*points, marker, markersize=4, label=name, clip_on=False)
        if surface.dots:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.margins(0.01)
        axes.autoscale_view()
        axes.set_aspect("equal")
    return axes


def draw_warped(surface: Surface, ax: Any, path: PathLike | None) -> Any:
    """Matplotlib sorts whole triangles by depth, and would draw hidden edges; so there are none."""
    if ax is not None and ax.name != "3d":
        raise ProblemError("A warped picture needs axes with projection='3d'.")
    assert surface.values is not None
    axes: Any
    with canvas(ax, path, projection="3d") as axes:
        painted = axes.plot_trisurf(
            *surface.points[:2],
            surface.values,
            triangles=surface.triangles,
            cmap="viridis",
            antialiased=False,
            rasterized=True,
        )
        painted.set_clim(surface.limits)
        axes.locator_params(nbins=4)
        extents = np.ptp(surface.points, axis=1)
        axes.set_box_aspect(extents.clip(extents.max() / 10), zoom=0.9)
    return axes

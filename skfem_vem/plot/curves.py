"""Convergence plots."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ..adaptivity import History
from ..adaptivity.history import OwnSolution, first_field
from ..errors import ProblemError
from ..fem import Comparison
from ..forms import Basis
from ..support.arrays import Indices
from ..support.files import PathLike
from .canvas import canvas, panels, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(
    history: History,
    *,
    label: str | None = None,
    ax: Axes | None = None,
    path: PathLike | None = None,
) -> Axes:
    """Draw the estimate, and the error if known, against the dofs, beside the optimal slope.

    That slope is N^(-p/d), for N dofs of degree p in d dimensions.

    Parameters
    ----------
    history
        The result of `adapt`. The H1 error is drawn only if the run was given ``exact``.
    label
        The name of the run in the legend, to tell several on the same axes apart. By default it is
        the degree, as in "p = 2".
    ax
        The matplotlib axes to draw on; by default those of a new figure.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on. Pass it as ``ax`` to add another run.
    """
    name = _name(history, label)
    basis = _basis(history)
    rate = Fraction(basis.elem.degree + 1 - basis.elem.order, history.mesh.dim())
    with canvas(ax, path) as axes:
        label = f"estimate, {name}"
        color = axes.plot(history.dofs, history.estimates, "o-", ms=3, label=label)[0].get_color()
        lowest = history.estimates
        if np.isfinite(history.errors).all():
            lowest, label = history.errors, f"{_error_name(history)}, {name}"
            axes.plot(history.dofs, lowest, "s-", ms=3, mfc="white", color=color, label=label)
        ends = np.array([np.sqrt(history.dofs[0] * history.dofs[-1]), history.dofs[-1]])
        slope = 0.6 * lowest[-1] * (ends / ends[-1]) ** -float(rate)
        label, has_rate = f"$N^{{-{rate}}}$", not np.ptp(_degrees(history))
        if has_rate and label not in axes.get_legend_handles_labels()[1]:
            axes.plot(ends, slope, "--", color=color, linewidth=1, label=label)
        _label(axes, is_log=bool(history.estimates.any()))
    return axes


def terms(history: History, *, ax: Axes | None = None, path: PathLike | None = None) -> Axes:
    """Draw the estimate and the root of each of its terms against the dofs, to see which leads.

    Parameters
    ----------
    history
        The result of `adapt`. A term is left out where it is below 1e-9 of the estimate, and so is
        only rounding.
    ax
        The matplotlib axes to draw on; by default those of a new figure.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on, with the legend beside it.
    """
    _require_history(history)
    with canvas(ax, path) as axes:
        axes.plot(history.dofs, history.estimates, "k-", label="estimate")
        for (name, squares), marker in zip(history.terms.items(), "os^vD<>PX*h", strict=False):
            roots = np.sqrt(squares)
            if (is_seen := roots > 1e-9 * history.estimates).any():
                shown = np.where(is_seen, roots, np.nan)
                axes.plot(history.dofs, shown, f"{marker}-", ms=3, linewidth=1, label=name)
        _label(axes, is_log=bool(history.estimates.any()))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes


def effectivity(
    history: History,
    *,
    label: str | None = None,
    ax: Axes | None = None,
    path: PathLike | None = None,
) -> Axes:
    """Draw the effectivity, which is the estimate over the H1 error, against the dofs.

    Parameters
    ----------
    history
        The result of `adapt`, which must have been given ``exact``.
    label
        The name of the run in the legend, to tell several on the same axes apart. By default it is
        the degree, as in "p = 2".
    ax
        The matplotlib axes to draw on; by default those of a new figure.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on. Pass it as ``ax`` to add another run.
    """
    name = _name(history, label)
    if not (history.errors > 0).all():
        raise ProblemError(
            "The effectivity needs errors that are not zero; pass exact to adapt, or error to "
            "adapt_with."
        )
    if history.enclosure is not None:
        raise ProblemError("A run with a goal has no effectivity: its estimate is not of a norm.")
    with canvas(ax, path) as axes:
        axes.plot(history.dofs, history.estimates / history.errors, "o-", ms=3, label=name)
        axes.update_datalim([(history.dofs[0], 0)])
        axes.set_ylabel(f"estimate / {_error_name(history)}")
        _label(axes, is_log=False)
    return axes


def _require_history(history: History) -> None:
    if not isinstance(history, History):
        raise ProblemError(f"Expected the result of adapt, not {type(history).__name__}.")


def _basis(history: History) -> Basis:
    found = first_field(history)
    assert found is not None
    return found[1]


def _degrees(history: History) -> Indices:
    element = _basis(history).elem
    degrees = element.cell_degrees(history.mesh)
    return np.array([element.degree]) if degrees is None else degrees


def _error_name(history: History) -> str:
    if isinstance(history.solution, OwnSolution):
        return "error"
    return "energy error" if history.estimate.method == "equilibrated" else "$H^1$ error"


def _name(history: History, label: str | None) -> str:
    _require_history(history)
    degrees = _degrees(history)
    default = "hp" if np.ptp(degrees) else f"p = {degrees[0]}"
    return default if label is None else plain(str(label))


def _label(axes: Axes, is_log: bool) -> None:
    axes.set(xscale="log", xlabel="degrees of freedom, $N$")
    if (span := np.ptp(np.log10(axes.get_xlim()))) < 2:
        from matplotlib.ticker import LogLocator

        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if span > 0.7 else (1, 1.5, 2, 3, 5, 7))
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    if is_log:
        axes.set_yscale("log")
    axes.grid(visible=True, alpha=0.3)
    axes.legend()


def comparison(
    result: Comparison, *, ax: Sequence[Axes] | None = None, path: PathLike | None = None
) -> Sequence[Axes]:
    """Draw the H1 errors of virtual and finite elements against the dofs and against the time.

    Parameters
    ----------
    result
        The `Comparison` that `compare` returned.
    ax
        A pair of matplotlib axes to draw on; by default two side by side in a new figure.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        The axes for the dofs, and those for the time. Pass them as ``ax`` to add another result.
    """
    from matplotlib.ticker import LogLocator

    if not isinstance(result, Comparison):
        raise ProblemError(f"Expected the result of compare, not {type(result).__name__}.")
    with panels(ax, path, count=2) as pair:
        for name, run, style in (("VEM", result.vem, "o-"), ("FEM", result.fem, "^--")):
            for axes, cost in zip(pair, (run.dofs, run.seconds), strict=True):
                axes.loglog(cost, run.errors, style, ms=4, label=f"{name}, p = {result.degree}")
        for axes, cost_name in zip(pair, ("degrees of freedom", "seconds"), strict=True):
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
            axes.set(xlabel=cost_name, ylabel="$H^1$ error")
            axes.grid(visible=True, alpha=0.3)
            axes.legend()
    return pair

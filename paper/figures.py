"""The pictures of the paper's experiments."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import skfem_vem as vem

FOLDER = Path(__file__).parent.parent / "output" / "paper"

# The paper's four groups, by a word in the names of their terms.
PARTS = {
    "residual": r"residual, $\eta$",
    "oscillation": r"data oscillation, $\Theta$",
    "inconsistency": r"inconsistency, $\Psi$",
    "stabilization": "stabilisation, $S$",
}


def part(history, word):
    return np.sqrt(sum(values for name, values in history.terms.items() if word in name))


def uniform(sizes, ours, published):
    """Each maps the degree to rows of dofs, error and estimate."""
    figure, panels = _panels(1, 3)
    for degree, rows in ours.items():
        for table, style in ((rows, "-o"), (published[degree], ":x")):
            dofs, errors, estimates = np.transpose(table)
            label = f"p = {degree}" + ", paper" * (table is not rows)
            for ax, values in zip(panels, (errors, estimates, estimates / errors), strict=True):
                ax.loglog(dofs, values, style, color=f"C{degree - 1}", ms=4, label=label)
    panels[2].set(yscale="linear", ylim=(0, None))
    for ax, title in zip(panels, ("$H^1$ error", "estimate", "effectivity"), strict=True):
        ax.set(title=title, xlabel="degrees of freedom, $N$")
        ax.grid(alpha=0.3)
    panels[0].legend(ncols=2, fontsize="small")
    _save(figure, "uniform")
    meshes("uniform", {f"n = {n}": vem.generate.nonconvex(n) for n in sizes[:2]})


def adaptive(name, runs, published):
    """Draw the labelled runs with the paper's last points, and the parts of the first run."""
    figure, (left, middle, right) = _panels(1, 3, height=5)
    for label, history in runs.items():
        vem.plot.convergence(history, label=label, ax=left)
        vem.plot.effectivity(history, label=label, ax=middle)
    dofs, errors, estimates = np.transpose(published)
    left.plot([*dofs, *dofs], [*errors, *estimates], "k*", label="paper")
    left.legend(fontsize="x-small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.15))
    middle.plot(dofs, estimates / errors, "k*")
    label, history = next(iter(runs.items()))
    for word, title in PARTS.items():
        if (values := part(history, word))[-1] > 1e-9 * history.estimates[-1]:
            right.loglog(history.dofs, values, "o-", ms=3, label=title)
    right.set(xlabel="degrees of freedom, $N$", title=f"parts of the estimate: {label}")
    right.grid(alpha=0.3)
    right.legend()
    _save(figure, name)


def meshes(name, titled, columns=None):
    """A solution among the meshes is drawn in colour."""
    columns = columns or len(titled)
    figure, panels = _panels(len(titled) // columns, columns, width=3.4, height=3.4)
    for ax, (title, item) in zip(panels, titled.items(), strict=True):
        if isinstance(item, vem.Solution):
            vem.plot.solution(item, edges=False, ax=ax)
        else:
            vem.plot.mesh(item, ax=ax)
        ax.set_title(title)
        ax.set_axis_off()
    _save(figure, f"{name}_meshes")


def _panels(rows, columns, width=4.6, height=4.2):
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns).ravel()


def _save(figure, name):
    FOLDER.mkdir(parents=True, exist_ok=True)
    figure.savefig(FOLDER / f"{name}.png", dpi=110, bbox_inches="tight")

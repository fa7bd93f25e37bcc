"""Print the table of adaptive runs in docs/accuracy.md."""

import numpy as np

import skfem_vem as vem

BUDGET = 30_000

# Name, case, theta, and for each degree the dofs at which to read off the error and the estimate.
RUNS = [
    ("L-shape with Gaussian", vem.cases.lshape_gaussian(), 0.4, [966, 1913, 2089]),
    ("Interior layer", vem.cases.interior_layer(), 0.4, [3479, 4939, 6729]),
    ("Kellogg, aligned", vem.cases.kellogg(0.4), 0.6, [1378]),
    ("Kellogg, unaligned", vem.cases.kellogg(2 * np.sqrt(2) / 5), 0.6, [1300]),
]

for name, case, theta, readings in RUNS:
    for degree, dofs in enumerate(readings, start=1):
        history = vem.adapt(
            case.problem,
            case.mesh,
            degree,
            theta=theta,
            max_dofs=BUDGET,
            exact=case.exact,
            progress=False,
        )
        x, curves = np.log(history.dofs), np.log([history.errors, history.estimates])
        late = history.dofs > history.dofs[-1] / 5
        rate = -np.polyfit(x[late], curves[0, late], 1)[0]
        ratios = (history.estimates / history.errors)[late]
        error, estimate = (np.exp(np.interp(np.log(dofs), x, curve)) for curve in curves)
        print(
            f"| {name} | {degree} | {rate:.2f} | {ratios.min():.1f} to {ratios.max():.1f} "
            f"| {dofs} | {error:.3g}, {estimate:.3g} |"
        )

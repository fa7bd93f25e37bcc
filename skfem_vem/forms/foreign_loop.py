"""Look for pitfalls in an assembly that scikit-fem's own loop is about to make."""

import math
from types import FrameType
from typing import Any

import numpy as np
from skfem import BilinearForm
from skfem.assembly.form.form import FormExtraParams

from .fields import Field
from .pitfalls import check_elements, check_loop


def check_assembly(frame: FrameType | None, defaults: dict[str, Field]) -> None:
    """``frame`` is that of ``default_parameters``, whose call is our only sign of an assembly."""
    caller = frame.f_back.f_locals if frame and frame.f_back else {}
    if not isinstance(form := caller.get("self"), BilinearForm) or "vbasis" not in caller:
        return
    trial, test = caller["ubasis"], caller["vbasis"]
    trials, tests = (getattr(each, "bases", (each,)) for each in (trial, test))
    bases, first = (*trials, *tests), trials[0]
    if not all(hasattr(basis, "layout") for basis in bases):
        return
    check_loop(trial.Nbfun * test.Nbfun * math.prod(first.layout.shape + first.padded_shape))
    if not first.is_on_cells:
        return
    reads = _reads_derivatives(form, trial, bases, defaults | caller.get("kwargs", {}))
    if len(bases) == 2:
        check_elements(first.mesh, trial.elem, test.elem, any(reads))
        return
    # In a composite form, a field whose derivatives go unread may be the pressure of another.
    derived = [basis for basis, is_read in zip(trials, reads, strict=False) if is_read]
    others = [basis for basis in trials if basis not in derived]
    for basis in derived:
        for partner in (basis, *others):
            check_elements(basis.mesh, basis.elem, partner.elem, reads_derivatives=True)


def _reads_derivatives(
    form: BilinearForm, trial: Any, bases: tuple[Any, ...], parameters: dict[str, Any]
) -> list[bool]:
    """Tell for each argument whether derivatives of NaN leave a trace in the form's value."""

    def field(basis: Any, derivatives: float) -> Field:
        entries = np.ones(basis.layout.shape)
        entries[:, basis.layout.ranges["value"].stop :] = derivatives
        shape = entries.shape + basis.padded_shape
        return basis.layout.field(np.broadcast_to(entries[..., None, None], shape))

    def value(spoilt: int) -> Any:
        fields = [field(basis, np.nan if k == spoilt else 1) for k, basis in enumerate(bases)]
        return form.form(*fields, w)

    try:
        w = FormExtraParams(form._normalize_asm_kwargs(parameters, trial))
        with np.errstate(invalid="ignore"):
            return [bool(np.isnan(value(k)).any()) for k in range(len(bases))]
    except Exception:  # a faulty form is for scikit-fem's loop to report, in its own words
        return [True] * len(bases)

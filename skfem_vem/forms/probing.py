"""Read the coefficients of a scikit-fem form off its values on unit fields."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import Form, FormExtraParams

from ..errors import ProblemError
from ..space.projection import Block
from ..support.arrays import Indices, Numbers
from ..support.lazy import cached_property
from ..support.threads import in_calling_thread
from .base import AbstractBasis
from .fields import Field, Layout, derivatives_of
from .parameters import FieldOf, Watched, checked, joined, spots

# For each argument of a form, one component and one field of its `Layout`.
Units: TypeAlias = tuple[tuple[int, int], ...]
Coefficients: TypeAlias = dict[Units, Numbers]

_Result = TypeVar("_Result")
_TRIAL_ROWS = 3


class NotPointwiseError(ProblemError):
    """The form is linear, but its value at a point depends on its arguments at other points."""


class Probe:
    """A form with its parameters. ``arguments`` are the bases of u and v, of v, or none."""

    def __init__(
        self,
        form: Form,
        basis: AbstractBasis,
        arguments: Sequence[AbstractBasis],
        parameters: dict[str, Any],
    ) -> None:
        self._function, self._basis = form.form, basis
        self._layouts = [each.layout for each in arguments]
        # The form is known to read no more than so many of the operators.
        self._operators_read = 1
        self._parameters = {name: checked(basis, name, value) for name, value in parameters.items()}
        self._needs_whole_arrays = False
        self._constants: Coefficients | None = None
        self._samples: list[tuple[dict[str, Any], Coefficients]] = []
        # For each term that was found, whether it holds a derivative of each argument.
        self.terms: set[tuple[bool, ...]] = set()

    @property
    def reads_derivatives(self) -> bool:
        return self._operators_read > 1

    @property
    def has_derivatives(self) -> bool:
        """Unlike `reads_derivatives`, this ignores those that are multiplied by zero."""
        return any(map(any, self.terms))

    @property
    def bases(self) -> list[AbstractBasis]:
        """Those of the parameters, which the batches must suit too."""
        return [each.basis for each in self._parameters.values() if isinstance(each, FieldOf)]

    def run(self, batches: list[Indices], work: Callable[[], _Result]) -> _Result:
        """Do work that asks for the `coefficients` on these batches; twice, if need be."""
        if batches:
            self._try_on(batches[0])
        result = work()
        return work() if self._must_start_over() else result

    def _try_on(self, rows: Indices) -> None:
        """Check the form on a few cells. If it reads no array of ``w``, that tells all."""
        block = self._basis.block(rows := rows[:_TRIAL_ROWS])
        w, shape = Watched(self._parameters_on(rows, block)), block.rule.shape
        try:
            coefficients = self._probe(w, shape)
            self._require_linear(w, shape)
        except ProblemError:
            raise
        except (ValueError, IndexError):
            # The form may hold arrays over the whole mesh, rather than get them through w.
            self._needs_whole_arrays = True
            return
        are_even = all((values == values[..., :1, :1]).all() for values in coefficients.values())
        if are_even and not w.was_read and len(rows) < self._basis.nelems:
            self._constants = {units: values[..., :1, :1] for units, values in coefficients.items()}

    def coefficients(self, rows: Indices, block: Block) -> Coefficients:
        """Return the coefficients that are not zero on a batch, each ``(..., row, point or 1)``."""
        if self._constants is not None:
            return {
                units: values.repeat(len(rows), axis=-2)
                for units, values in self._constants.items()
            }
        w = None if self._needs_whole_arrays else self._parameters_on(rows, block)
        return in_calling_thread(self._on_batch, rows, w, block.rule.shape)

    def _on_batch(
        self, rows: Indices, w: FormExtraParams | None, shape: tuple[int, int]
    ) -> Coefficients:
        if not self._needs_whole_arrays:
            try:
                coefficients = self._probe(w, shape)
            except ProblemError:
                raise
            except (ValueError, IndexError):
                self._needs_whole_arrays = True
            else:
                self._samples.append((spots(w, shape), spots(coefficients, shape)))
                return coefficients
        return {
            units: values[..., rows, : shape[1]] for units, values in self._on_whole_arrays.items()
        }

    def _must_start_over(self) -> bool:
        """Tell whether the form looked beyond single points, as by ``w.h.max()``.

        If so it gives other values on a mixture of the batches, and from now on gets whole arrays.
        """
        if self._needs_whole_arrays or not self._samples:
            return False
        parameters, found = zip(*self._samples, strict=True)
        w = FormExtraParams(
            {name: joined([each[name] for each in parameters]) for name in parameters[0]}
        )
        blanks = [0 * np.asarray(each["h"]) for each in parameters]
        try:
            mixed = self._probe(w, w["h"].shape)
            self._needs_whole_arrays = any(
                _differ(
                    mixed.get(units, 0),
                    np.concatenate(
                        [each.get(units, blank) for each, blank in zip(found, blanks, strict=True)],
                        axis=-2,
                    ),
                )
                for units in {*mixed, *itertools.chain(*found)}
            )
            self._require_linear(w, w["h"].shape)
        except (ValueError, IndexError):
            self._needs_whole_arrays = True
        return self._needs_whole_arrays

    @cached_property
    def _on_whole_arrays(self) -> Coefficients:
        basis = self._basis
        given = {
            name: value.basis.interpolate(value.x) if isinstance(value, FieldOf) else value
            for name, value in self._parameters.items()
        }
        w = FormExtraParams(basis.default_parameters() | given)
        self._require_linear(w, basis.padded_shape)
        return self._probe(w, basis.padded_shape)

    def _parameters_on(self, rows: Indices, block: Block) -> FormExtraParams:
        basis, points = self._basis, block.rule.shape[1]
        w = {name: Field(values) for name, values in basis.parameters(rows, block.rule).items()}

        def cut(array: Any) -> Any:
            if array.shape[-2:] not in (basis.padded_shape, (basis.nelems, 1)):
                return array
            return np.asarray(array)[..., rows, :points]

        for name, value in self._parameters.items():
            if isinstance(value, FieldOf):
                own = block if value.basis is basis else value.basis.block(rows)
                value = value.basis.layout.field(value.basis.fields(own, value.x))
            elif isinstance(value, DiscreteField):
                value = Field(cut(value), **{k: cut(d) for k, d in derivatives_of(value).items()})
            w[name] = value
        return FormExtraParams(w)

    def _probe(self, w: FormExtraParams, shape: tuple[int, ...]) -> Coefficients:
        # Where derivatives of NaN leave no trace, their coefficients need not be asked for.
        while self._operators_read < max((len(each.ranges) for each in self._layouts), default=0):
            with np.errstate(invalid="ignore"):
                coefficients = self._on_units(w, shape)
            if not any(np.isnan(values.sum()) for values in coefficients.values()):
                break
            self._operators_read += 1
        else:
            coefficients = self._on_units(w, shape)
        starts = [layout.ranges["value"].stop for layout in self._layouts]
        self.terms.update(
            tuple(field >= start for (_, field), start in zip(units, starts, strict=True))
            for units in coefficients
        )
        return coefficients

    def _on_units(self, w: FormExtraParams, shape: tuple[int, ...]) -> Coefficients:
        fields = [_unit_fields(layout, self._operators_read, shape) for layout in self._layouts]
        coefficients = {}
        for units in itertools.product(*fields):
            values = self._call(
                [field[unit] for field, unit in zip(fields, units, strict=True)], w, shape
            )
            if not units or values.flat[0] != 0 or values.any():
                coefficients[units] = values
        return coefficients

    def _call(self, fields: list[Field], w: FormExtraParams, shape: tuple[int, ...]) -> Numbers:
        result = self._function(*fields, w)
        values = np.asarray(result)
        if values.dtype.kind not in "biufc" or (
            fields and values.ndim > 2 and values.size > np.prod(shape)
        ):
            raise ProblemError(
                "A form must return one number per quadrature point, but this one returns "
                f"{'None' if result is None else f'the shape {values.shape}'}. "
                "Contract vectors with dot or ddot."
            )
        return np.broadcast_to(values, shape if fields else (*values.shape[:-2], *shape))

    def _generic_fields(self, factors: Sequence[Numbers]) -> list[Field]:
        """Return fields whose components and derivatives all differ, times a factor per point."""
        return [
            layout.field(np.cos(1.0 + k + _numbered(layout.shape))[:, :, None, None] * factors[k])
            for k, layout in enumerate(self._layouts)
        ]

    def _require_linear(self, w: FormExtraParams, shape: tuple[int, ...]) -> None:
        """Scaling by powers of two does not round, so this holds even where terms cancel."""
        if not self._layouts:
            return
        values = self._call(self._generic_fields([np.ones(shape)] * 2), w, shape)
        cycle = _numbered(shape)
        factors = [np.array([-2, 0.5, 4])[cycle % 3], np.array([8, -1, 2, 0.25, -4])[cycle % 5]]
        scaled = self._call(self._generic_fields(factors), w, shape)
        if _differ(scaled, values * np.prod(factors[: len(self._layouts)], axis=0)):
            doubled = self._call(
                self._generic_fields([np.full(shape, -2.0), np.full(shape, 4.0)]), w, shape
            )
            is_linear = not _differ(doubled, values * (-2, -8)[len(self._layouts) - 1])
            raise (NotPointwiseError if is_linear else ProblemError)(
                "The form is not linear in each of its arguments at each point. Pass the point of "
                "linearisation as a parameter, and move terms without u to a LinearForm. If it "
                "averages u or v over cells, use form.assemble(basis)."
            )


def _differ(a: Numbers | float, b: Numbers) -> bool:
    return bool(np.abs(a - b).max() > 1e-10 * np.abs(b).max())


def _numbered(shape: tuple[int, ...]) -> Indices:
    return np.arange(np.prod(shape)).reshape(shape)


def _unit_fields(layout: Layout, operators: int, shape: tuple[int, ...]) -> dict[Any, Field]:
    """Return a unit field for each entry of the first few operators. The others are NaN."""
    count, fields = list(layout.ranges.values())[:operators][-1].stop, {}
    for unit in np.ndindex(layout.components, count):
        weights = np.zeros(layout.shape)
        weights[:, count:], weights[unit] = np.nan, 1
        fields[unit] = layout.field(np.broadcast_to(weights[..., None, None], layout.shape + shape))
    return fields

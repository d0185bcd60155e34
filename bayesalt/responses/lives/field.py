"""Join returns from the field to the lives of a test. The stress "source" tells them apart.

life in the field = field_factor × the life that the test implies at the field's stresses
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError, Notice
from bayesalt.common.types import Array, Stresses
from bayesalt.data.durations import size_in
from bayesalt.data.headers import folded
from bayesalt.data.labels import label_of
from bayesalt.data.lives import Lives
from bayesalt.data.profiles import stress_array
from bayesalt.data.records import Sheets
from bayesalt.data.sheet import ReadOptions, Sheet
from bayesalt.data.stress_units import check_stress_units
from bayesalt.model.histories import Timeline
from bayesalt.model.refusals import Refusal
from bayesalt.model.relations import FIELD, LAB, SOURCE, Term
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples
from bayesalt.model.spec import ModelSpec


def with_field(spec: ModelSpec) -> ModelSpec:
    """Give every way of failing a factor for the field."""
    if SOURCE.column in map(folded, spec.columns):
        raise InputError(f'with --field, "{SOURCE.column}" says where a unit ran; rename the stress of that name')
    return spec.each_part(lambda part: replace(part, terms=(*part.terms, SOURCE)))


def rows_from(source: str, timeline: Timeline, samples: Samples) -> Array:
    """Mark the rows of the lab or of the field. With no field data, every row is marked."""
    if SOURCE not in timeline.model.spec.every_term:
        return np.ones(samples.count.shape[1], bool)
    return np.asarray(timeline.histories.constant[SOURCE.column][samples.history[0]] == source)


def _held(term: Term, use: Any) -> Any:
    """Give the value of a stress for which the field's sheet has no column."""
    named = {folded(name): value for name, value in use.items()} if isinstance(use, Mapping) else {}
    if isinstance(value := named.get(folded(term.column), ()), tuple):
        raise InputError(
            f'the field\'s sheet has no column "{term.column}", and use gives it no one value; add the column, or give'
            f' --field-use "{term.column}=VALUE"'
        )
    try:
        return label_of(value) if term.is_factor else term.with_unit().number(value)
    except ValueError:
        raise InputError(f'in the field, "{term.column}" is "{value}", which is not a number; give one') from None


def _in_unit(field: Lives, unit: str) -> Lives:
    if not field.time_unit or field.time_unit == unit:
        return field
    if (size := size_in(field.time_unit, unit)) is None:
        cure = (
            "write both in one unit, or give a chart's --period in that of the test" if unit else "give --time-unit h"
        )
        raise InputError(f"the field's times are in {field.time_unit}, and the test's in {unit or 'no unit'}; {cure}")
    return replace(field, lower=field.lower * size, upper=field.upper * size, entry=field.entry * size)


def _doubting_no_survivors(field: Lives) -> Lives:
    if field.count[~field.informs].any():
        return field
    message = (
        "Every unit has failed. If the sheet lists only the returns, life comes out far too short; add rows for the"
        " units that are still in service."
    )
    return replace(field, notices=(*field.notices, Notice("doubtful_column", message)))


def _causes(lab: Lives, field: Lives) -> dict[str, Any]:
    """Number both sheets' modes alike. With no such column, the field's failures have unknown causes."""
    if lab.cause is None:
        return {}
    modes = {folded(mode): mode for mode in field.modes} | {folded(mode): mode for mode in lab.modes}
    order = list(dict.fromkeys(map(folded, (*lab.modes, *field.modes))))
    numbers = np.array([*(order.index(folded(mode)) for mode in field.modes), UNKNOWN_CAUSE])
    of_field = np.full(len(field.row), UNKNOWN_CAUSE) if field.cause is None else numbers[field.cause]
    return {"cause": np.append(lab.cause, of_field), "modes": tuple(modes[key] for key in order)}


@dataclass(frozen=True, eq=False)
class FieldSheet:
    """The field's sheet, with the stresses of ``use`` for the columns that it lacks. ``unit`` is the job's."""

    sheet: Sheet
    use: Any
    unit: str

    def options_for_lab(self, lab: Sheet, options: ReadOptions) -> ReadOptions:
        """Keep from the test's sheet the options that are about the field's."""
        columns = {
            role: name
            for role, name in options.columns.items()
            if lab.find(name) is not None or not name or self.sheet.find(name) is None
        }
        return replace(options, columns=columns, layout=None, period=None, as_of=None)

    def _read(self, spec: ModelSpec, options: ReadOptions) -> tuple[Lives, Stresses]:
        def has(name: str) -> bool:
            return self.sheet.find(name) is not None

        terms = [term for term in spec.stresses if term != SOURCE]
        field_options = ReadOptions(
            {role: name for role, name in options.columns.items() if has(name)},
            decimal=options.decimal,
            as_of=options.as_of,
            modes=options.modes if has(options.modes.split(",")[0]) else "",
            lot=options.lot,
            where=tuple(condition for condition in options.where if has(condition.column)),
            layout=options.layout,
            period=options.period,
        )
        if options.failed is not None and any(
            str(options.failed) in map(label_of, cells) for cells in self.sheet.cells
        ):
            field_options = (
                replace(field_options, failed=options.failed) if "status" in field_options.columns else field_options
            )
        held = {term.column: _held(term, self.use) for term in terms if not has(term.column)}
        stresses = [term.column for term in terms if term.column not in held]
        try:
            records = Sheets(self.sheet, None, False).read(stresses, spec.factors, field_options)
        except InputError as error:
            raise InputError(f"field: {error.message}") from None
        check_stress_units(records.units, spec.stress_units, "field: ")
        return _doubting_no_survivors(records.lives), held

    def joined_to(self, lab: Lives, spec: ModelSpec, options: ReadOptions) -> Lives:
        """Put the field's rows after the test's."""
        (field, held), unit = self._read(spec, options), lab.time_unit or self.unit
        if lab.seen_by is not None or field.seen_by is not None:
            raise Refusal.SEEN_BY_WITH.error()
        if options.layout and not field.time_unit and options.period is None:
            raise InputError("the warranty chart does not say how long a period is; give it, as in --period 1mo")
        field, count = _in_unit(field, unit), len(field.row)
        stress = {name: np.repeat(stress_array([value]), count) for name, value in held.items()} | dict(field.stress)
        stress = {name: np.append(values, stress[name]) for name, values in lab.stress.items()}
        stress[SOURCE.column] = np.repeat(np.array([LAB, FIELD], object), [len(lab.row), count])
        names = ["lower", "upper", "entry", "count", *(["lot"] if lab.lot is not None else [])]
        return replace(
            lab,
            **{name: np.append(getattr(lab, name), getattr(field, name)) for name in names},  # type: ignore[arg-type]
            **_causes(lab, field),
            row=np.append(lab.row, -field.row),
            stress=stress,
            held="",  # the field's factor takes the answer away from the test's conditions
            understood={**lab.understood, **{f"{name}, in the field": role for name, role in field.understood.items()}},
            notices=(*lab.notices, *(Notice(it.code, f"In the field: {it.message}") for it in field.notices)),
            spare={name: np.append(cells, np.repeat(cells[:1], count)) for name, cells in lab.spare.items()},
        )

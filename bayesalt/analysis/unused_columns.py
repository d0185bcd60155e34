"""Warn of columns that the model leaves out and that matter."""

from dataclasses import replace

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common import limits
from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.types import Array
from bayesalt.data.doubts import names_exclusion
from bayesalt.data.repeats import pasted_twice
from bayesalt.data.spare import Spare, spare_columns
from bayesalt.inference.mle import fit_mle
from bayesalt.model.choices import is_temperature, usual_relations
from bayesalt.model.dataset import Dataset, join, unit_numbers
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.relations import RELATIONS, Term
from bayesalt.model.spec import ModelSpec
from bayesalt.model.widening import scale_rank

# Shared among the columns. With the model checks' 5%, fewer than a tenth of sound tests get any warning.
_FALSE_ALARMS = 0.03
_MOST_ROWS = 20_000
_ADDED = "\0column"  # a name that no header has


def _refitted(
    dataset: Dataset, rows: Array, term: Term | None = None, values: Array | None = None
) -> tuple[float, int]:
    """Fit some rows, perhaps with one more stress. Give the highest log-likelihood and the number of coefficients."""
    lives, spec = dataset.lives.taking(rows), dataset.timeline.model.spec
    if term is not None and values is not None:
        if ((values[1:] != values[:-1]) & (np.diff(unit_numbers(spec, dataset.samples)[rows]) == 0)).any():
            raise InputError("a unit must stay at one stress")
        lives = replace(lives, stress={**lives.stress, _ADDED: values})
        spec = spec.each_part(lambda part: replace(part, terms=(*part.terms, term)))
    joined = join(spec, lives, dataset.profiles)
    mle = fit_mle(Likelihood(joined.timeline, joined.samples))
    return mle.loglik if mle.bounded else np.nan, scale_rank(joined.timeline.model, joined.timeline.histories)


def _p_value(dataset: Dataset, rows: Array, column: Spare, as_factor: bool) -> float:
    """Test whether a column explains life. Lots within ovens add only the differences that the stress leaves."""
    from scipy.special import chdtrc

    known = column.labels >= 0
    if as_factor or column.numbers is None:
        term, values = Term(_ADDED, "factor"), column.labels[known].astype(str).astype(object)
    else:
        term, values = Term(_ADDED, "exponential"), column.numbers[known]
    try:
        (narrow, fewer), (wide, more) = _refitted(dataset, rows[known]), _refitted(dataset, rows[known], term, values)
    except InputError:  # too many coefficients or segments to fit, or a column that changes along a unit
        return 1.0
    first_rows = np.unique(unit_numbers(dataset.timeline.model.spec, dataset.samples)[rows[known]], return_index=True)[
        1
    ]
    failures = dataset.samples.failures[0, rows[known][first_rows]].sum()
    if more <= fewer or failures <= more + 1 or not np.isfinite(wide - narrow):
        return 1.0
    bartlett = 1 - (fewer + more + 2) / (2 * failures)  # that of normal regression, with the failures as its size
    return float(chdtrc(more - fewer, max(2 * (wide - narrow) * bartlett, 0)))


def _forms(column: Spare) -> list[bool]:
    """List how a column can be tested: as a factor (True), and as a number (False)."""
    if column.is_serial or column.follows_from_life or not column.varies_within(column.condition):
        return []
    as_number = column.numbers is not None and not (column.is_grouping and column.levels == 2)
    return [form for form, possible in ((True, column.is_grouping), (False, as_number)) if possible]


def _likely_relation(column: Spare) -> str:
    usual = usual_relations(column.name)[0]
    reaches_zero = column.numbers is not None and (column.numbers <= 0).any()
    return "exponential" if reaches_zero and RELATIONS[usual].needs_true_zero else usual


def _cure(column: Spare, kind: str, spec: ModelSpec) -> str:
    name, as_stress = column.name, f'--stress "{column.name}:{_likely_relation(column)}"'
    if kind == "mode":
        return spec.response.cure_for_modes.format(name)
    if kind == "stress" or (column.numbers is not None and kind != "lot" and not column.is_grouping):
        return f"Use it with {as_stress}, or another relation."
    if kind == "lot" or column.is_nested:
        return f'Use it with --lot "{name}".' + (
            "" if column.is_nested else f' To compare just these groups, give --stress "{name}:factor".'
        )
    relation = "" if column.numbers is None else f", or if it is a stress with {as_stress}"
    return f'Use it with --stress "{name}:factor", or if its groups are a sample of many with --lot "{name}"{relation}.'


def _by_appearance(column: Spare) -> tuple[str, str] | None:
    """Give the kind of a column that matters by its header or its pattern, and the reason."""
    if column.kind == "mode" and column.names_among_failures > 1:
        return "mode", f"names {column.names_among_failures} ways of failing, which the model takes for one"
    if column.marks_causes and not column.kind:
        return "mode", "has labels on the failures only, as a column of failure modes has"
    if column.kind in ("lot", "group") and not column.only_on_failures:
        return column.kind, f"names {column.levels} groups, which the model takes for alike"
    if column.looks_like_a_stress:
        return "stress", "looks like a stress, and varies"
    return None


def _unused(column: Spare, spec: ModelSpec, kind: str, reason: str) -> Notice:
    return Notice("unused_column", f'"{column.name}" is not in the model, but {reason}. {_cure(column, kind, spec)}')


def _is_confounded(column: Spare, spec: ModelSpec) -> bool:
    """Say whether a design or a setting changes only with the stresses, so that no test can show its effect.

    A setting may well follow from another load of the model, as a power does from a current, but not from an oven.
    """
    has_set_levels = 1 < len(set(column.condition)) <= len(column.condition) / 2
    if not has_set_levels or any(term.is_factor for term in spec.stresses):  # which the column may merely rename
        return False
    by_climate = all(is_temperature(term) or term.is_humidity for term in spec.stresses)
    may_matter = column.names_design or (column.names_setting and by_climate)
    return may_matter and column.is_grouping and not column.varies_within(column.condition)


def _confounded(column: Spare, spec: ModelSpec) -> Notice:
    message = (
        f'"{column.name}" is not in the model, and changes only with {listed(spec.columns)}, which therefore gets the'
        " credit for any effect that it has. Add it with --stress, and say what you know of that effect with --fix or"
        " --prior; if it has none, delete the column."
    )
    return Notice("unused_column", message)


def _renames_lots(column: Spare, lot: Array) -> bool:
    """Say whether a column has just the groups that the model already takes for lots."""
    return len(set(zip(column.labels, lot, strict=True))) == len(set(lot)) == len(set(column.labels))


def column_notices(dataset: Dataset, analysis: Analysis, source: str = "") -> list[Notice]:
    """Look for repeated rows, and judge each unused column by its header, its pattern and what it explains."""
    rows = np.flatnonzero(dataset.lives.count > 0)
    if len(rows) > _MOST_ROWS:  # a fixed draw, which no pattern in the rows' order can fool
        rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False))
    columns = (
        spare_columns(dataset.lives, dataset.samples.history[0], rows)[: limits.COEFFICIENTS]
        if dataset.lives.spare
        else []
    )
    response, pasted = analysis.model.spec.response, pasted_twice(dataset.lives)
    if misread := response.misread(dataset, columns, analysis, source):
        return [*pasted, *misread]
    notices, tests = pasted or response.listed_twice(dataset.lives), []
    for column in (column for column in columns if not names_exclusion(column.name)):  # which has its own warning
        if any(_renames_lots(column, level.members(dataset.samples)[0, rows]) for level in analysis.model.spec.effects):
            continue
        if seen := _by_appearance(column):
            notices.append(_unused(column, analysis.model.spec, *seen))
        elif _is_confounded(column, analysis.model.spec):
            notices.append(_confounded(column, analysis.model.spec))
        elif (forms := _forms(column)) and analysis.mle.bounded:
            tests.append((column, len(forms) * min(_p_value(dataset, rows, column, form) for form in forms)))
    for column, p_value in tests:
        if (adjusted := p_value * len(tests)) < _FALSE_ALARMS:
            notices.append(
                _unused(
                    column,
                    analysis.model.spec,
                    "",
                    f"it explains life (p = {adjusted:.2g}, adjusted for the columns tried)",
                )
            )
    return notices


def with_column_notices(dataset: Dataset, analysis: Analysis, source: str = "") -> Dataset:
    """Add those warnings to the data's own, with which they are saved. ``source`` names the data's file."""
    if not (notices := column_notices(dataset, analysis, source)):
        return dataset
    return replace(dataset, lives=replace(dataset.lives, notices=(*dataset.lives.notices, *notices)))

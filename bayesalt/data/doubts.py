"""Warn of columns that were read one way and may well have been meant in another."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bayesalt.common.errors import Notice, listed
from bayesalt.common.numerals import as_given
from bayesalt.common.types import Array
from bayesalt.data.headers import names_period, time_unit, words
from bayesalt.data.labels import label_of
from bayesalt.data.sheet import PLACEHOLDERS, ReadOptions, Sheet, distinct, group_numbers, row_list, text_of
from bayesalt.data.stress_headers import names_swing, names_temperature, temperature_unit

_DECIMAL = re.compile(r"[+-]?\d*\.\d+")
_EXCLUSION = re.compile(r"(is )?(exclude|excluded|exclusion|include|included|ignore|omit|valid|invalid|outlier|void)")
_ENTRY = re.compile(r"entry|enter|start|begin|trunc|initial age|\b(in|from|t0)$")
_PLACE = re.compile(r"\b(region|market|territory|continent|country|geo\w*)s?\b")
_TRANSFORMS = {"logarithms": re.compile(r"ln\b|log ?(10\b|\()", re.I), "square roots": re.compile(r"sqrt|√", re.I)}
_NINES, _FAR_PAST = re.compile(r"9{4,}"), 3
_CLOSE_TOGETHER = 1.03  # the longest life over the shortest, which would take a Weibull shape of 100 or so
THERMOSTAT = 1.0  # degrees, as a standard deviation
_NO_NAME = (PLACEHOLDERS - {"", "none"}) | {"#n/a", "?"}  # "none" may well be a treatment
_FEWEST_SWAPPED, _FEWEST_NUMBERED, _MOST_UNITS = 3, 5, 10
_MOST_READOUTS, _FAILURES_A_READOUT, _COARSE_STEP = 6, 3, 1.5


def _doubt(message: str) -> Notice:
    return Notice("doubtful_column", message)


def names_exclusion(header: str) -> bool:
    """Say whether a header names a mark on the rows that are to be left out, or kept."""
    return bool(_EXCLUSION.fullmatch(words(header)))


def as_numbers(cells: Array) -> Array | None:
    """Read a column that no role claims as numbers, with NaN for a blank. Give None if it holds other text."""
    if cells.dtype.kind in "fiub":
        return cells.astype(float)
    codes, values = distinct(cells)
    texts = pd.Series([text_of(value) for value in values], dtype=object)
    numbers = pd.to_numeric(texts.str.replace(",", ".").str.rstrip("% "), errors="coerce").to_numpy(float)
    return None if (np.isnan(numbers) & ~texts.str.lower().isin(["", "*", "-", "na", "n/a"])).any() else numbers[codes]


def _is_measurement(name: str, count: Array, exact: Array) -> bool:
    """Say whether under a "weight" or a "frequency" units would nearly always have failed in large ties."""
    if words(name) not in ("weight", "weights", "frequency", "freq"):
        return False
    is_weight = words(name).startswith("weight")
    if len(exact) > 2:
        return bool(np.mean(exact == 1) < 0.25 if is_weight else exact.min() >= 10)
    return bool(is_weight and len(count) > 4 and count.min() >= 10)


def _is_sample_size(count: Array, exact: Array, stresses: Sequence[Array]) -> bool:
    """Say whether many failures at exact times each have one large count, which all rows at their stress share."""
    if len(exact) < _FEWEST_NUMBERED or exact.min() < _FEWEST_NUMBERED:
        return False
    return bool(group_numbers([*stresses, count], len(count)).max() == group_numbers(stresses, len(count)).max())


def not_a_count(
    name: str, count: Array, lower: Array, upper: Array, stresses: Sequence[Array], options: ReadOptions
) -> Iterator[Notice]:
    """Doubt a count that looks like a measurement, or like the size of the whole sample."""
    exact = count[(lower == upper) & (count > 0)]
    meant = "a measurement" if _is_measurement(name, count, exact) else ""
    meant = meant or ("the sample size" if _is_sample_size(count, exact, stresses) else "")
    if meant and not options.columns.get("count"):
        yield _doubt(
            f'"{name}" is read as the number of units in each row, which makes {count.sum():,.0f} units of'
            f' {len(count):,} rows. If it is {meant}, give --column count= ; if it is a count, --column "count={name}".'
        )


def transformed_times(name: str) -> Iterator[Notice]:
    """Doubt times that are headed as logarithms or as square roots."""
    for meant, pattern in _TRANSFORMS.items():
        if pattern.match(name):
            yield _doubt(f'"{name}" seems to hold {meant}, and is read as plain times; give the times themselves.')


def not_a_time(name: str, lower: Array, upper: Array) -> Iterator[Notice]:
    """Doubt a survivor's 9999 far past all other times."""
    is_last = lower == lower.max()
    has_nines = bool(_NINES.fullmatch(as_given(lower.max()).replace(",", ""))) and np.isinf(upper[is_last]).all()
    if has_nines and lower.max() > _FAR_PAST * lower[~is_last].max(initial=0):
        yield _doubt(
            f'In "{name}", {as_given(lower.max())} is read as the time that some units survived. If it only means that'
            " they did not fail, life comes out far too long; give their time on test."
        )


def clock_readings(name: str, lower: Array, upper: Array) -> Iterator[Notice]:
    """Doubt failure times that are all nearly equal, as dates are when they are written as numbers."""
    first, last = lower.min(), lower.max()
    if last < _CLOSE_TOGETHER * first and len(np.unique(lower[lower == upper])) >= _FEWEST_NUMBERED:
        yield _doubt(
            f'All times in "{name}" lie between {as_given(first)} and {as_given(last)}, as dates or the readings of a'
            " meter do. If they are such, give each unit's time since its start."
        )


def row_numbers_as_count(name: str, count: Array, options: ReadOptions) -> Iterator[Notice]:
    """Doubt counts that run 1, 2, 3 and so on, perhaps afresh in each group, as row numbers and running totals do."""
    if options.columns.get("count") or count.max() < _FEWEST_NUMBERED or count[0] != 1:
        return
    if ((np.diff(count) == 1) | (count[1:] == 1)).all():
        yield _doubt(
            f'"{name}" runs 1, 2, 3 and so on, and is read as the number of units in each row. If it numbers the rows,'
            f' give --column count= ; if it is a count, --column "count={name}".'
        )


def second_table(name: str, spare: Mapping[str, Array], options: ReadOptions) -> Iterator[Notice]:
    """Doubt an unused column that is headed as the lives are but for a number, as in tables side by side."""
    for other in () if "time" in options.columns else spare:
        if re.fullmatch(rf"{re.escape(words(name))} ?\d\d?", words(other)):
            yield _doubt(
                f'"{other}" is not used. If it holds more lives, put its table below the first; if not, give --column'
                f' "time={name}".'
            )


def negative_status(sheet: Sheet, column: int, survived: Array) -> Iterator[Notice]:
    """Doubt survivors marked by a negative code, which some programs use for a failure before the row's time."""
    for code in map(text_of, distinct(sheet.cells[column][survived])[1]):
        if re.fullmatch(r"[-−]\d+([.,]0*)?", code):
            yield _doubt(
                f'In "{sheet.header[column]}", {code} is read as a survivor. If it marks a unit that had already failed'
                f" by that time (left censoring), give --left={code}."
            )


def _swapped_status(name: str, lower: Array, upper: Array, count: Array, stresses: Sequence[Array]) -> Iterator[Notice]:
    """Doubt codes by which units failed only as their test ended, while survivors left at scattered times before."""
    group = group_numbers(stresses, len(lower))
    ends = np.zeros(group.max() + 1)
    np.maximum.at(ends, group, lower)
    at_end, failures = lower == ends[group], np.where(lower == upper, count, 0)
    left_early = lower[np.isinf(upper) & ~at_end & (count > 0)]
    is_enough = min(failures.sum(), len(np.unique(left_early))) >= _FEWEST_SWAPPED
    if is_enough and failures[at_end].sum() >= 0.9 * failures.sum():
        yield _doubt(
            f'As "{name}" is read, units fail only at the last time of their test, and the survivors leave at scattered'
            " times before it. The codes may be the other way round; check --failed."
        )


def _readouts_as_exact(name: str, time: Array, count: Array) -> Iterator[Notice]:
    """Doubt exact failures that share a few times far apart, as those found at readouts do."""
    times = np.unique(time)
    if not 2 <= len(times) <= _MOST_READOUTS or count.sum() < _FAILURES_A_READOUT * len(times):
        return
    if (times[1:] >= _COARSE_STEP * times[:-1]).any():
        yield _doubt(
            f"All {count.sum():,.0f} failures are at {len(times)} times ({', '.join(map(as_given, times))}). If"
            ' they were found at readouts, they came earlier: add a column "Last inspected", with the readout before'
            f' each. If the times are exact, give --column "time={name}".'
        )


def of_failure_times(
    headers: Mapping[str, str],
    lower: Array,
    upper: Array,
    count: Array,
    stresses: Sequence[Array],
    options: ReadOptions,
) -> list[Notice]:
    """Doubt failures that crowd on a few times, by the likelier cause. ``headers`` has the column of each role."""
    is_coded = "status" in headers and options.failed is not None
    if is_coded and (swapped := [*_swapped_status(headers["status"], lower, upper, count, stresses)]):
        return swapped
    if "time" not in headers or "time" in options.columns:
        return []
    exact = (lower == upper) & (count > 0)
    return [*_readouts_as_exact(headers["time"], lower[exact], count[exact])]


def mixed_units(name: str, cells: Array) -> list[str]:
    """Give the units of time or of temperature in a column that is headed as units, if they differ."""
    if not re.search(r"\b(units?|uom)\b", words(name)) or cells.dtype != object:
        return []
    values = distinct(cells)[1]
    texts = [*filter(None, map(text_of, values))] if len(values) <= _MOST_UNITS else []
    for unit_of in (time_unit, temperature_unit):
        units = {unit_of(f"in {text}") if text.lstrip("°").isalpha() else None for text in texts}
        if len(units) > 1 and None not in units:
            return texts
    return []


def _is_another_temperature(header: str, cells: Array, stresses: Mapping[str, Array]) -> bool:
    """Say whether a column varies by more than a thermostat does, beyond what the model's temperatures explain."""
    if (values := as_numbers(cells)) is None or not (known := np.isfinite(values)).any():
        return len(distinct(cells)[1]) > 1
    modelled = [
        column
        for name, column in stresses.items()
        if names_temperature(name) and names_swing(name) == names_swing(header) and column.dtype != object
    ]
    design = np.column_stack([np.ones(len(values)), *modelled])[known]
    residuals = values[known] - design @ np.linalg.lstsq(design, values[known], rcond=None)[0]
    return bool(residuals.std() > THERMOSTAT)


def spare_columns(
    spare: Mapping[str, Array], stresses: Mapping[str, Array], lower: Array, has_entry: bool
) -> Iterator[Notice]:
    """Doubt unused columns: of mixed units, of a temperature that varies, of rows to leave out, of ages at entry."""
    for name, cells in spare.items():
        if units := mixed_units(name, cells):
            yield _doubt(f'"{name}" has {listed(units)}, but nothing is converted; write each column in one unit.')
        elif names_temperature(name) and _is_another_temperature(name, cells, stresses):
            message = f'"{name}" varies but is not in the model; if it is a stress, name it with --stress.'
            yield Notice("unused_stress", message)
        elif names_exclusion(name) and len(distinct(cells)[1]) > 1:
            yield _doubt(f'Every row is used, whatever "{name}" says of it; choose rows with --where "{name}=VALUE".')
        elif not has_entry and _ENTRY.search(words(name)):
            ages = as_numbers(cells)
            if ages is not None and (ages > 0).any() and not ((ages < 0) | (ages > lower)).any():
                yield _doubt(
                    f'"{name}" is not used. If it is the age at which each unit came under observation, life is'
                    f' overstated without it; give --column "entry={name}".'
                )


def twin_levels(factors: Mapping[str, Array]) -> Iterator[Notice]:
    """Doubt a factor's levels that are one number, and are read as two names, as revisions 1.1 and 1.10 are."""
    for column, levels in factors.items():
        first: dict[str, str] = {}
        for name in distinct(levels)[1]:
            if (other := first.setdefault(label_of(name), name)) != name and _DECIMAL.fullmatch(name):
                yield _doubt(
                    f'In "{column}", {other} and {name} are read as two levels. If they are one, write them alike; if'
                    " two, a letter before each ends this warning."
                )


def placeholders_as_names(sheet: Sheet, columns: Iterable[int]) -> Iterator[Notice]:
    """Doubt NA and the like in columns of names. It makes one lot, unit or level of all the rows that lack a name."""
    for column in columns:
        codes, values = distinct(sheet.cells[column])
        names = [*map(text_of, values)]
        meant = {"Na", "-"} if "+" in names else {"Na"}  # sodium, and the low level of a factorial design
        meant |= {"NA"} if _PLACE.search(words(sheet.header[column])) else set()  # North America, or Namibia
        for code, name in enumerate(names):
            if name.lower() in _NO_NAME and name not in meant:
                rows = row_list(np.unique(sheet.rows[codes == code]))
                yield _doubt(
                    f'{sheet.label}In "{sheet.header[column]}", {name} is read as a name, in {rows}. If the name is'
                    " missing, fill it in or leave such rows out; if it is meant, a longer name ends this warning."
                )


def period_as_frequency(name: str) -> Iterator[Notice]:
    """Doubt a column that is given as a model's frequency, and whose header names a length of time."""
    if names_period(name):
        yield _doubt(
            f'"{name}" is read as a frequency, but seems to be a length of time. If so, its exponent has the wrong'
            " sign; give the cycles a day instead."
        )

"""What may be wrong with readings that were read without fault: two quantities, or values that nobody measured."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.numerals import as_given
from bayesalt.common.types import Array
from bayesalt.data.doubts import as_numbers
from bayesalt.data.headers import words
from bayesalt.data.sheet import distinct, group_numbers, is_text, row_list, text_of
from bayesalt.data.time_columns import names_no_plain_time

_QUANTITY = re.compile(
    r"(test |measured )?(param(eter)?|quantity|characteristic|attribute|analyte|metric|variable|measure(ment|and)?"
    r"|property|messgröße)( name| type)?|test (name|item)|uom|unit of measure"
)
_REPEAT = re.compile(r"\b(rep|repeat|replicate|repetition|trial|run|operator|technician)s?\b")
_COUNT = re.compile(r"counts?|freq|frequency|qty|number of (units|readings|specimens)")
_STEP = re.compile(r"\b((since|from) (the )?(last|previous)|(per|in|this) (interval|period))\b")
_MOST_QUANTITIES = 30
# Quantities surely differ where the column explains this share of the scatter within a time, with this p-value.
_MOST_OF_THE_SCATTER, _CERTAIN = 0.75, 1e-4
_FEWEST_BASELINES = 3
_PILE, _NEIGHBOURS = 3, 8  # times as many ties as any of so many values next to it has


def _less_means(values: Array, groups: Array) -> Array:
    return np.asarray(values - (np.bincount(groups, values) / np.bincount(groups))[groups])


def _surely_differ(values: Array, occasion: Array, moment: Array, label: Array) -> bool:
    """Say whether, among the readings of one occasion, the label's mean at that moment explains most of the scatter."""
    from scipy.special import fdtrc

    within, groups = _less_means(values, occasion), group_numbers([moment, label], len(values))
    added = groups.max() - moment.max()
    left = len(values) - occasion.max() - 1 - added
    total, unexplained = within @ within, (_less_means(within, groups) ** 2).sum()
    if added < 1 or left < 1 or unexplained >= (1 - _MOST_OF_THE_SCATTER) * total:
        return False
    return bool(fdtrc(added, left, (total / max(unexplained, 1e-12 * total) - 1) * left / added) < _CERTAIN)


def mixed_quantities(
    spare: Mapping[str, Array], values: Array, time: Array, stresses: list[Array], unit: Array | None
) -> Iterator[Notice]:
    """Refuse or doubt a column that names what was measured, or tells apart a unit's readings at one time."""
    if not spare:
        return
    moment = group_numbers([time, *stresses], len(time))
    occasion = moment if unit is None else group_numbers([moment, unit], len(time))
    for name, cells in spare.items():
        label, kinds = distinct(cells)
        if not 1 < len(kinds) <= _MOST_QUANTITIES or _REPEAT.search(words(name)):
            continue
        is_named = bool(_QUANTITY.fullmatch(words(name)))
        splits_units = (
            unit is not None and group_numbers([occasion, label], len(time)).max() >= 1.5 * occasion.max() + 1
        )
        names = listed(map(text_of, kinds))
        cure = f'keep one with --where "{name}={text_of(kinds[0])}"'
        if (is_named or splits_units) and _surely_differ(values, occasion, moment, label):
            raise InputError(f'the readings are of different things, which "{name}" names: {names}; {cure}')
        if is_named or (splits_units and any(map(is_text, kinds))):
            message = f'The readings for {names} in "{name}" are fitted as one quantity. If they are not, {cure}.'
            yield Notice("doubtful_column", message)


def unread_counts(spare: Mapping[str, Array]) -> Iterator[Notice]:
    """Doubt a column that seems to count the readings of each row."""
    for name, cells in spare.items():
        if _COUNT.fullmatch(words(name)):
            texts = {text_of(cell) for cell in distinct(cells)[1]}
            if all(map(str.isdigit, texts)) and texts != {"1"}:
                message = (
                    f'Each row is one reading, whatever "{name}" says. If it counts readings, give each its own row.'
                )
                yield Notice("doubtful_column", message)


def steps_as_totals(name: str) -> Iterator[Notice]:
    """Doubt readings that are headed as the change from one inspection to the next."""
    if _STEP.search(words(name)):
        message = f'"{name}" is read as all the wear so far. If it is that since the reading before, add it up first.'
        yield Notice("doubtful_column", message)


def untimed_readings(spare: Mapping[str, Array]) -> Iterator[Notice]:
    """Doubt a column of numbers that is left out of a sheet with a column for each time."""
    for name, cells in spare.items():
        if names_no_plain_time(name) and (numbers := as_numbers(cells)) is not None and np.isfinite(numbers).any():
            message = f'"{name}" is not used. If it holds readings, head it with their time in digits, as in "2000 h".'
            yield Notice("doubtful_column", message)


def piled_at_the_end(values: Array, time: Array, rows: Array) -> Iterator[Notice]:
    """Doubt readings that tie at the most worn value of all, more than rounding makes those next to it tie."""
    if not len(values) or not np.ptp(time):
        return
    rises = values[time == time.max()].mean() > values[time == time.min()].mean()
    levels, ties = np.unique(-values if rises else values, return_counts=True)
    if len(ties) > _NEIGHBOURS and ties[0] >= _PILE * ties[1 : 1 + _NEIGHBOURS].max():
        end, further, mark = (-levels[0], "higher", ">") if rises else (levels[0], "lower", "<")
        yield Notice(
            "doubtful_column",
            f"{ties[0]:,} readings are exactly {as_given(end)}, and none is {further}:"
            f" {row_list(np.unique(rows[values == end]))}. If the gauge stops there, write each as"
            f" {mark}{as_given(end)}. If it stands for a dead unit, leave them blank, and fit such deaths as lives. If"
            " they are exact, give --column status=.",
        )


def common_baseline(lower: Array, upper: Array, time: Array) -> float | None:
    """Give the value that all readings at time 0 share, if later ones are too fine for that to be chance."""
    first, later = (lower[(lower == upper) & rows] for rows in (time == 0, time > 0))
    if len(first) < _FEWEST_BASELINES or np.ptp(first) or len(later) < 2:
        return None
    # A coarse gauge ties later readings as well.
    earliest = lower[(lower == upper) & (time == time[(lower == upper) & (time > 0)].min())]
    is_coarse = len(earliest) > 2 and len(np.unique(earliest)) == 1
    return None if is_coarse else float(first[0])

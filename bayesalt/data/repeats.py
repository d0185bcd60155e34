"""Warn of units that a sheet may count twice, as it does when next week's rows are pasted under this week's."""

import re

import numpy as np
import pandas as pd

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.headers import words
from bayesalt.data.lives import Lives
from bayesalt.data.sheet import group_numbers, text_of
from bayesalt.data.spare import Spare, spare_columns

# Rounded values also stand twice by chance, but then they lie scattered, and no long run holds most of them.
_FEWEST_ROWS, _SHARE_OF_TWINS = 5, 0.75
_FEWEST_MOVED = 3
_UNIT = "unit|specimen|sample|device|dut"
_SERIAL = re.compile(rf"{_UNIT}|(({_UNIT}) )?(serial|sn|s n|id)|({_UNIT}|serial) (no|nr|number)")


def _twins(group: Array) -> tuple[Array, Array]:
    """Give the places of the first and the second member of each group of two. Groups are numbered as they appear."""
    twice = np.flatnonzero(np.bincount(group)[group] == 2)
    first, second = twice[np.argsort(group[twice], kind="stable")].reshape(-1, 2).T
    return first, second


def pasted_twice(lives: Lives) -> list[Notice]:
    """Look for a run of failures or readings that all stand again further down, perhaps with new ones between."""
    rows = np.flatnonzero(lives.informs & (lives.count > 0))
    rows = rows[np.argsort(np.abs(lives.row[rows]), kind="stable")]
    arrays = [values for name, values in vars(lives).items() if isinstance(values, np.ndarray) and name != "row"]
    columns = [cells[rows] for cells in (*arrays, *lives.stress.values(), *lives.spare.values())]
    group = group_numbers(columns, len(rows))
    is_tie = np.bincount(group)[group] > 2
    rows, (first, second) = rows[~is_tie], _twins(group[~is_tie])
    run_goes_on = (np.diff(first) == 1) & (np.diff(second) > 0)
    starts = np.flatnonzero(np.append(True, ~run_goes_on))
    runs = np.diff(starts, append=len(first))
    if runs.max() < max(_FEWEST_ROWS, _SHARE_OF_TWINS * len(first)):
        return []
    once, again = (lives.place_of(rows[places[starts[np.argmax(runs)]]]) for places in (first, second))
    message = (
        f"What stands in {once} stands again in {again}, and {runs.max() - 1:,} more values come again after it. If"
        " part of the sheet was pasted twice, delete one whole copy; if these are other units, add a column that tells"
        " them apart."
    )
    return [Notice("counted_twice", message)]


def _is_log_of_inspections(unit: Array, time: Array, failed: Array) -> bool:
    """Say whether most units have several rows, each at a time of its own, and fail only in the last."""
    last = np.zeros(unit.max() + 1)
    np.maximum.at(last, unit, time)
    has_own_times = group_numbers([unit, time], len(unit)).max() == len(unit) - 1
    return bool(np.median(np.bincount(unit)) > 2 and has_own_times and (time == last[unit])[failed].all())


def _moved_on(serial: Spare) -> int:
    """Count the survivors that stand again at another stress, if the failures beside them do not.

    Where each oven numbers its units afresh, the numbers of the failures come again as well.
    """
    unit, condition, failed = (field[serial.labels >= 0] for field in (serial.labels, serial.condition, serial.failed))
    goes_on = pd.Series(unit).duplicated(keep="last").to_numpy()
    if (goes_on & failed).any() or group_numbers([unit, condition], len(unit)).max() < len(unit) - 1:
        return 0
    moved, stayed = len(set(unit[goes_on])), (failed & np.isin(condition, condition[goes_on])).sum()
    return moved if min(moved, stayed) >= _FEWEST_MOVED else 0


def listed_twice(lives: Lives) -> list[Notice]:
    """Look for a serial number that two lives share, with no stress, lot or other group to tell them apart."""
    if lives.entry.any() or not any(_SERIAL.fullmatch(words(name)) for name in lives.spare):
        return []  # with ages at entry, a unit may rightly have a row for each spell
    rows = np.sort(np.unique(lives.row, return_index=True)[1])  # one row of the sheet may have become several
    rows = rows[(lives.count[rows] == 1) & (lives.row[rows] > 0)]  # the field's rows have no unused columns
    if len(rows) < _FEWEST_ROWS:
        return []
    known = [values[rows] for values in (*lives.stress.values(), lives.lot, lives.profile) if values is not None]
    columns = spare_columns(lives, group_numbers(known, len(rows)), rows)
    for serial in (column for column in columns if _SERIAL.fullmatch(words(column.name))):
        groups = [column.labels for column in columns if column.is_grouping and not column.follows_from_life]
        named = np.flatnonzero(serial.labels >= 0)
        unit = group_numbers([values[named] for values in (serial.labels, serial.condition, *groups)], len(named))
        if _is_log_of_inspections(unit, serial.time[named], serial.failed[named]):
            message = (
                f'Each "{serial.name}" has a row for each inspection, so {unit.max() + 1:,} units count as'
                f" {len(unit):,}. Keep only a unit's latest row, and beside a failure give the inspection before it in"
                ' a column "Last inspected".'
            )
            return [Notice("counted_twice", message)]
        first, second = (named[places] for places in _twins(unit))
        if len(first) and np.median(np.bincount(unit)) <= 2:  # a name that many rows share is that of a type
            others = f", and {len(first) - 1:,} more stand twice" if len(first) > 1 else ""
            message = (
                f'In "{serial.name}", {text_of(serial.cells[first[0]])[:60]} stands in {lives.place_of(rows[first[0]])}'
                f" and in {lives.place_of(rows[second[0]])}{others}. Each row counts as a unit, so keep only a unit's"
                " latest row; if they are different units, give them different names."
            )
            return [Notice("counted_twice", message)]
        if moved := _moved_on(serial):
            message = (
                f'By "{serial.name}", {moved:,} survivors went on to another stress, where each is read as a new unit'
                " with no wear. Give each unit one row, with its time since the start of the test, and its steps of"
                " stress with --profile FILE."
            )
            return [Notice("counted_twice", message)]
    return []

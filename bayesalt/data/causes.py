"""Read the column that names each failure's cause."""

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import folded
from bayesalt.data.sheet import PLACEHOLDERS, Sheet, distinct, row_list, text_of
from bayesalt.data.status import FAILED, SURVIVED, meaning_of

_UNKNOWN = ("unknown", "?", "unk", "masked", "undetermined", "not known", "unidentified", "unbekannt")


def _keys(sheet: Sheet, column: int) -> tuple[Array, list[str], list[str]]:
    """Give each row's index into the different cells, their names, and those with case and spaces dropped."""
    codes, values = distinct(sheet.cells[column])
    names = [" ".join(text_of(value).split()) for value in values]
    return codes, names, [folded(name).replace(" ", "") for name in names]


def _says_survivor(name: str, names: list[str]) -> bool:
    """Say whether a cell means "no failure". Among one-letter modes, C and S are modes too."""
    if name == "0":
        return True
    return meaning_of(name) == SURVIVED and (
        len(name) > 1 or all(len(name) != 1 or meaning_of(name) is not None for name in names)
    )


def status_from_causes(sheet: Sheet, column: int, is_status: bool, ran_out: Array) -> Array:
    """Tell failures from survivors where only the column of causes does, apart from those that ``ran_out``."""
    codes, names, _ = _keys(sheet, column)
    blank, header = np.array([folded(name) in PLACEHOLDERS for name in names]), sheet.header[column]
    survived = np.array([_says_survivor(name, names) for name in names])
    doubtful = np.array([meaning_of(name) == SURVIVED for name in names]) & ~survived
    sheet.check(
        doubtful[codes], column, '"{}" may be a mode or a survivor; write "censored" for survivors, or rename the mode'
    )
    if not is_status and not survived.any():
        problem = (
            "with no status column, a blank may be a survivor or a failure of unknown cause; give --column"
            f' "status={header}"'
            " if blanks are survivors, or --all-failed"
        )
        sheet.check(blank[codes] & ~ran_out, column, problem)
    return np.where(survived | (blank & (is_status | ~survived.any())), SURVIVED, FAILED)[codes]


def refuse_survivors_as_mode(sheet: Sheet, column: int, tied: Array) -> None:
    """Refuse a "mode" that stands only on the ``tied`` rows at the end of the test: it is a word for survivors."""
    codes = distinct(sheet.cells[column])[0]
    problem = (
        'every unit marked "{}" has the time at which the test ended, so that may be no failure mode; write "censored"'
        " for survivors, or give --runout TIME, or give --all-failed if they did fail"
    )
    sheet.check(tied & ~np.isin(codes, codes[~tied]), column, problem)


def read_causes(sheet: Sheet, column: int, failed: Array) -> tuple[Array, tuple[str, ...], list[Notice]]:
    """Number each failure's mode, with -1 for a survivor or an unknown cause. Give the modes' names, and warnings."""
    codes, names, keys = _keys(sheet, column)
    nameless = [
        folded(name) in (*PLACEHOLDERS, *_UNKNOWN) or (len(name) > 1 and meaning_of(name) is not None) for name in names
    ]
    modes: dict[str, str] = {}
    for index in dict.fromkeys(codes[failed].tolist()):
        if not nameless[index]:
            modes.setdefault(keys[index], names[index])
    header = sheet.header[column]
    if len(modes) > limits.MODES:
        raise InputError(
            f'column "{header}" names {len(modes)} failure modes, and the limit is {limits.MODES}:'
            f" {listed(modes.values())};"
            " group those that share a mechanism under one name"
        )
    if not modes:
        raise InputError(f'column "{header}" names the cause of no failure; fill it in, or leave out --modes')
    numbers = np.array(
        [
            [*modes, key].index(key) if key in modes and not is_nameless else -1
            for key, is_nameless in zip(keys, nameless, strict=True)
        ]
    )
    named = np.array(
        [
            not is_nameless and (key in modes or not _says_survivor(name, names))
            for name, key, is_nameless in zip(names, keys, nameless, strict=True)
        ]
    )
    notices = []
    if (stray := named[codes] & ~failed).any():
        message = (
            f'A mode is named in "{header}" for units that did not fail: {row_list(sheet.rows[stray])}. They count as'
            " survivors; if they failed, correct their status."
        )
        notices.append(Notice("mode_on_survivor", message))
    says_survivor = np.array([len(name) > 1 and meaning_of(name) == SURVIVED for name in names])
    if (contrary := says_survivor[codes] & failed).any():
        message = (
            f'"{header}" says that units survived which are read as failures of unknown cause:'
            f" {row_list(sheet.rows[contrary])}. If they survived, correct their time or their status."
        )
        notices.append(Notice("doubtful_column", message))
    return np.where(failed, numbers[codes], -1), tuple(modes.values()), notices

"""Notice a sheet from which units that outlasted the test were left out."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.doubts import as_numbers
from bayesalt.data.headers import means, time_unit
from bayesalt.data.lives import Lives
from bayesalt.data.sheet import ReadOptions, group_numbers

_SAMPLE_SIZE = "sample size, tested, on test, units on test, number on test, units tested, number tested, qty tested"
_MOST_CONDITIONS = 12
_THIN, _FEWEST_MISSING = 0.7, 3  # as a share of the harshest condition's units, and as a number
_SAME_END = 1.3  # the ratio of two conditions' last times


def _conditions(rows: Lives) -> Array:
    return group_numbers(list(rows.stress.values()), len(rows.count))


def _fewer_than_stated(rows: Lives, removed: Array) -> str:
    """Hold the units of each condition against an unused column that gives its sample size."""
    for name in (name for name in rows.spare if means(name, "tested", _SAMPLE_SIZE) and not time_unit(name)):
        if (sizes := as_numbers(rows.spare[name])) is None:
            continue
        by_condition = pd.DataFrame({"size": sizes, "units": rows.count + removed}).groupby(_conditions(rows))
        stated, units = by_condition["size"].min(), by_condition["units"].sum()
        is_of_each = (stated == by_condition["size"].max()).all() and (stated != units.sum()).any()
        if is_of_each and (stated >= units).all() and stated.sum() > units.sum():
            return f'By "{name}" there were {stated.sum():,.0f} units, and the rows hold {units.sum():,.0f}.'
    return ""


def _all_at_age_zero(rows: Lives) -> str:
    survived = np.isinf(rows.upper) & (rows.count > 0)
    is_so = rows.count[survived].sum() > 1 and not rows.lower[survived].any()
    return "Every survivor has the time 0, and so is left out." if is_so else ""


def _thinning_out(rows: Lives) -> str:
    """Look for fewer units at the mild stresses, where tests seldom put fewer, and for survivors that may be missing.

    They may be if there is none, or if several conditions have one each, at one time: a row that stands for them all.
    There must be a second sign: two conditions end together, or the two harshest are of one size, as if all were.
    """
    has_factor = any(values.dtype == object for values in rows.stress.values())  # whose levels often differ in size
    survivors, time = rows.count * np.isinf(rows.upper), rows.latest
    if has_factor or survivors.sum() > _MOST_CONDITIONS or not time.all():
        return ""
    if survivors.any() and (survivors.sum() == 1 or np.ptp(time[survivors > 0])):
        return ""
    units = np.bincount(condition := _conditions(rows), rows.count)
    if not 1 < len(units) <= _MOST_CONDITIONS or not units.all() or np.bincount(condition, survivors).max() > 1:
        return ""
    units = units[np.argsort(np.bincount(condition, rows.count * np.log(time)) / units)]  # the harshest first
    full, thinnest = units[0], units[-2:].min()
    if full < units.max() or thinnest > min(_THIN * full, full - _FEWEST_MISSING):
        return ""
    ends = np.sort(pd.Series(time).groupby(condition).max())
    sign = f"The harshest condition has {full:,.0f} units, and a milder one only {thinnest:,.0f}."
    return sign if ends[-1] < _SAME_END * ends[-2] or units[1] == full else ""


def _if_whole(roles: Collection[str], options: ReadOptions) -> str:
    """Give the option that says that a sheet holds every unit, unless that has been said or the sheet counts them."""
    if "status" not in roles:
        return "" if options.all_failed else "--all-failed"
    return "" if "count" in roles or "count" in options.columns else "--column count="


def missing_survivors(rows: Lives, removed: Array, roles: Collection[str], options: ReadOptions) -> list[Notice]:
    """Warn at the surest sign, unless the sheet says that it holds only failures."""
    if "seen_by" in roles:
        return []
    sign, switch = _all_at_age_zero(rows), ""
    if not options.where:
        sign = sign or _fewer_than_stated(rows, removed)
    if not sign and not removed.any() and (if_whole := _if_whole(roles, options)):
        sign, switch = _thinning_out(rows), f" If none is missing, give {if_whole}."
    message = f"{sign} If survivors are missing, life comes out far too short; give each its time on test.{switch}"
    return [Notice("missing_survivors", message)] if sign else []

"""Notice a list of failures from which the units that outlasted the test were left out."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.sheet import group_numbers

_MOST_CONDITIONS = 12
_THIN, _FEWEST_MISSING = 0.7, 3  # as a share of the harshest condition's units, and as a number
_SAME_END = 1.3  # the ratio of two conditions' last failures


def _conditions(time: Array, count: Array, stresses: Sequence[Array]) -> pd.DataFrame:
    """Give each condition's units and last failure, from the shortest-lived condition to the longest-lived."""
    rows = pd.DataFrame({"time": time, "units": count, "logs": count * np.log(time)})
    table = rows.groupby(group_numbers(stresses, len(time))).agg({"time": "max", "units": "sum", "logs": "sum"})
    return table.iloc[np.argsort(table["logs"] / table["units"])]


def missing_survivors(time: Array, count: Array, stresses: Sequence[Array]) -> Iterator[Notice]:
    """Doubt failures that thin out towards the mild stresses, where tests seldom put fewer units.

    There must be a second sign: two conditions end together, or the two harshest are of one size, as if all were.
    """
    has_factor = any(values.dtype == object for values in stresses)  # whose levels often differ in size
    if has_factor or not 1 < group_numbers(stresses, len(time)).max() + 1 <= _MOST_CONDITIONS:
        return
    conditions = _conditions(time, count, stresses)
    units, ends = conditions["units"].to_numpy(), np.sort(conditions["time"])
    full, thinnest = units[0], units[-2:].min()
    thins_out = full == units.max() and thinnest <= min(_THIN * full, full - _FEWEST_MISSING)
    if thins_out and (ends[-1] < _SAME_END * ends[-2] or units[1] == full):
        yield Notice(
            "missing_survivors",
            f"Every row is a failure, and the harshest condition has {full:,.0f} while a milder one has"
            f" {thinnest:,.0f}. If more units were on test, life comes out far too short without them: add each at its"
            " time on test, as in 1000+. If none survived, give --all-failed.",
        )

"""Run-outs: survivors that a sheet marks only by their having reached the end of the test."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import Notice
from bayesalt.common.numerals import as_given
from bayesalt.common.types import Array
from bayesalt.data.durations import read_duration
from bayesalt.data.sheet import group_numbers, row_list

_MOST_GROUPS = 50  # with more stresses, only the end of the whole test is looked at
_NEIGHBOURS = 3  # the times before the last, which show how often rounding alone makes ties


def runout_time(given: Any, unit: str) -> float:
    """Read ``--runout``. With none, no time is a run-out."""
    return np.inf if given is None else limits.positive("--runout", read_duration("--runout", given, unit))


def tied_at_the_end(lower: Array, upper: Array, count: Array, stresses: Sequence[Array]) -> Array:
    """Mark the failures that tie at the greatest time of the test, or of a stress, where no unit is a survivor."""
    group = group_numbers(stresses, len(lower))
    tied = np.zeros(len(lower), bool)
    by_stress = [group == number for number in range(group.max() + 1)] if 0 < group.max() < _MOST_GROUPS else []
    for rows in (np.ones(len(lower), bool), *by_stress):
        rows = rows & (count > 0)
        if not rows.any():
            continue
        last = rows & (lower == lower[rows].max())
        if (lower != upper)[last].any() or count[last].sum() < 2:
            continue
        earlier = rows & ~last & (lower == upper)
        ties = pd.Series(count[earlier]).groupby(lower[earlier]).sum().to_numpy()[-_NEIGHBOURS:]
        if count[last].sum() >= 2 * ties.max(initial=0):  # where ties are usual, one more means nothing
            tied |= last
    return tied


def unsaid_runouts(tied: Array, lower: Array, count: Array, rows: Array) -> Iterator[Notice]:
    """Doubt failures that `tied_at_the_end` marks."""
    if tied.any():
        ends = np.unique(lower[tied])
        when = " or ".join(map(as_given, ends))
        message = (
            f"{count[tied].sum():,.0f} units are read as failing together at the very end, {when}:"
            f" {row_list(rows[tied])}. If they ran out unbroken, "
        )
        # One limit cannot serve stresses that ended at different times.
        if len(ends) == 1 and ends[0] == lower.max():
            message += f"give --runout {as_given(ends[0])}."
        else:
            message += "mark them in a status column, or as in 1000+; --runout takes one time for all stresses."
        yield Notice("doubtful_column", message)

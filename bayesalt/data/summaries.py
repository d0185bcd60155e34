"""Notice a table of means that is read as one of units. Means scatter less, so the early failures are lost."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.headers import is_spread, words
from bayesalt.data.sheet import group_numbers

_OF_MANY_UNITS = re.compile(r"\b(mean|average|avg|median|mttf|mtbf|[tbl] ?50|t ?63|[bl] ?10|eta|characteristic life)\b")
_MOST_ROWS = 2  # at one condition; with more, each is taken for a unit whatever its header


def summaries_as_units(header: str, spare: Iterable[str], conditions: Sequence[Array]) -> list[Notice]:
    """Doubt a column that is headed as a mean or stands beside a spread, if no condition has more than a row or two."""
    is_named = _OF_MANY_UNITS.search(words(header)) or any(map(is_spread, spare))
    if not is_named or not conditions:
        return []
    if np.bincount(group_numbers(conditions, len(conditions[0]))).max() > _MOST_ROWS:
        return []
    message = (
        f'Each value of "{header}" is read as that of one unit. If it sums up several, the units\' scatter is lost, and'
        " the answer about early failures is far too hopeful; give each unit its own row. If not, head no column as a"
        " mean or a spread."
    )
    return [Notice("doubtful_column", message)]

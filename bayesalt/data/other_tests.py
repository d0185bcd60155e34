"""Notice two kinds of test whose sheets look like plain lives: a sudden-death test, and a step-stress test."""

import re

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.doubts import as_numbers
from bayesalt.data.headers import LIFE_ROLES, means, words
from bayesalt.data.lives import Lives
from bayesalt.data.sheet import distinct
from bayesalt.data.spare import Spare

_GROUP = r"(group|set|rig|stand|fixture|board|string|chain)"
_GROUP_SIZE = re.compile(rf"\b{_GROUP} size\b|\b(per|in( each| the)?) {_GROUP}\b")
_GROUP_NAME = re.compile(rf"{_GROUP}( (id|no|nr|number))?")
_FIRST_FAILURE = re.compile(r"\b(first|1st) fail|\bsudden death\b")
_STEP = re.compile(r"(stress )?(step|stage)( (no|nr|number|reached|at fail(ure)?))?|(last|final|fail\w*) (step|stage)")


def _has_a_row_a_group(lives: Lives) -> bool:
    """Say whether the times are headed as first failures, or a column names another group in each row."""
    if np.isin(lives.latest[~lives.informs], lives.latest[lives.informs]).any():  # the others are listed
        return False
    if any(_FIRST_FAILURE.search(words(name)) for name in lives.understood):
        return True
    names = (cells for name, cells in lives.spare.items() if _GROUP_NAME.fullmatch(words(name)))
    return any(len(distinct(cells)[1]) == len(cells) for cells in names)


def _group_sizes(lives: Lives, name: str) -> Array | None:
    """Read a column that is headed as the size of a group, unless another column counts the units."""
    if lives.understood[name] == "count":
        return None if means(name, "count", LIFE_ROLES["count"]) else lives.count  # "Number in Group" is a usual one
    return as_numbers(lives.spare[name]) if name in lives.spare and (lives.count == 1).all() else None


def first_failures_alone(lives: Lives) -> list[Notice]:
    """Doubt a sheet with one row for each group of several units, whose other units then seem not to survive."""
    for name in (name for name in lives.understood if _GROUP_SIZE.search(words(name))):
        sizes = _group_sizes(lives, name)
        if sizes is not None and (sizes >= 2).all() and not (sizes % 1).any() and _has_a_row_a_group(lives):
            message = (
                f'By "{name}" each row stands for a group. If a group stopped at its first failure, its other units'
                ' survived, and life comes out far too short without them. Give their number in a column "Removed",'
                " and use no column as the count."
            )
            return [Notice("missing_survivors", message)]
    return []


def steps_as_constant(lives: Lives, columns: list[Spare]) -> list[Notice]:
    """Doubt stresses that go with a column of steps, if only the last step has survivors."""
    for step in (column for column in columns if _STEP.fullmatch(words(column.name))):
        if step.numbers is None or np.isnan(step.numbers).any():
            continue
        if step.is_nested and not lives.entry.any() and step.failed[step.numbers < step.numbers.max()].all():
            message = (
                f'Each unit is read as having run at its row\'s stress from the start, but "{step.name}" suggests that'
                " it went through the steps before. If so, this fit means nothing; give the steps with --profile FILE,"
                " and each time since the start of the test. If not, rename that column."
            )
            return [Notice("doubtful_column", message)]
    return []

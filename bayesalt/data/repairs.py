"""Notice a log of repairs, whose times are on the clock of a system and are no ages of its parts."""

import numpy as np
import pandas as pd

from bayesalt.common.errors import Notice
from bayesalt.data.lives import Lives
from bayesalt.data.spare import Spare

_FEWEST_REPAIRED = 3
_BY_CHANCE = 1e-3


def _has_running_clock(system: Spare) -> bool:
    """Say whether the rows of each system are its failures, and then just one survivor.

    Groups of one size are more likely lots. Where ages are given rightly, a socket's last part survives too, but at
    an age of its own, which is seldom the greatest in every socket.
    """
    rows = pd.DataFrame({"failure": np.where(system.failed, system.time, 0), "survivor": ~system.failed})
    systems = rows.assign(end=np.where(system.failed, 0, system.time)).groupby([system.condition, system.labels])
    size, end = systems.size(), systems["end"].max()
    if (systems["survivor"].sum() != 1).any() or (end <= systems["failure"].max()).any():
        return False
    if (size > 1).sum() < _FEWEST_REPAIRED or size.nunique() == 1:
        return False
    return bool(end.nunique() == 1 or np.log(size).sum() > -np.log(_BY_CHANCE))


def logged_repairs(lives: Lives, columns: list[Spare]) -> list[Notice]:
    """Look among the unused columns for one that names systems which failed again and again."""
    if lives.entry.any() or lives.count.max() > 1:
        return []
    for system in (column for column in columns if not column.kind and (column.labels >= 0).all()):
        if _has_running_clock(system):
            message = (
                f'Each "{system.name}" has its failures and then one survivor, as a log of repairs has, but each row is'
                " read as a new unit's life. If the failed part was replaced, give the time since the failure before."
                ' If it was only mended, keep the times and give that of the failure before in a column "entry".'
            )
            return [Notice("doubtful_column", message)]
    return []

"""Find a stress that was typed with a digit too many or too few.

The fit bends to such a row, or loses its survivors, and no residual need show either. The design does: one row or unit
is alone at ten times, or a tenth of, a level that others share, and far outside the range of all the levels.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.data.sheet import row_list
from bayesalt.model.dataset import Dataset
from bayesalt.model.relations import Term

# On a log scale, in widths of the other levels' range. Levels that go up by tens, as currents may, lie nearer.
_FAR_OUTSIDE = 1.5
_COOLEST_ROOM, _WARMEST_ROOM = 293, 304  # in kelvin: 20 to 30 °C


def _are_one(owners: Array) -> bool:
    return bool((owners == owners[0]).all())


def _level_meant(values: Array, owners: Array, typed: float) -> float | None:
    """Give the shared level that ``typed`` would be with its decimal point moved, if it is alone and remote."""
    others = values[values != typed]
    if typed <= 0 or not len(others) or not _are_one(owners[values == typed]):
        return None
    low, high = others.min(), others.max()
    if not 0 < low < high or max(typed / high, low / typed) <= (high / low) ** _FAR_OUTSIDE:
        return None
    meant = typed / 10 if typed > high else typed * 10
    sharing = owners[np.isclose(values, meant, atol=0)]
    return meant if len(sharing) and not _are_one(sharing) else None


def _suits_a_control(term: Term, value: float, uses: Sequence[Stresses | Profile]) -> bool:
    """Say whether a value is that of use, or of a room, where one group may well be kept far from the rest."""
    if term.rule.temperature and _COOLEST_ROOM <= term.absolute(value) <= _WARMEST_ROOM:
        return True
    return any(isinstance(use, dict) and use.get(term.column) == value for use in uses)


def mistyped_stresses(dataset: Dataset, uses: Sequence[Stresses | Profile]) -> Iterator[Notice]:
    """Doubt the lowest or the highest value of a stress, where it looks like a slip."""
    lives = dataset.lives
    tested = lives.row > 0  # the field is meant to be far from the test
    owners = lives.owners[tested]
    for term in dataset.timeline.model.spec.stresses:
        if term.is_factor or term.column not in lives.stress:
            continue
        values = lives.stress[term.column][tested]
        for typed in (values.min(), values.max()):
            if (meant := _level_meant(values, owners, typed)) and not _suits_a_control(term, typed, uses):
                rows = row_list(np.unique(lives.row[tested][values == typed]))
                message = (
                    f'"{term.column}" is {typed:.6g} in {rows} alone, far from all its other values. It may be a slip'
                    f" for {meant:.6g}; if so, correct it."
                )
                yield Notice("doubtful_column", message)

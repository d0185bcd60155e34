"""Warn of a choice of rows that goes by how the units ended, and so keeps only failures."""

from collections.abc import Collection

from bayesalt.common.errors import Notice
from bayesalt.data.lives import Lives
from bayesalt.data.sheet import Sheet, distinct, text_of
from bayesalt.data.spare import kind_of
from bayesalt.data.status import SURVIVED, meaning_of


def chosen_by_outcome(whole: Sheet, selected: Collection[str], lives: Lives, is_coded: bool) -> list[Notice]:
    """Look among the ``selected`` columns of the ``whole`` sheet for the status or the failure mode."""
    if not selected or lives.count[~lives.informs].any():
        return []
    for name, cells in zip(whole.header, whole.cells, strict=True):
        if name not in selected or len(values := distinct(cells)[1]) < 2:
            continue
        if kind_of(name) == "mode":
            cure = f'A unit that failed in another way, or not at all, outlived this mode: give --modes "{name}"'
        elif lives.understood.get(name, "").startswith("status") and (
            is_coded or SURVIVED in [meaning_of(text_of(value)) for value in values]
        ):
            cure = "The survivors show how long units can last: keep them"
        else:
            continue
        message = f'Choosing rows by "{name}" leaves only failures, so life comes out too short. {cure}.'
        return [Notice("doubtful_column", message)]
    return []

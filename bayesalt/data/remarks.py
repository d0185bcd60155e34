"""Notice a failure of which the sheet itself says that it should not count."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.headers import words
from bayesalt.data.sheet import distinct, row_list

_EQUIPMENT = "fixture|rig|grips?|oven|chamber|tester|test (socket|equipment)"
_NO_TRUE_FAILURE = re.compile(
    rf"\b(({_EQUIPMENT}) (broke|failed|failure|fault|malfunction|overshoot|runaway)"
    r"|(broke|failed) (in|at) (the )?grips?|handling (damage|error)|(damaged|dropped) (in|during|by) handling"
    r"|dropped on (the )?floor|(operator|setup) error"
    r"|not an? ((real|true|valid|relevant) )?fail(ure)?|did not fail|no (fault|failure|trouble) found|nff|ntf"
    r"|(non ?|ir)relevant|(false|invalid) (fail(ure)?|test|result))\b|^(invalid|excluded?|ignore|dropped|run ?out)$"
)
_DENIED = re.compile(r"\b(no|not|without)( an?| due to| from)? $")
_MOST_REMARKS, _LONGEST = 10_000, 200


def _disowns(remark: object) -> bool:
    """Say whether a remark blames the test or denies the failure, and does not itself deny that."""
    text = words(remark[:_LONGEST]) if isinstance(remark, str) else ""
    return any(not _DENIED.search(text[: match.start()]) for match in _NO_TRUE_FAILURE.finditer(text))


def disowned_failures(spare: Mapping[str, Array], failed: Array, rows: Array) -> Iterator[Notice]:
    """Doubt the failures beside which an unused column has such a remark."""
    for name, cells in ((name, cells) for name, cells in spare.items() if cells.dtype == object):
        codes, remarks = distinct(cells[failed])
        disowning = [code for code, remark in enumerate(remarks[:_MOST_REMARKS]) if _disowns(remark)]
        marked = np.isin(codes, disowning)
        if 0 < marked.sum() <= len(marked) / 2:  # on most failures, a "fixture" or an "oven" is the product
            yield Notice(
                "doubtful_column",
                f'"{name}" says "{remarks[disowning[0]][:60]}" of what is read as a failure; see'
                f" {row_list(rows[failed][marked])}. If a unit left the test for another reason"
                " than its own failure, make it a survivor at that time; if it did fail, reword the remark.",
            )

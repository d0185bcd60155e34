"""Tell failures from survivors. Nothing here guesses."""

import re

import numpy as np

from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import folded, words
from bayesalt.data.sheet import Sheet, distinct, text_of

FAILED, SURVIVED, FAILED_BEFORE = 0, 1, -1

_WORDS = {
    FAILED: (
        "f, fail, failed, failure, fails, dead, died, broken, event, exact, uncensored, ausgefallen, отказ, 故障, 失效,"
        " 고장, 파손"
    ),
    SURVIVED: (
        "c, s, censored, censor, cens, right, right censored, rc, suspended, suspension, susp, survived, survivor,"
        " surviving, running, unfailed, not failed, alive, ok, pass, passed, removed, withdrawn, runout, run out,"
        " in service, цензурировано, приостановлено, работает, исправен, 打ち切り, 打切り, 生存, 正常,"
        " no failure, no failures, no fail, did not fail, dnf, non failure, nonfailure, not broken, unbroken, no break,"
        " no fracture, runouts, run outs, intact, working, still running, still working,"
        " eot, end of test, test end, test ended, end of study, terminated, test terminated, test stopped,"
        " durchläufer, kein ausfall, 删失, 截尾, 未失效, 중단, 중도절단, 정상, 생존"
    ),
    FAILED_BEFORE: "left, left censored, lc",
}
_MEANING = {word: meaning for meaning, known in _WORDS.items() for word in known.split(", ")}
_WITHIN_INTERVAL = {"interval": FAILED, "interval censored": FAILED}
_ANSWERS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_QUESTIONS = {"failed": FAILED, "event": FAILED, "censored": SURVIVED, "suspended": SURVIVED}
_MOST_CODES = 3  # failed, survived and failed before
_SURVIVAL = re.compile(r"\b(surviv|suspen|censor|run ?out|unfailed|no fail|not fail|still|running|withdrawn|removed)")


def _key(cell: object) -> str:
    text = folded(text_of(cell))
    try:
        return f"{float(text.replace(',', '.')):g}"
    except ValueError:
        return words(text) or text


def _is_code(key: str) -> bool:
    return key.lstrip("-").isdigit() or key in _ANSWERS or key == "t"


def meaning_of(text: str) -> int | None:
    """Give the meaning of one of the words for a failure or a survivor."""
    return _MEANING.get(_key(text))


def names_survivors(text: str) -> bool:
    """Say whether a header or a remark speaks of units that did not fail."""
    return bool(_SURVIVAL.search(words(text)))


def looks_like_status(cells: Array) -> bool:
    """Say whether a column holds only 0s and 1s, status words, ticks on some rows, or a remark on a survivor."""
    if cells.dtype.kind in "fiu":
        return bool(((cells == 0) | (cells == 1) | (cells != cells)).all() and (cells == cells).any())
    values = distinct(cells)[1]
    keys = {_key(value) for value in values[:50]} - {""}
    known = keys & {*_MEANING, *_ANSWERS}
    if len(values) == 2 and keys and keys <= {"x", "*", "+"}:
        return True
    remarks = any(names_survivors(value[:200]) for value in values[:10_000] if isinstance(value, str))
    return remarks or (bool(keys) and (keys <= {"0", "1"} or 2 * len(known) >= len(keys)))


def _stated(
    sheet: Sheet, column: int, keys: list[str], codes: Array, failed: object, left: str | None
) -> dict[str, int]:
    chosen, name = _key(failed), sheet.header[column]
    others = [key for key in dict.fromkeys(keys) if key not in (chosen, left)]
    if (
        chosen not in keys
        and left is None
        and not all(_MEANING.get(key) == SURVIVED for key in others)
        and {chosen, *others} != {"0", "1"}
    ):
        raise InputError(f'--failed is "{failed}", but column "{name}" holds {listed(others)}; give one of those')
    unexplained = [key for key in others if _MEANING.get(key) != SURVIVED]
    two_failure_words = _MEANING.get(chosen) == FAILED and any(key in _MEANING for key in unexplained)
    if unexplained and (len(others) > 1 or two_failure_words):
        rarest = min(unexplained, key=lambda key: int((codes == keys.index(key)).sum()))
        problem = (
            f'with --failed "{failed}" one other value may mark the survivors, but there are {listed(others)}; make'
            " them one, or name with --left VALUE one that marks a failure before the row's time"
        )
        sheet.check(codes == keys.index(rarest), column, problem)
    return {chosen: FAILED} | dict.fromkeys(others, SURVIVED)


def read_status(
    sheet: Sheet, column: int, failed: object, left: object = None, has_intervals: bool = False
) -> tuple[Array, str]:
    """Read a status column, and say in words how it was understood."""
    codes, values = distinct(sheet.cells[column])
    keys, name = [_key(value) for value in values], sheet.header[column]
    sheet.check(
        np.array([key in ("", "nan") for key in keys])[codes], column, "the status is blank; write failed or censored"
    )
    asked = _QUESTIONS.get(words(name))
    before = None if left is None else _key(left)
    if before is not None and (before not in keys or (failed is not None and before == _key(failed))):
        raise InputError(
            f'--left is "{left}", but column "{name}" holds {listed(map(text_of, values))}; give the one that marks a'
            " failure before the row's time"
        )
    known_before = {} if before is None else {before: FAILED_BEFORE}
    if failed is not None:
        meaning = _stated(sheet, column, keys, codes, failed, before) | known_before
    elif asked is not None and set(keys) <= set(_ANSWERS):
        meaning = {key: asked if _ANSWERS[key] else 1 - asked for key in keys} | known_before
    elif len(keys) > _MOST_CODES and all(map(str.isdigit, keys)):
        raise InputError(
            f'column "{name}" holds {listed(map(text_of, values))}, which are too many codes for a status. If they'
            ' count failures at readouts, give the numbers in columns "failures" and "tested"; if they name ways of'
            f' failing, give --modes "{name}"; to ignore them, give --column status='
        )
    elif keys != [before] and all(
        _is_code(key) or (key == "f" and ("t" in keys or (asked == FAILED and len(keys) == 1))) for key in keys
    ):
        raise InputError(
            f'column "{name}" holds {listed(map(text_of, values))}, and programs differ on which marks a failure '
            "(JMP and SAS write 1 for a survivor, R for a failure); say which with --failed VALUE"
        )
    else:
        meaning = _MEANING | known_before | (_WITHIN_INTERVAL if has_intervals else {})
        problem = (
            '"{}" is not a known status; write failed or censored, or name the failures\' status with --failed VALUE'
        )
        sheet.check(np.array([key not in meaning for key in keys])[codes], column, problem)
    titles = {FAILED: "failure", SURVIVED: "survivor", FAILED_BEFORE: "failed before"}
    said = {key: f"{text_of(value)} = {titles[meaning[key]]}" for key, value in zip(keys, values, strict=True)}
    return np.array([meaning[key] for key in keys], np.int8)[codes], ", ".join(said.values())

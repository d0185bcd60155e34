"""What Python's users see of messages: keywords in the place of flags."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TypeVar

import pandas as pd

from bayesalt.analysis.answers import Answer
from bayesalt.common.errors import BayesaltWarning, InputError, Notice, Unavailable
from bayesalt.job.spelling import in_python
from bayesalt.reporting.blocks import Section, respelled
from bayesalt.reporting.documents import estimate_rows, rows_table

Exposed = TypeVar("Exposed")


@contextmanager
def _in_keywords() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (in_python(error.message),)
        raise
    except Unavailable as error:
        error.args = error.notice.code, in_python(error.notice.message)
        raise


def public(target: Exposed) -> Exposed:
    """Make a function's errors name keywords, or those of each public method and property of a class."""
    if not inspect.isclass(target):
        return _in_keywords()(target)  # type: ignore[type-var]
    for name, member in [*vars(target).items()]:
        if isinstance(member, cached_property):
            member.func = public(member.func)
        elif isinstance(member, property) and not name.startswith("_"):
            setattr(target, name, member.getter(public(member.fget)))  # type: ignore[arg-type]
        elif inspect.isfunction(member) and not name.startswith("_"):
            setattr(target, name, public(member))
    return target


def spelled_notices(notices: Iterable[Notice]) -> list[Notice]:
    """Spell warnings with keywords."""
    return [Notice(notice.code, in_python(notice.message)) for notice in notices]


def spelled_sections(sections: Iterable[Section]) -> list[Section]:
    """Spell sections with keywords, but for the one that holds the command."""
    return respelled(sections, in_python)


def warn(notices: Iterable[Notice]) -> None:
    """Pass notices on as Python warnings, from the first line outside this package."""
    if not (notices := spelled_notices(notices)):
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("bayesalt", "contextlib", "functools"):
        level, frame = level + 1, frame.f_back
    for notice in notices:
        warnings.warn(f"{notice.code}: {notice.message}", BayesaltWarning, stacklevel=level)


def estimate_table(answers: Iterable[Answer]) -> pd.DataFrame:
    """Give a row for each quantity and method, with keywords in its note."""
    return rows_table([row | {"note": in_python(row["note"])} for row in estimate_rows(answers)])

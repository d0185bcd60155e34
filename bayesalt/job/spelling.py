"""Spell a job, or a message about one, for each door. Messages are written with flags."""

import json
import re
import shlex
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from inspect import cleandoc, signature
from typing import Any, TypeVar

from bayesalt.common.errors import InputError
from bayesalt.job.by_command import options_of
from bayesalt.job.options import ANSWERS, ASKING, OPTIONS, PREDICT, Job, Option, Topic
from bayesalt.job.values import FILE, LABEL, SHARE, SWITCH, Table

Function = TypeVar("Function", bound=Callable[..., Any])
_OTHER_FLAGS = ("--data", "--samples", "--workers", "--scheduler", "--chunk", "--checkpoint", "--replicates")
# Bare words that follow a flag as its value. Any other must be quoted, or in capitals, or hold a digit or a sign.
_WORDS = r"log|none|power|flat|calibrated|exact|hybrid|complete|conditional|inspections|celsius|h"
_VALUE = r""""[^"]*"|'[^']*'|[^\s;,"]*[=:][^\s;]*[^\s;,.:]|[^\s;,"]+=(?=[\s;,.]|$)|[-+]?[\w.]*\d%?|[A-Z]+\b"""


def _python_value(option: Option | None, word: str) -> str:
    """Write a flag's value as Python takes it. Placeholders in capitals stay bare."""
    word = word.strip("\"'")
    value: Any = word
    if option is not None and not word.isupper():
        with suppress(InputError, ValueError):
            value = option.value.tidy(option.value.from_words(option.flag, [word] if option.value.repeats else word))
    if option is not None and isinstance(option.value, Table) and isinstance(value, str) and "=" in word:
        name, _, item = word.rpartition("=")
        value = {name: item}
    text = _literal(LABEL.tidy(value) if option is None and isinstance(value, str) else value)
    return re.sub(r'"([A-Z]{1,8})"(?<!"[A-Z]")|"(T)"', r"\1\2", text).replace('"LO..HI"', "(LO, HI)")


@cache
def flag_pattern() -> tuple[re.Pattern[str], dict[str, Option]]:
    """Give what finds a flag and its value in a message, and the option of each flag."""
    options = {option.flag: option for option in OPTIONS.values()}
    words = {choice for option in OPTIONS.values() for choice in option.choices if choice[0].isalpha()}
    choices = "|".join(sorted(words, reverse=True))  # so that a word comes before any with which it begins
    flags = "|".join(sorted([*options, *_OTHER_FLAGS], key=len, reverse=True))
    return re.compile(rf"(?<![\w\"-])({flags})(?![\w-])(?:[ =]({_VALUE}|(?:{choices}|{_WORDS})\b))?"), options


def in_python(message: str) -> str:
    """Turn the flags and the commands in a message into keywords and functions."""
    if "--" not in message and "bayesalt" not in message:
        return message
    pattern, options = flag_pattern()

    def keyword(match: re.Match[str]) -> str:
        option, word = options.get(match[1]), match[2]
        name = option.name if option else match[1][2:]
        if option and option.value is SWITCH:
            return f"{name}=True{match[0].removeprefix(match[1])}"
        return f"{name}={_python_value(option, word)}" if word else f"`{name}`"

    spelled = pattern.sub(keyword, message)
    return re.sub(r"\bbayesalt (fit|degrade|compare|study|plan|run|equivalent)\b", r"ba.\1", spelled)


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(name)}: {_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def as_data(value: Any) -> Any:
    """Give a value as JSON holds it. Of an object in memory, such as a frame or a family, only the name is kept."""
    if isinstance(value, Mapping):
        return {str(name): as_data(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(as_data, value)]
    if isinstance(value, str | int | float | None):
        return value
    return {"python": (value if isinstance(value, type) else type(value)).__name__}


def in_memory(job: Job) -> list[str]:
    """Name the options that hold something which only Python can give."""
    given = {name: value for name, value in job.given().items() if not OPTIONS[name].value.fits(value)}
    return [*([] if isinstance(job.data, str) or not job.needs_data else ["data"]), *given]


def as_command(job: Job) -> str:
    """Write the command that repeats a job, without its outputs; or nothing, if only Python can."""
    if in_memory(job):
        return ""
    words = ["bayesalt", job.command, *([job.data] if job.needs_data else [])]
    for name, value in job.without(Topic.OUTPUTS).given().items():
        option = OPTIONS[name]
        if option.value is SWITCH:
            words.append(option.flag if value else option.flag.replace("--", "--no-"))
            continue
        try:
            for word in option.value.words(value):
                words += [f"{option.flag}={word}"] if word.startswith("-") else [option.flag, word]
        except InputError:
            return ""
    return shlex.join(words)


def as_script(job: Job) -> str:
    """Write the Python that repeats a job. What was in memory stands as a variable."""
    variables = in_memory(job)

    def keywords(*topics: Topic) -> list[str]:
        given = {name: value for name, value in job.given(*topics).items() if "coverage" not in name}
        return [f"{name}={name if name in variables else _literal(value)}" for name, value in given.items()]

    first = ["data" if "data" in variables else _literal(job.data), *keywords(Topic.SHEET, Topic.MODEL, Topic.SETTINGS)]
    if job.command not in ANSWERS:
        arguments = first[not job.needs_data :] + keywords(*ASKING)
        return f"ba.{job.command.replace('-', '_')}({', '.join(arguments)})"
    function = "load" if job.command == PREDICT else job.command
    return f"ba.{function}({', '.join(first)}).predict({', '.join(keywords(*ASKING))})"


def _type_in_python(option: Option) -> str:
    if option.choices:
        return "{" + ", ".join(map(_literal, option.choices)) + "}"
    if isinstance(option.value, Table):
        return "dict"
    if option.value is FILE:
        return "str or path"
    kind = "float or str" if option.value is LABEL or option.value.parse is SHARE.parse else option.value.parse.__name__
    return f"{kind} or list" if option.value.repeats else kind


def _form_in_python(option: Option) -> str:
    """Say how a value with a name in it is written, which its type alone does not show."""
    if isinstance(option.value, Table):
        name, _, value = option.form.removeprefix("flat|").partition(option.value.sign)
        return f" Write ``{{{name}: {value.replace('LO..HI', '(LO, HI)')}}}``."
    return f' Write ``"{option.form}"``.' if "=" in option.form else ""


def documented(function: Function) -> Function:
    """Put each option that a function takes, and that its docstring does not describe, in the place of {options}."""
    text, entries = cleandoc(function.__doc__ or ""), []
    options = options_of(function.__name__.replace("_", "-"))
    for name in signature(function).parameters:
        if (option := options.get(name)) and f"\n{name} :" not in text:
            described = textwrap.fill(option.help + _form_in_python(option), 110, break_on_hyphens=False)
            entries.append(f"{name} : {_type_in_python(option)}\n" + textwrap.indent(described, "    "))
    function.__doc__ = text.replace("{options}", "\n".join(entries))
    return function

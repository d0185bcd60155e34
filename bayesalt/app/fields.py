"""Describe each option as a control. The page makes its forms from this alone."""

import re
from typing import Any

from bayesalt.analysis.methods import ACROSS_MODELS, METHODS
from bayesalt.app.desk import Desk, Request, page_options
from bayesalt.app.exports import EXPORTS
from bayesalt.data.headers import LIFE_ROLES, READING_ROLES, READOUT_ROLES
from bayesalt.distributions import FAMILIES
from bayesalt.job.examples import EXAMPLES
from bayesalt.job.forms import in_form
from bayesalt.job.options import (
    COMMANDS,
    CONDITIONS,
    OPTIONS,
    TOPICS_AS_SHOWN,
    USUAL,
    USUAL_WITHOUT_DATA,
    Job,
    Option,
    Topic,
)
from bayesalt.job.values import FILE, SWITCH, Table
from bayesalt.model.choices import AUTO
from bayesalt.model.relations import RELATIONS
from bayesalt.planning.forms import PLAN_OPTIONS, PLANS
from bayesalt.responses.lives.stating import named_models
from bayesalt.responses.wear.paths import PATHS
from bayesalt.standards.q1e import Q1E

# Lists that only the page has, since they follow its data. It puts them in the place of these marks.
_COLUMNS, _STRESSES, _FILES = "@columns", "@stresses", "@files"


def _suggestions(option: Option, placeholder: str) -> list[str]:
    """List what may stand for one placeholder of an option's form."""
    named = {"dist": [AUTO, *FAMILIES], "path": [AUTO, *PATHS], "methods": [*METHODS, *ACROSS_MODELS, Q1E]}
    by_placeholder = {
        "COLUMN": [_STRESSES if option.value is CONDITIONS else _COLUMNS],
        "RELATION": [AUTO, *RELATIONS],
        "ROLE": [*(LIFE_ROLES | READOUT_ROLES | READING_ROLES)],
        "NAME": [_COLUMNS] if option.form.startswith("ROLE") else named.get(option.name, []),
    }
    words = [word for word in re.findall(r"[a-z-]+", option.form) if word != AUTO]
    return by_placeholder.get(placeholder, words)


def _cells(option: Option) -> list[dict[str, Any]]:
    """Describe the boxes of one row of a control."""
    default = "" if option.default in (None, ()) else str(option.default)
    if option.value is SWITCH:
        return [{"kind": "switch", "default": bool(option.default)}]
    if option.value is FILE:
        return [{"kind": "file", "choices": [_FILES, *(named_models() if "NAME" in option.form else ())]}]
    if option.choices:
        return [{"kind": "choice", "choices": option.choices, "hint": default}]
    names = re.findall(r"[A-Z][A-Z.]*", option.form) or [""]
    if not isinstance(option.value, Table):
        hint = AUTO if AUTO in option.form else default
        choices = [] if "=" in option.form else _suggestions(option, names[0])
        return [{"kind": "text", "choices": choices, "hint": hint}]
    hints = {"LO..HI": "low..high", "COLUMN": "stress" if option.value is CONDITIONS else "column"}
    return [
        {"kind": "text", "choices": _suggestions(option, name), "hint": hints.get(name, name.lower())}
        for name in names[:2]
    ]


def _field(option: Option, is_usual: bool) -> dict[str, Any]:
    return {
        "name": option.name,
        "label": option.label,
        "help": in_form(option.help),
        "topic": option.topic.value,
        "usual": is_usual,
        "repeats": option.value.repeats and not getattr(option.value, "commas", False),
        "follows_stresses": is_usual and option.value is CONDITIONS,
        "cells": _cells(option),
    }


def _fields_of(command: str) -> list[dict[str, Any]]:
    usual = USUAL if Job(command).needs_data else USUAL_WITHOUT_DATA

    def place(option: Option) -> tuple[int, int]:
        return usual.index(option.name) if option.name in usual else len(usual), TOPICS_AS_SHOWN.index(option.topic)

    return [_field(option, option.name in usual) for option in sorted(page_options(command), key=place)]


def all_fields(desk: Desk, request: Request) -> dict[str, Any]:
    """Give the form of each command and of each plan, the examples, and what can be taken away."""

    commands = {name: {"title": title, "fields": _fields_of(name)} for name, title in COMMANDS.items()}
    plans = {
        name: {"title": title, "fields": [_field(it, True) for it in PLAN_OPTIONS.values() if name in it.commands]}
        for name, title in PLANS.items()
    }
    return {
        "commands": commands,
        "plans": plans,
        "examples": {name: example.source for name, example in EXAMPLES.items()},
        "exports": {name: {"title": it.title, "help": it.help} for name, it in EXPORTS.items()},
        "shaping": [name for name, option in OPTIONS.items() if option.topic is Topic.SHEET or name in USUAL[:3]],
        "headings": [name for name, option in OPTIONS.items() if option.topic is Topic.OUTPUTS],
    }

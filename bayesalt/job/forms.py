"""A job as a form holds it, and a message as a form shows it: with labels for flags, and cures that can be applied."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from bayesalt.common.errors import InputError
from bayesalt.job.options import COMMANDS, COMPARE, OPTIONS, Job, Option
from bayesalt.job.spelling import flag_pattern
from bayesalt.job.values import SWITCH, Entries

Form = Mapping[str, Entries]

_PLACEHOLDER = re.compile(r"\b(NAME|VALUE|COLUMN|FILE|RELATION|LIMIT|LO\.\.HI)\b|^[A-Z]$")
_EXAMPLE = re.compile(r"\b(as in|such as) $")
_REMOVAL = re.compile(r"\b(leave out|without|no) $", re.I)
_COMMAND = re.compile(r"\bbayesalt ([a-z-]+)")


def form_of(job: Job) -> dict[str, Entries]:
    """Give the entries of each option that a job states."""
    return {name: OPTIONS[name].value.entries(value) for name, value in job.given().items()}


def values_in(form: Form, options: Iterable[Option]) -> dict[str, object]:
    """Read what a form holds for some options."""
    values = {it.name: it.value.from_entries(it.flag, form[it.name]) for it in options if it.name in form}
    return {name: value for name, value in values.items() if value is not None}


def in_form(message: str) -> str:
    """Put each control's label in the place of its flag."""
    pattern, options = flag_pattern()

    def labelled(match: re.Match[str]) -> str:
        if (option := options.get(match[1])) is None:
            return match[0]
        if option.value is SWITCH or not match[2]:
            return f"“{option.label}”{match[0].removeprefix(match[1])}"
        word = match[2].strip("\"'")
        return f"“{option.label}”" if _PLACEHOLDER.fullmatch(word) else f"“{option.label}: {word}”"

    def named(match: re.Match[str]) -> str:
        return f"“{COMMANDS[match[1]]}”" if match[1] in COMMANDS else match[0]

    return _COMMAND.sub(named, pattern.sub(labelled, message))


@dataclass(frozen=True)
class Cure:
    """What a message advises: new ``entries`` for some options, another ``command``, or else a ``control`` to fill."""

    label: str
    entries: Form
    command: str = ""
    control: str = ""


def _stated(option: Option, word: str, form: Form) -> Entries:
    """Give an option's entries once a flag's value is added. It replaces what the form says of the same name."""
    value = option.value
    if value is SWITCH:
        return value.entries(True)
    added = value.entries(value.tidy(value.from_words(option.flag, [word] if value.repeats else word)))
    if not value.repeats or getattr(value, "commas", False):
        return added
    names = {row[0] for row in added}
    return [*(row for row in form.get(option.name, []) if row[0] and row[0] not in names), *added]


def _cure(match: re.Match[str], option: Option, form: Form) -> Cure:
    before, word = match.string[: match.start()], (match[2] or "").strip("\"'")
    if _REMOVAL.search(before):
        return Cure(f"Clear “{option.label}”", {option.name: []})
    if (word or option.value is SWITCH) and not _PLACEHOLDER.search(word) and not _EXAMPLE.search(before):
        with suppress(InputError):
            shown = option.label if option.value is SWITCH else f"{option.label}: {word}"
            return Cure(f"Set “{shown}”", {option.name: _stated(option, word, form)})
    return Cure(f"Go to “{option.label}”", {}, control=option.name)


def cures_in(message: str, command: str, form: Form) -> list[Cure]:
    """List what a message advises that would change a form. Flags that stand together are one cure."""
    pattern, options = flag_pattern()
    cures, end = list[Cure](), -2
    for match in pattern.finditer(message):
        if (option := options.get(match[1])) is None or command not in option.commands:
            continue
        earlier = cures[-1] if cures and match.start() == end + 1 and cures[-1].entries else None
        cure, end = _cure(match, option, {**form, **(earlier.entries if earlier else {})}), match.end()
        if earlier and cure.entries:
            label = f"{earlier.label} and {cure.label.removeprefix('Set ')}"
            cures[-1] = Cure(label, {**earlier.entries, **cure.entries})
        else:
            cures.append(cure)
    useful = [it for it in cures if it.control or any(form.get(name, []) != rows for name, rows in it.entries.items())]
    if command != COMPARE and COMPARE in _COMMAND.findall(message):
        useful.append(Cure(COMMANDS[COMPARE], {}, COMPARE))
    return list({cure.label: cure for cure in useful}.values())


def control_blamed(message: str, options: Iterable[Option], form: Form) -> str:
    """Name the control beside which an error belongs: one whose flag opens it, or whose text it quotes first."""
    named = {option.name: option for option in options}
    places = {
        name: match.start() for name, it in named.items() if (match := re.search(rf"{it.flag}(?![\w-])", message))
    }
    if 0 in places.values() or re.match(r"(profile: )?row \d", message):
        return next((name for name, place in places.items() if place == 0), "")
    quoted = re.search(r'"([^"]+)"', message.partition(";")[0])
    typed = [name for name in named if quoted and any(quoted[1] in row for row in form.get(name, []))]
    flagged = [name for name in typed if name in places]
    return next(iter([*flagged, *typed, *sorted(places, key=places.__getitem__)]), "")

"""Decide which column of a sheet plays which role."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from bayesalt.common.errors import InputError, listed, unknown
from bayesalt.data.dates import holds_dates
from bayesalt.data.headers import COUNT_LIKE, LIFE_ROLES, READOUT_ROLES, counts_cycles, means, names_shipped, words
from bayesalt.data.mode_columns import exclusive_marks
from bayesalt.data.sheet import ReadOptions, Sheet, blank, distinct, text_of
from bayesalt.data.status import looks_like_status, names_survivors


def _hint_at_layout(headers: Collection[str]) -> str:
    for name in (name for name in headers if re.search(r"\b(device|component|part) (hours|hrs)\b", words(name))):
        return f'; "{name}" seems to add up many units\' times, so give columns "hours", "tested" and "failures"'
    return "; for a warranty chart, give --layout nevada" if any(map(names_shipped, headers)) else ""


def assign_roles(
    sheet: Sheet, roles: Mapping[str, str], stated: Mapping[str, str], taken: Collection[int]
) -> dict[str, int]:
    """Match roles to columns: those that the user stated, then the usual headers."""
    assigned = {role: sheet.require(name) for role, name in stated.items() if name}
    used = [*taken, *assigned.values()]
    if len(set(used)) < len(used):
        twice = next(index for index in used if used.count(index) > 1)
        raise InputError(
            f'{sheet.label}column "{sheet.header[twice]}" is given two roles; give each role its own column'
        )
    for role, aliases in roles.items():
        if role in stated:
            continue
        matches = [i for i, name in enumerate(sheet.header) if i not in used and means(name, role, aliases)]
        named_for_role = [i for i in matches if words(sheet.header[i]) == role]
        # Two time columns or two status columns may disagree, so neither wins by its name.
        matches = named_for_role if named_for_role and role not in ("time", "status") else matches
        if len(matches) > 1:
            names = listed(sheet.header[i] for i in matches)
            raise InputError(
                f"{sheet.label}the columns {names} may each be the {role}; choose with --column {role}=NAME"
            )
        if matches:
            assigned[role] = matches[0]
            used.append(matches[0])
    if "time" in roles and not {"time", "upper"} & set(assigned) and "time" not in stated:
        # Beside a column of times, a count of cycles is some other record.
        cycles = [i for i, name in enumerate(sheet.header) if i not in taken and counts_cycles(name)]
        if len(cycles) == 1 and not any(assigned.get(role) == cycles[0] for role in stated):
            assigned = {role: index for role, index in assigned.items() if index != cycles[0]} | {"time": cycles[0]}
    return assigned


def life_roles(sheet: Sheet, options: ReadOptions, stresses: Collection[int]) -> dict[str, int]:
    """Find the roles of a sheet of lives, and stop where a column left over could change the answer."""
    stated = dict(options.columns)
    for role in stated:
        if role not in LIFE_ROLES | READOUT_ROLES:
            raise unknown("column role", role, LIFE_ROLES | READOUT_ROLES)
    if stated.get("time") and not stated.get("lower"):
        stated = {"lower": "", "upper": ""} | stated
    elif stated.get("upper"):
        stated = {"time": ""} | stated
    roles = assign_roles(sheet, LIFE_ROLES, stated, stresses)
    if (
        "time" in roles
        and "upper" not in roles
        and "lower" in roles
        and words(sheet.header[roles["lower"]]).startswith("last insp")
    ):
        roles["upper"] = roles.pop("time")
    if "time" in roles:  # the day on which a test began or ended says nothing more
        dated = [role for role in ("lower", "upper") if role in roles and holds_dates(sheet.cells[roles[role]])]
        roles = {role: index for role, index in roles.items() if role not in dated}
    elif "entry" in roles and "upper" in roles and "lower" not in roles:
        roles["time"] = roles.pop("upper")
    ends = [role for role in ("time", "lower", "upper") if role in roles]
    if ends == ["time", "lower"]:
        time, start = (sheet.header[roles[role]] for role in ends)
        raise InputError(
            f'"{start}" beside "{time}" can mean two things. If it is the age at which each unit came under'
            f' observation, give --column "entry={start}". If each failure lies between the two, give --column'
            f' "lower={start}" --column "upper={time}". To ignore it, give --column lower='
        )
    if ends not in (["time"], ["lower", "upper"]):
        problem = (
            f"{listed(sheet.header[roles[role]] for role in ends)} do not say when units failed"
            if ends
            else "no column holds the lives"
        )
        raise InputError(
            f"{problem}; the columns are {listed(sheet.header)}. Name one with --column time=NAME, "
            "or two with --column lower=NAME --column upper=NAME" + _hint_at_layout(sheet.header)
        )
    if (options.failed is not None or options.left is not None) and "status" not in roles:
        flag = "--left" if options.failed is None else "--failed"
        raise InputError(f"{flag} needs a status column; name one of {listed(sheet.header)} with --column status=NAME")
    if options.all_failed and "status" in roles:
        raise InputError(
            f'--all-failed contradicts column "{sheet.header[roles["status"]]}"; to ignore it, add --column status='
        )
    for index in set(range(len(sheet.header))) - {*roles.values(), *stresses}:
        if sheet.header[index] in sheet.read_as or sheet.header[index] in sheet.selected:
            continue
        _check_unused(sheet, index, roles.keys() | stated.keys(), "time" in roles and not options.all_failed)
    return roles


def _check_unused(sheet: Sheet, index: int, settled: Collection[str], needs_status: bool) -> None:
    name, cells = sheet.header[index], sheet.cells[index]
    if needs_status and "status" not in settled and looks_like_status(cells):
        marks = exclusive_marks(dict(zip(sheet.header, sheet.cells, strict=True)), np.zeros(len(cells), bool))
        if name in marks and len(marks) > 1:
            raise InputError(
                f"there is no status column, but {listed(marks)} look like a column for each failure mode; use them"
                f' with --modes "{",".join(marks)}", or give --column status=NAME, or --all-failed if every unit failed'
            )
        raise InputError(
            f'there is no status column, but "{name}" looks like one; use it with --column "status={name}" '
            "(and --failed VALUE for codes), or give --all-failed if every unit failed"
        )
    survivors = any(word in words(name) for word in ("surviv", "suspen"))
    role = "removed" if survivors else "count"
    if role not in settled and COUNT_LIKE.search(words(name)):
        values = distinct(cells)[1]
        serial = len(values) == len(cells) > 3 and not survivors and "fail" not in words(name)
        if not serial and np.all([text_of(value).isdigit() or not text_of(value) for value in values]):
            if "status" not in settled and "fail" in words(name) and not survivors:
                raise InputError(
                    f'column "{name}" may count failures. If each row is a readout, give --column "failures={name}" and'
                    f" the units on test as --column tested=NAME. If they failed at the row's very time, give --column"
                    f' "count={name}" and any survivors as --column removed=NAME. To ignore it, give --column count='
                )
            raise InputError(
                f'column "{name}" may count units; use it with --column "{role}={name}", or ignore it with --column'
                f" {role}="
            )
    if needs_status and not {"status", "removed"} & set(settled) and names_survivors(name) and not blank(cells).all():
        raise InputError(
            f'column "{name}" may hold survivors; give each its own row, marked in a status column or as in 1000+, or'
            " give --all-failed if every unit failed"
        )

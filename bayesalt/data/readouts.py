"""Read a readout sheet, which gives the units on test and the failures at each inspection, as intervals."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.data.headers import LIFE_ROLES, READOUT_ROLES, means, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.roles import assign_roles
from bayesalt.data.sheet import ReadOptions, Sheet, distinct, group_numbers, text_of

# How the sample size may be meant: the units at risk since the last readout, those put on test, or those left after it.
_SIZES = ("at risk", "initial", "left")
_START = "the readout before"


def _readout_roles(sheet: Sheet, options: ReadOptions, taken: Collection[int]) -> dict[str, int] | None:
    stated = {role: name for role, name in options.columns.items() if role in ("time", *READOUT_ROLES)}
    asked = any(stated.get(role) for role in READOUT_ROLES)
    if not asked:
        if options.failed is not None or any(options.columns.get(role) for role in ("status", "count", "upper")):
            return None
        for role in ("tested", "failures"):
            aliases = READOUT_ROLES[role]
            if role == "failures":
                aliases += ", " + READOUT_ROLES["cumulative"]
            if role in stated or not any(means(name, role, aliases) for name in sheet.header):
                return None
    if stated.get("failures") or stated.get("cumulative"):
        stated = {"failures": "", "cumulative": ""} | stated
    roles = assign_roles(sheet, {"time": LIFE_ROLES["time"], **READOUT_ROLES}, stated, taken)
    if "time" not in roles or "tested" not in roles or not {"failures", "cumulative"} & set(roles):
        if asked:
            raise InputError(
                "a readout sheet needs three columns; name them with --column time=NAME --column tested=NAME, and"
                " --column failures=NAME for new failures or --column cumulative=NAME for all so far"
            )
        return None
    failures = roles.get("failures", roles.get("cumulative", 0))
    texts = {text_of(value) for value in distinct(sheet.cells[failures])[1]}
    has_status = any(
        means(name, "status", LIFE_ROLES["status"]) and index != failures for index, name in enumerate(sheet.header)
    )
    # "failed" over 0s and 1s, or over words, is a status beside a count.
    is_status = words(sheet.header[failures]) == "failed" and (texts <= {"0", "1"} or not any(map(str.isdigit, texts)))
    return None if not asked and (has_status or is_status) else roles


def _series(sheet: Sheet, time: Array, roles: Mapping[str, int], stresses: Collection[int]) -> list[Array]:
    """Split the rows into sets of units that were followed together, each in order of time."""
    at_stress = [sheet.cells[index] for index in stresses]
    spare = [cells for index, cells in enumerate(sheet.cells) if index not in (*stresses, *roles.values())]
    group = group_numbers(at_stress, len(time))
    one_time_each = len(set(zip(group, time, strict=True))) == len(set(group))
    if one_time_each:
        return list(np.arange(len(time))[:, None])
    # Lots that share a stress are told apart by a label, or else by each starting again from its first readout.
    restarts = np.cumsum(np.append(True, (np.diff(time) <= 0) | (np.diff(group) != 0)))
    splits = [group_numbers([*at_stress, cells], len(time)) for cells in spare]
    for split in [group, *sorted(splits, key=np.max), restarts]:
        series = [
            rows[np.argsort(time[rows])] for rows in (np.flatnonzero(split == group) for group in np.unique(split))
        ]
        firsts = {(group[rows[0]], time[rows[0]]) for rows in series}
        if all((np.diff(time[rows]) > 0).all() for rows in series) and len(firsts) == len(set(group)):
            return series
    raise InputError("several readouts share a time and a stress; add a column that names each lot of units")


def _reading(size: Array, failed: Array, cumulative: bool, meaning: str) -> tuple[Array, Array] | None:
    """Give one series' new failures and the survivors taken off at each readout; None if it cannot be meant so."""
    new = np.diff(failed, prepend=0) if cumulative else failed
    if meaning == "initial":
        if np.ptp(size):
            return None
        size = size - np.cumsum(new) + new
    elif meaning == "left":
        size = size + new
    removed = size - new - np.append(size[1:], 0)
    if (new < 0).any() or (removed < 0).any() or (meaning == "left" and (removed[:-1].any() or len(size) < 2)):
        return None
    return new, removed


def _counts(sheet: Sheet, series: list[Array], size: Array, failed: Array, kinds: list[bool], column: int) -> Array:
    """Give the new failures and the removals of each row, under the one reading that the numbers allow."""
    readings = []
    for cumulative in kinds:
        for meaning in _SIZES:
            counts = np.full((2, len(size)), np.nan)
            for rows in series:
                if (reading := _reading(size[rows], failed[rows], cumulative, meaning)) is not None:
                    counts[:, rows] = reading
            readings.append(counts)
    possible = [counts for counts in readings if not np.isnan(counts).any()]
    if not possible:
        nearest = min(readings, key=lambda counts: np.isnan(counts).sum())
        problem = (
            "the failures and the sample sizes of this stress do not add up; give the units on test before each readout"
        )
        sheet.check(np.isnan(nearest[0]), column, problem)
    lasts = [rows[-1] for rows in series]
    # A reading under which the sizes add up with no unit withdrawn explains the sheet better than one that needs some.
    possible = [counts for counts in possible if not np.delete(counts[1], lasts).any()] or possible
    if any((counts[0] != possible[0][0]).any() for counts in possible):
        name = sheet.header[column]
        raise InputError(
            f'column "{name}" may hold new or cumulative failures; give --column "failures={name}" if each row counts'
            f' those since the last readout, or --column "cumulative={name}" if it counts all so far'
        )
    return possible[0]


def from_readouts(sheet: Sheet, options: ReadOptions, stresses: Collection[int]) -> tuple[Sheet, ReadOptions] | None:
    """Rewrite a readout sheet as intervals with counts and removals. Give None for any other sheet."""
    if (roles := _readout_roles(sheet, options, stresses)) is None:
        return None
    reader = NumberReader(sheet, roles.values(), options.decimal)
    column = roles["failures"] if "failures" in roles else roles["cumulative"]
    sheet.refuse_merged(column)
    time = reader.read(roles["time"])
    size, failed = reader.counts(roles["tested"]), reader.counts(column)
    sheet.check(time < 0, roles["time"], "{} is negative; give the time of the readout")
    sheet.check(
        (time == 0) & (failed > 0), column, "units that fail at time 0 have no life; take them out of the sample"
    )
    sheet, time, size, failed = sheet.keeping(time > 0), time[time > 0], size[time > 0], failed[time > 0]
    if not len(time):
        raise InputError("there is no readout after time 0; add the later ones")
    surely_new = bool(options.columns.get("failures")) or "cumulative" in roles or "new" in words(sheet.header[column])
    kinds = [True] if "failures" not in roles else [False] if surely_new else [False, True]
    series, lower = _series(sheet, time, roles, stresses), np.zeros(len(time))
    new, removed = _counts(sheet, series, size, failed, kinds, column)
    for rows in series:
        lower[rows[1:]] = time[rows[:-1]]
    cells, header = list(sheet.cells), sheet.header
    cells[roles["time"]], cells[column], cells[roles["tested"]] = time, new, removed
    read_as = {header[index]: "cumulative failures" for index in roles.values()}
    read_as |= {header[roles["time"]]: "time of the readout", header[roles["tested"]]: "units on test"}
    if (new == failed).all() and kinds != [True]:
        read_as[header[column]] = "failures since the last readout"
    columns = {role: name for role, name in options.columns.items() if role not in READOUT_ROLES}
    columns |= {"lower": _START, "upper": header[roles["time"]], "time": "", "status": ""}
    columns |= {"count": header[column], "removed": header[roles["tested"]]}
    units = {**sheet.units, header[roles["time"]]: "h"} if reader.elapsed else sheet.units
    rewritten = replace(sheet, header=(*header, _START), cells=(*cells, lower), units=units, merged={})
    return replace(rewritten, read_as={**sheet.read_as, **read_as, _START: ""}), replace(options, columns=columns)

"""Read a sheet of readings for a model, and hold what the user said of its start and its limit against it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.numerals import as_given
from bayesalt.data.headers import LIFE_ROLES
from bayesalt.data.profiles import Profile
from bayesalt.data.reading_doubts import common_baseline
from bayesalt.data.readings import Readings, open_readings, read_readings
from bayesalt.data.records import Sheets
from bayesalt.data.roles import assign_roles
from bayesalt.data.sheet import ReadOptions, Sheet, blank
from bayesalt.data.sources import open_sheet
from bayesalt.data.stress_headers import names_logarithm
from bayesalt.data.unit_columns import Stacked
from bayesalt.job.options import Job
from bayesalt.job.sources import Source, profile_of, read_options
from bayesalt.model.dataset import Dataset, join, with_row_unit
from bayesalt.model.effects import LOT
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.wear.family import wear_of
from bayesalt.responses.wear.stating import ResponseOf, processes_of, wear_specs
from bayesalt.responses.wear.trend import fixed_start

_FAR_ABOVE_A_SHARE = 5
_IN_PER_CENT = re.compile(r"%|\b(per ?cent(age)?|pct)\b", re.I)


def with_baselines_judged(spec: ModelSpec, readings: Readings) -> Readings:
    """Deal with readings at time 0 that are all the same: they were set by normalising, and hide the scatter."""
    if (baseline := common_baseline(readings.lower, readings.upper, readings.time)) is None:
        return readings
    unaged = readings.time == 0
    said = f"All {unaged.sum():,} readings at time 0 are exactly {as_given(baseline)}"
    if fixed_start(spec) is None:
        message = (
            f"{said}, as if they were set and not measured. Fitted as readings, they make the scatter look smaller than"
            f" it is; give --fix start={as_given(baseline)}."
        )
        return replace(readings, notices=(*readings.notices, Notice("doubtful_column", message)))
    if fixed_start(spec) != baseline or bool(
        wear_of(spec).unit
    ):  # there sigma is only the gauge's, and barely moves a life
        return readings
    notice = Notice("rows_left_out", f"{said}, the fixed start, so they say nothing of the scatter and are left out.")
    return replace(readings.taking(~unaged), notices=(*readings.notices, notice))


def _as_a_process_sees_them(spec: ModelSpec, readings: Readings) -> tuple[ModelSpec, Readings]:
    """Take identical readings at time 0 as the known start, so that unit effects explain what a process does."""
    starts = np.unique(readings.lower[readings.time == 0])
    if len(starts) != 1:
        return spec, readings
    wear = wear_of(spec)
    wear = wear.changed(paired=wear.paired and wear.shapes[0] != "start")
    fix = {**spec.fix, "start": float(starts[0])} if fixed_start(spec) is None else spec.fix
    effects = tuple(effects for effects in spec.effects if effects.level == LOT) + wear.effects
    return replace(spec, family=wear, fix=fix, effects=effects), readings.taking(readings.time > 0)


def with_small_limit_judged(fails_at: Any, readings: Readings, log: bool) -> Readings:
    """Doubt a limit such as 0.8 or -5 on readings that are all far above 1, which may be a share or a change."""
    try:
        limit = float(fails_at)
    except (TypeError, ValueError):
        return readings
    least = readings.upper.min()
    if log or limit == 0 or limit >= 1 or least < _FAR_ABOVE_A_SHARE:
        return readings
    cure = f"If it is a share of the start, give --fails-at {100 * limit:g}%"
    if limit < 0:
        cure = "If it is a change, give the value at which a unit fails, or the change in per cent, as --fails-at=-20%"
    message = f"--fails-at {limit:g} is read as a value, and no reading is below {least:.4g}. {cure}."
    return replace(readings, notices=(*readings.notices, Notice("doubtful_limit", message)))


def with_per_cent_judged(fails_at: Any, readings: Readings) -> Readings:
    """Doubt a limit such as 95% where it may mean the value 95, or a share of what the readings are logarithms of."""
    text = str(fails_at).strip()
    if not text.endswith("%") or not text[:1].isdigit():
        return readings
    number = float(text.removesuffix("%"))
    first = readings.lower[(readings.time == readings.time.min()) & np.isfinite(readings.lower)]
    meanings_agree = len(first) and (first == 100).all()
    if names_logarithm(readings.value):
        scale, cure = "seems to be a logarithm", "If it is of the quantity itself, give the limit as a value"
    elif _IN_PER_CENT.search(readings.value.replace("_", " ")) and not meanings_agree:
        scale, cure = "is in per cent", f"If a unit fails at the value {number:g}, give --fails-at {number:g}"
    else:
        return readings
    message = (
        f'"{readings.value}" {scale}, and --fails-at {text} is read as {number:g}% of its start. {cure}; if the share'
        f" is meant, --fails-at={number - 100:+g}% says so."
    )
    return replace(readings, notices=(*readings.notices, Notice("doubtful_limit", message)))


def _require_columns_at_start(spec: ModelSpec, sheet: Sheet, readings: Readings) -> None:
    """A reading at time 0 needs no stress, unless its mean or its scatter follows one."""
    unaged = np.isin(sheet.rows, readings.row[readings.time == 0]) & ~np.isin(
        sheet.rows, readings.row[readings.time > 0]
    )
    for shape, term in (pair for pair in spec.varying if pair[0] in ("start", "sigma") and readings.unit is None):
        column = sheet.require(term.column)
        lacking = unaged & (blank(sheet.cells[column]) | (not term.is_factor))
        problem = f"the {shape} varies with this column, which a reading at time 0 has only as a factor's level"
        sheet.check(lacking, column, f"{problem}; fill in the level, or leave the row out")


def _read_rows(
    opened: Stacked, spec: ModelSpec, options: ReadOptions, stresses: list[str], profiles: Mapping[str, Profile]
) -> tuple[Readings, Mapping[str, str]]:
    """Read the readings. Of several profiles, each ran the one in a column, or else the one named as its unit is."""
    wear, sheet, roles = wear_of(spec), opened.sheet, dict(options.columns)
    stated = {"profile": roles.pop("profile")} if "profile" in roles else {}
    columns_by_role = assign_roles(sheet, {"profile": LIFE_ROLES["profile"]}, stated, []) if len(profiles) > 1 else {}
    column = [sheet.header[index] for index in columns_by_role.values()]  # it is read as a factor is
    readings, units = read_readings(
        sheet,
        opened.value,
        wear.unit,
        wear.log,
        stresses + column,
        spec.factors + column,
        replace(options, columns=roles),
    )
    if not column:
        return replace(readings, profile=readings.unit if len(profiles) > 1 else None), units
    stress, understood = dict(readings.stress), {**readings.understood, column[0]: "profile"}
    return replace(readings, profile=stress.pop(column[0]), stress=stress, understood=understood), units


def read_wear_dataset(opened: Stacked, sheets: Sheets, spec: ModelSpec, job: Job) -> Dataset:
    """Read measurements and any profiles, and join them to a degradation model."""
    options = read_options(job)
    records = sheets.read(spec.columns, spec.factors, options, partial(_read_rows, opened, spec, options))
    readings = records.lives
    assert isinstance(readings, Readings)
    _require_columns_at_start(spec, opened.sheet, readings)
    if processes_of(job) == ["none"]:
        readings = with_baselines_judged(spec, readings)
    elif not wear_of(spec).process:
        spec, readings = _as_a_process_sees_them(spec, readings)
    readings = with_per_cent_judged(job.fails_at, readings)
    readings = with_small_limit_judged(job.fails_at, readings, wear_of(spec).log)
    return join(spec.each_term(lambda term: with_row_unit(term, records.units)), readings, records.profiles)


def wear_source(response_of: ResponseOf, job: Job) -> Source:
    """Open a job's sheets."""
    columns, (profile, repeat) = wear_specs(response_of, job.changed(process=None))[0].columns, profile_of(job)
    steps = None if profile is None else open_sheet(profile, columns)
    constant = [name for name in columns if steps is None or steps.find(name) is None]
    opened = open_readings(job.data, job.value or "", job.unit or "", constant, read_options(job))
    specs = wear_specs(response_of, job.changed(unit=opened.unit))  # the layout may name the units
    sheets = Sheets.open(opened.sheet, steps, repeat, columns, None)
    return Source(specs, partial(read_wear_dataset, opened, sheets, job=job), opened.sheet.sha256)

"""Read a sheet of lives and any profiles for a model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bayesalt.common.errors import InputError, listed
from bayesalt.data.doubts import period_as_frequency
from bayesalt.data.headers import folded, names_period, words
from bayesalt.data.records import Sheets
from bayesalt.data.sheet import ReadOptions
from bayesalt.data.sources import open_sheet
from bayesalt.data.stress_headers import temperature_unit
from bayesalt.job.options import Job
from bayesalt.job.sources import Source, profile_of, read_options
from bayesalt.model.dataset import Dataset, join, with_row_unit
from bayesalt.model.refusals import Refusal
from bayesalt.model.relations import SOURCE, Term
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.lives.field import FieldSheet
from bayesalt.responses.lives.stating import life_specs
from bayesalt.responses.truncated.response import with_truncation

_FREQUENCY = "frequency"  # a stress of a named model, which sheets often give as its reciprocal


def _likeliest(term: Term, aliases: Sequence[str], header: Sequence[str]) -> list[str]:
    """List the headers that share most words with a stress's names."""
    known = {term.column, *aliases}
    scores = {
        name: sum(f" {alias} " in f" {words(name)} " for alias in known)
        + (0.5 if term.rule.temperature and temperature_unit(name) else 0)
        for name in header
        if "end" not in words(name).split()
    }
    # Two temperatures that differ only in naming their unit are both likely.
    best = max(scores.values(), default=0)
    return [name for name, score in scores.items() if score and score > best - 0.75]


def named_by_data(spec: ModelSpec, options: ReadOptions, header: Sequence[str]) -> ModelSpec:
    """Find the columns of a named model's stresses."""
    for term in spec.stresses:
        names = [options.columns[term.column]] if term.column in options.columns else []
        if not names and term.column in spec.aliases and folded(term.column) not in map(folded, header):
            claimed = {*map(folded, spec.columns), *map(folded, options.columns.values())}
            free = [name for name in dict.fromkeys(header) if folded(name) not in claimed]
            periods = [name for name in free if term.column == _FREQUENCY and names_period(name)]
            names = _likeliest(term, spec.aliases[term.column], [name for name in free if name not in periods])
            if periods and not names:
                raise InputError(
                    f'the model needs the frequency of cycling, and "{periods[0]}" is a length of time; add a column'
                    ' "frequency" that holds the cycles a day'
                )
            if len(names) != 1:
                raise InputError(
                    f'the model needs the stress "{term.column}", and the columns are {listed(header)}; '
                    f"say which it is with --column {term.column}=NAME"
                )
        if names:
            spec = spec.renaming(term.column, names[0])
    return spec


def wanted_names(spec: ModelSpec, options: ReadOptions) -> list[str]:
    """List the texts that the user expects in a sheet of lives, which help to find its header and its encoding."""
    return [*spec.columns, *options.names, *filter(None, [*spec.mode_column.split(","), spec.lot])]


def read_dataset(
    data: Any,
    spec: ModelSpec,
    options: ReadOptions,
    profile: Any = None,
    repeat: bool = False,
    field: FieldSheet | None = None,
) -> Dataset:
    """Read lives and profiles, and join them to a model."""
    sheets = Sheets.open(data, profile, repeat, wanted_names(spec, options), options.sheet)
    roles = {role: name for role, name in options.columns.items() if role not in spec.columns}
    doubts = period_as_frequency(options.columns.get(_FREQUENCY, ""))
    spec = named_by_data(spec, options, sheets.header)
    options = replace(options, columns=roles, modes=spec.mode_column, lot=spec.lot)
    stresses = [term.column for term in spec.stresses if term != SOURCE]
    records = sheets.read(stresses, spec.factors, field.options_for_lab(sheets.lives, options) if field else options)
    lives = replace(records.lives, notices=(*records.lives.notices, *doubts))
    if field:
        lives = field.joined_to(lives, spec.each_term(lambda term: with_row_unit(term, records.units)), options)
    spec = with_truncation(spec, lives)
    return join(spec.each_term(lambda term: with_row_unit(term, records.units)), lives, records.profiles)


def life_source(job: Job) -> Source:
    """Open a job's sheets."""
    specs, options = life_specs(job), read_options(job)
    profile, repeat = profile_of(job)
    wanted = wanted_names(specs[0], options)
    sheet, steps = open_sheet(job.data, wanted, job.sheet), None if profile is None else open_sheet(profile, wanted)
    field = (
        None
        if job.field is None
        else FieldSheet(open_sheet(job.field, wanted), job.unasked().field_use, job.time_unit or "")
    )
    if field and steps:
        raise Refusal.FIELD_PROFILE.error()
    if not field and job.field_use:
        raise InputError("--field-use describes returns from the field; give them with --field FILE")
    read = partial(read_dataset, sheet, options=options, profile=steps, repeat=repeat, field=field)
    return Source(specs, read, sheet.sha256)

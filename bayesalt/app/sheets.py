"""Open a file, and show a sheet as it is read."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesalt import storage
from bayesalt.app.desk import Desk, Request
from bayesalt.app.store import plain_name
from bayesalt.common.errors import InputError, Notice, unknown
from bayesalt.common.thinning import thinned
from bayesalt.data.guessing import guess_columns
from bayesalt.data.lives import Lives
from bayesalt.data.sheet import Sheet, text_of
from bayesalt.data.sources import open_sheet
from bayesalt.data.where import ROW
from bayesalt.job.examples import EXAMPLES
from bayesalt.job.files import changed_inputs, read_job
from bayesalt.job.forms import form_of
from bayesalt.job.options import ASKING, DEGRADE, FIT, OPTIONS, PREDICT, Job, Topic
from bayesalt.job.sources import read_options
from bayesalt.job.values import FILE
from bayesalt.model.choices import AUTO
from bayesalt.responses.records import records_of

_HDF5 = b"\x89HDF"
_PAGE, _MOST_COLUMNS, _MOST_POINTS = 100, 60, 1500
_ROWS = re.compile(r"(?<!profile: )(?<!field: )(?<!field's )\brows? (\d+(?:(?:, | and )\d+(?![\d,]* more))*)")


def _shown(job: Job) -> dict[str, Any]:
    """Give a job as the page holds it. Its seed is set now, so that every worker and every export agrees."""
    written = [name for name in job.given(Topic.OUTPUTS) if OPTIONS[name].value is FILE]
    job = job.changed(**dict.fromkeys(written))
    form = form_of(job.seeded() if job.command in OPTIONS["seed"].commands else job)
    return {"command": job.command, "data": job.data or "", "form": form}


def _guessed(name: str) -> Job:
    try:
        guess = guess_columns(open_sheet(name, (), None))
    except InputError:  # the preview will say why, with the choices
        return Job.of(FIT, name)
    stress = dict.fromkeys(guess.temperatures, "arrhenius") | dict.fromkeys(guess.other_stresses, AUTO)
    if guess.has_readings:
        return Job.of(DEGRADE, name, stress=stress, value=guess.value or None, unit=guess.unit or None)
    return Job.of(FIT, name, stress=stress)


def _of_job_file(name: str, request: Request) -> dict[str, Any]:
    """Read a job, whose inputs are found among the page's files by their names alone."""
    saved = read_job(name, beside=False)
    saved = replace(saved, **{key: plain_name(str(path)) for key, path in saved.inputs.items()})  # type: ignore[arg-type]
    hashes = {key: request.files.get(path.name) or saved.sha256.get(key, "") for key, path in saved.inputs.items()}
    notices = [notice.message for notice in changed_inputs(saved, replace(saved, sha256=hashes))]
    missing = [path.name for path in saved.inputs.values() if path.name not in request.files]
    notices += [f'The job names "{file}". Open that file together with the job.' for file in missing]
    return _shown(saved) | {"notices": [*map(request.message, notices)]}


def _of_saved_fit(name: str) -> Job:
    saved = storage.load(name).job
    asked = saved.given(*ASKING) if saved and not saved.use_profile else {}
    return Job.of(PREDICT, name, **asked)


def opened(desk: Desk, request: Request) -> dict[str, Any]:
    """Give the first job for a sheet, a job file or a saved fit."""
    request.require_opened(name := request.details["name"], "the file")
    if name.lower().endswith(".toml"):
        return _of_job_file(name, request)
    with Path(name).open("rb") as file:
        is_saved_fit = file.read(len(_HDF5)) == _HDF5
    return _shown(_of_saved_fit(name)) if is_saved_fit else _shown(_guessed(name)) | {"is_guessed": True}


def example(desk: Desk, request: Request) -> dict[str, Any]:
    """Give an example's job and its files."""
    if (name := request.details["name"]) not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    files = {name: digest for path in EXAMPLES[name].files for name, digest in desk.store.add(path).items()}
    return _shown(EXAMPLES[name].job) | {"files": files}


def _rows_named(text: str) -> Iterator[int]:
    for mention in _ROWS.findall(text):
        yield from map(int, re.findall(r"\d+", mention))


def at_rows(request: Request, notice: Notice) -> dict[str, Any]:
    """Give a warning with the rows that it names."""
    return request.message(notice.message) | {"code": notice.code, "rows": [*_rows_named(notice.message)]}


def points_of(records: Lives) -> dict[str, Any]:
    """Give the data for a chart, each point with its row."""
    scatter, kept = records.scatter, thinned(len(records.row), _MOST_POINTS)
    columns = {"x": scatter.x, "y": scatter.y, "series": scatter.series, "row": records.row, "count": records.count}
    titles = {"x_title": scatter.x_title, "y_title": scatter.y_title, "log_y": scatter.log_y}
    return {name: values[kept] for name, values in columns.items()} | titles | {"of": len(records.row)}


def _window(sheet: Sheet, first_row: int) -> dict[str, Any]:
    start = min(int(np.searchsorted(sheet.rows, first_row)), len(sheet.rows) - 1) // _PAGE * _PAGE
    shown, last = range(start, min(start + _PAGE, len(sheet.rows))), len(sheet.rows) - 1
    return {
        "header": sheet.header,
        "rows": [[sheet.rows[i], *(text_of(cells[i])[:200] for cells in sheet.cells[:_MOST_COLUMNS])] for i in shown],
        "count": len(sheet.rows),
        "previous": sheet.rows[start - _PAGE] if start else None,
        "next": sheet.rows[shown.stop] if shown.stop <= last else None,
        "leaving_out": f"{ROW}!=" if sheet.find(ROW) is None else None,
    }


def _read(desk: Desk, job: Job) -> Lives | InputError:
    try:
        return desk.fit(job)._dataset.lives if job.command == PREDICT else records_of(job)
    except InputError as error:
        return error


def preview(desk: Desk, request: Request) -> dict[str, Any]:
    """Give some rows of the sheet, each column's role, the warnings, and the points to plot."""
    job, shown = request.job.unasked(), dict[str, Any]()
    if job.command != PREDICT:
        wanted = [*(job.stress or ()), *read_options(job).names]
        bare = Job.of(job.command, job.data, sheet=job.sheet, terms=wanted)
        sheet = desk.once("sheet", bare, lambda: open_sheet(job.data, wanted, job.sheet))
        shown["sheet"] = _window(sheet, request.details.get("row", 0))
    if isinstance(records := desk.once("records", job, lambda: _read(desk, job)), InputError):
        return shown | {"error": request.complaint(records.message) | {"rows": [*_rows_named(records.message)]}}
    notices = [at_rows(request, notice) for notice in records.notices]
    described = {"roles": records.understood, "stresses": [*records.stress], "points": points_of(records)}
    return shown | described | {"notices": notices}

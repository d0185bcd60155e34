"""What the results of jobs share: the record of the job, and how the answer has moved since its last run."""

import html
import json
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesalt import storage
from bayesalt.analysis.answers import Request
from bayesalt.api.door import public
from bayesalt.api.result import Result
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.files import check_outputs
from bayesalt.common.types import FilePath
from bayesalt.inference.interval import Bound, Interval
from bayesalt.job.files import job_document, write_job
from bayesalt.job.options import Job
from bayesalt.job.spelling import as_command, as_script
from bayesalt.reporting.blocks import Section, Shown, Table, bounds_of, value_of
from bayesalt.reporting.documents import plain_data
from bayesalt.reporting.page import Page, repeat_section
from bayesalt.reporting.sentences import interval_title


@public
class JobResult(Result):
    """The answer to a job. ``_of_run`` and ``_last`` are what `run` knows beside it."""

    _of_run: tuple[Notice, ...] = ()
    _last: Mapping[str, Any] | None = None

    @property
    @abstractmethod
    def _job(self) -> Job:
        """The job, with the hash of its data."""

    @property
    @abstractmethod
    def _has_answer(self) -> bool:
        """Whether the data allowed any."""

    @abstractmethod
    def _quoted(self) -> Sequence[tuple[Shown, Interval]]:
        """List the intervals to quote."""

    def save(self, path: FilePath) -> None:
        """Raise `InputError`, since this result holds no fit. `save_job` keeps what repeats it."""
        raise InputError("this result holds no fit to save; keep its job with --save-job FILE")

    def _exit_code(self, job: Job) -> int:
        return int(not self._has_answer)

    def _write_figures(self, folder: Path, ending: str) -> None:
        """Save each figure, if it has any."""

    def _record(self) -> dict[str, Any]:
        """Give what a later run compares itself with."""
        rows = [quantity.keys | asdict(interval) | {"quote": True} for quantity, interval in self._quoted()]
        return dict(plain_data(job_document(self._job) | {"estimates": rows}))

    def _moved(self) -> list[Section]:
        """Set each answer beside the last results of the same job."""
        last, now = self._last, self._record() if self._last else {}
        if last is None or last["job"] | {"data": None} != now["job"] | {"data": None}:
            return []
        earlier, rows = [row for row in last["estimates"] if row["quote"]], []
        for quantity, interval in self._quoted():
            keys = plain_data({key: value for key, value in quantity.keys.items() if key != "survivors"})
            for row in [row for row in earlier if keys.items() <= row.items() and not row.get("mode")][:1]:
                estimate, lower, upper = np.array([row["estimate"], row["lower"], row["upper"]], float)
                lower_state, upper_state = (Bound(row.get(f"{end}_state") or "found") for end in ("lower", "upper"))
                before = Interval(estimate, np.nan, lower, upper, "", lower_state, upper_state)
                cells = [
                    cell
                    for when in (before, interval)
                    for cell in (value_of(quantity, when.estimate), bounds_of(quantity, when, self._job.bound))
                ]
                change = interval.estimate / before.estimate - 1 if before.estimate else np.nan
                rows.append([quantity.subject, *cells, f"{change:+.1%}" if np.isfinite(change) else "-"])
        if not rows:
            return []
        if last["sha256"] == now["sha256"] and all(row[1:3] == row[3:5] for row in rows):
            return [Section("moved", "Since the last run", ["The data and the answer are the same."])]
        title = interval_title(Request(None, self._job.level, self._job.bound))
        table = Table(
            [
                "",
                "then" + (f", on {last['job']['data']}" if last["job"]["data"] else ""),
                title,
                "now",
                title,
                "change",
            ],
            rows,
        )
        return [Section("moved", "Since the last run", [table])]

    def _with_job(self, page: Page, command: str, **facts: str) -> Page:
        """Add to a page what repeats it."""
        job, record = self._job, self._record()
        hashes = {
            f"SHA-256 of {job.inputs[name].name if name in job.inputs else f'the {name}'}": digest
            for name, digest in job.sha256.items()
        }
        facts = (
            {
                "Command": command or as_command(job),
                "Python": as_script(job),
                "Seed": "" if job.seed is None else str(job.seed),
            }
            | facts
            | hashes
        )
        sections = [*page.sections, *self._moved(), repeat_section(facts)]
        return replace(page, sections=sections, notices=[*self._of_run, *page.notices], record=json.dumps(record))

    def _job_to_save(self) -> Job:
        return self._job

    def save_job(self, path: FilePath) -> None:
        """Write a job file, which `run` and ``bayesalt run`` repeat. The data must have come from a file."""
        check_outputs([path], self._inputs)
        write_job(self._job_to_save(), path)


def _record_in_report(path: Path) -> Any:
    (record,) = re.findall(r'<meta name="bayesalt-record" content="([^"]*)">', path.read_text("utf-8"))
    return json.loads(html.unescape(record))


def last_results(job: Job) -> Mapping[str, Any] | None:
    """Read the newest of the outputs that a job wrote when it last ran, if any is still there."""
    readers: dict[str, Callable[[Path], Any]] = {
        "json": lambda path: json.loads(path.read_text("utf-8")),
        "report": _record_in_report,
        "save": storage.saved_record,
    }
    paths = {name: job.folder / path for name in readers if (path := getattr(job, name))}
    for name in sorted(
        (name for name in paths if paths[name].is_file()), key=lambda name: -paths[name].stat().st_mtime
    ):
        with suppress(OSError, ValueError, KeyError, TypeError):  # it may since have been replaced by anything
            record = readers[name](paths[name])
            if record["job"]["command"] and record["sha256"] is not None and record["estimates"]:
                return dict(record)
    return None

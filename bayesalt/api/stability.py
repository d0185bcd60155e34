"""A shelf life from a stability study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.api.door import public, warn
from bayesalt.api.job_result import JobResult
from bayesalt.api.result import drawn
from bayesalt.common.errors import Notice
from bayesalt.common.settings import as_list
from bayesalt.common.types import FilePath
from bayesalt.data.where import Where
from bayesalt.inference.interval import Interval
from bayesalt.job.files import job_document
from bayesalt.job.options import SHELF_LIFE, Job
from bayesalt.job.spelling import documented
from bayesalt.reporting.blocks import Section
from bayesalt.reporting.documents import document, estimate_rows, rows_table
from bayesalt.reporting.page import Page, picture, titled
from bayesalt.standards.new_batch import new_batch
from bayesalt.standards.q1e import Q1E, Evaluation
from bayesalt.standards.q1e_report import new_batch_lines, q1e_document, q1e_sentence, q1e_summary, results_section
from bayesalt.standards.q1e_warnings import q1e_notices
from bayesalt.standards.rows import Row
from bayesalt.standards.stability import read_stability

_NEW_BATCH_METHODS = ("profile", "posterior")


@public
class ShelfLife(JobResult):
    """What `shelf_life` gives."""

    def __init__(self, job: Job, progress: Callable[[int, int], None] | None = None) -> None:
        study, self._inputs = read_stability(job), tuple(job.inputs.values())
        new_batch_methods = [name for name in as_list(job.methods or _NEW_BATCH_METHODS) if name != Q1E]
        self._stated = replace(
            job.seeded() if new_batch_methods else job, sha256={"data": study.sha256} if study.sha256 else {}
        )
        self._evaluation, self._new_batch, self._of_new_batch = Evaluation(study, job.level), None, list[Notice]()
        if new_batch_methods:
            self._new_batch, self._of_new_batch = new_batch(
                self._evaluation, self._stated.changed(methods=new_batch_methods), progress
            )

    @property
    def _job(self) -> Job:
        return self._stated

    @property
    def _has_answer(self) -> bool:
        return not np.isnan(self._evaluation.shelf_life)

    @property
    def _notices(self) -> list[Notice]:
        return [*q1e_notices(self._evaluation), *self._of_new_batch, *self._of_run]

    def _quoted(self) -> list[tuple[Row, Interval]]:
        return [(row := self._evaluation.row, row.interval)]

    def _rows(self) -> list[dict[str, Any]]:
        return [self._evaluation.row.document, *estimate_rows(self._new_batch.life if self._new_batch else [])]

    @property
    def pooling(self) -> str:
        """The model that the tests chose, which is "separate", "common-slope" or "pooled"."""
        return self._evaluation.pooling

    @property
    def table(self) -> pd.DataFrame:
        """The shelf life, as ``lower`` in the row of the method "q1e", and then our own answer by each method."""
        return rows_table(self._rows())

    @property
    def answer(self) -> str:
        """The answers in words."""
        return " ".join(
            [q1e_sentence(self._evaluation), *new_batch_lines(self._new_batch, bool(self._evaluation.tests))]
        )

    def to_dict(self) -> dict[str, Any]:
        """Give what ``--json`` writes."""
        content = {"answer": self.answer, "estimates": self._rows(), "seed": self._job.seed}
        return document(self._notices, content | q1e_document(self._evaluation)) | job_document(self._job)

    def plot(self, *, ax: Any = None, path: FilePath | None = None) -> Any:
        """Draw each batch's line and bound on ``ax``, save the figure to ``path``, and return the axes."""
        from bayesalt.standards.figures import batch_lines

        return drawn(partial(batch_lines, self._evaluation), ax, path)

    def _write_figures(self, folder: Path, ending: str) -> None:
        self.plot(path=folder / f"01-batches.{ending}")

    def _in_brief(self) -> str:
        return q1e_sentence(self._evaluation)

    def _sections(self) -> list[Section]:
        return [*q1e_summary(self._evaluation, self._new_batch, self._job.source), *self._moved()]

    def _page(self, command: str) -> Page:
        from bayesalt.standards.figures import READING, batch_lines

        evaluation, source = self._evaluation, self._job.source
        figure = picture("The batches", READING, lambda canvas: batch_lines(evaluation, canvas.add_subplot()), (8, 4.4))
        sections = [
            Section("figures", "Figure", [figure]),
            *q1e_summary(evaluation, self._new_batch, source),
            results_section(evaluation),
        ]
        return self._with_job(
            Page(titled("Shelf life", source), sections, [*q1e_notices(evaluation), *self._of_new_batch]), command
        )


@public
@documented
def shelf_life(
    data: Any,
    *,
    value: str | None = None,
    batch: str | None = None,
    lower_limit: float | None = None,
    upper_limit: float | None = None,
    transform: str | None = None,
    methods: str | Sequence[str] | None = None,
    level: float = Job.level,
    resamples: int = Job.resamples,
    draws: int = Job.draws,
    seed: int | None = None,
    columns: Mapping[str, str] | None = None,
    where: Where = Job.where,
    sheet: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
) -> ShelfLife:
    """Give a shelf life by ICH Q1E, and beside it the time at which 5% of a new batch's results are outside a limit.

    Parameters
    ----------
    data : path or DataFrame
        A row for each result, with its time and its batch. One below the limit of quantitation is written ``<0.05``.
    {options}

    Returns
    -------
    ShelfLife

    Examples
    --------
    >>> ba.shelf_life("examples/data/stability.csv", value="assay", batch="batch", lower_limit=95, methods="q1e")
    """
    result = ShelfLife(Job.of(SHELF_LIFE, **locals()))
    warn(result._notices)
    return result

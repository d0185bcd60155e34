"""Time on test against time in use, with no data."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayesalt.api.door import public, warn
from bayesalt.api.job_result import JobResult
from bayesalt.common.errors import Notice
from bayesalt.common.types import FilePath
from bayesalt.inference.interval import Interval
from bayesalt.job.files import job_document
from bayesalt.job.options import EQUIVALENT, Job
from bayesalt.job.spelling import documented
from bayesalt.reporting.blocks import Section
from bayesalt.reporting.documents import document, rows_table
from bayesalt.reporting.page import Page
from bayesalt.standards.equivalence import Equivalence
from bayesalt.standards.equivalence_report import equivalence_sentence, equivalence_summary
from bayesalt.standards.rows import Row


@public
class Equivalent(JobResult):
    """What `equivalent` gives."""

    def __init__(self, job: Job) -> None:
        job = job.seeded() if job.prior else job
        self._equivalence, self._inputs = Equivalence(job.hashing("model", "use_profile")), tuple(job.inputs.values())
        self._rows = [row for _, _, rows in self._equivalence.answers for row in rows]

    @property
    def _job(self) -> Job:
        return self._equivalence.job

    @property
    def _has_answer(self) -> bool:
        return bool(self._rows)

    @property
    def _notices(self) -> list[Notice]:
        return [*self._equivalence.notices, *self._of_run]

    def _quoted(self) -> list[tuple[Row, Interval]]:
        return [(row, row.interval) for row in self._rows]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each ``quantity``, which is "acceleration", "test_time" or "use_time"."""
        return rows_table([row.document for row in self._rows])

    @property
    def answer(self) -> str:
        """The answer in words."""
        return equivalence_sentence(self._equivalence)

    def to_dict(self) -> dict[str, Any]:
        """Give what ``--json`` writes."""
        content = {"answer": self.answer, "level": self._job.level, "time_unit": self._equivalence.unit}
        content["estimates"] = [row.document for row in self._rows]
        return document(self._notices, content) | job_document(self._job)

    def _in_brief(self) -> str:
        return self.answer

    def _sections(self) -> list[Section]:
        return [*equivalence_summary(self._equivalence), *self._moved()]

    def _page(self, command: str) -> Page:
        return self._with_job(
            Page("Equivalent times", equivalence_summary(self._equivalence), self._equivalence.notices), command
        )


@public
@documented
def equivalent(
    stress: Mapping[str, str] | None = None,
    *,
    test: Any,
    use: Any = None,
    use_profile: Any = None,
    life: float | str | Sequence[float | str] = (),
    test_time: float | str | Sequence[float | str] = (),
    fix: Mapping[str, float] | None = None,
    prior: Mapping[str, Any] | None = None,
    model: FilePath | None = None,
    terms: str | Sequence[str] = (),
    time_unit: str | None = None,
    level: float = Job.level,
    seed: int | None = None,
) -> Equivalent:
    """Give the time on test that stands for a life in use, or the reverse, from coefficients that are known.

    Parameters
    ----------
    {options}

    Returns
    -------
    Equivalent

    Examples
    --------
    >>> law = {"stress": {"celsius": "arrhenius"}, "fix": {"Ea": 0.7}}
    >>> ba.equivalent(**law, use={"celsius": 55}, test={"celsius": 125}, life="10y").table
    """
    result = Equivalent(Job.of(EQUIVALENT, None, **locals()))
    warn(result._notices)
    return result

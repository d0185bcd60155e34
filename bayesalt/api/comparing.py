"""Compare families or paths, and relations, on one data set."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from bayesalt import storage
from bayesalt.analysis.comparison import Compared, compare_models, estimate_of, shown_interval
from bayesalt.api.door import estimate_table, public, warn
from bayesalt.api.job_result import JobResult
from bayesalt.api.result import drawn
from bayesalt.common.errors import Notice, listed
from bayesalt.common.files import check_outputs
from bayesalt.common.types import FilePath
from bayesalt.data.where import Where
from bayesalt.inference.interval import Interval
from bayesalt.job.files import job_document
from bayesalt.job.options import COMPARE, OPTIONS, Job
from bayesalt.job.sources import with_data_hash
from bayesalt.job.spelling import documented, in_python
from bayesalt.model.quantity import Quantity
from bayesalt.reporting.blocks import Section
from bayesalt.reporting.comparison import comparison_report, comparison_summary
from bayesalt.reporting.documents import comparison_document
from bayesalt.reporting.page import Page
from bayesalt.responses import open_source


@public
class Comparison(JobResult):
    """What `compare` gives."""

    def __init__(self, compared: Compared) -> None:
        self._compared, self._inputs = compared, tuple(compared.job.inputs.values())

    @property
    def _job(self) -> Job:
        return with_data_hash(self._compared.job, self._compared.dataset)

    @property
    def _has_answer(self) -> bool:
        return not self.table[["loglik", "elpd_loo"]].isna().all(axis=None)

    def _quoted(self) -> list[tuple[Quantity, Interval]]:
        answers = self._compared.findings.life
        return [(answer.quantity, answer.intervals[answer.quoted]) for answer in answers if answer.quoted]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, in order of AICc, with its scores, its prediction of each quantity, and a note."""
        rows = []
        for candidate in self._compared.models:
            row: dict[str, Any] = {"model": candidate.name, **candidate.scores}
            for answer in candidate.answers:
                label, shown = answer.quantity.label, shown_interval(answer)
                row |= {
                    f"{label} mle": estimate_of(answer),
                    label: shown.estimate,
                    f"{label} lower": shown.lower,
                    f"{label} upper": shown.upper,
                }
            rows.append(row)
        return pd.DataFrame(rows).assign(note=[in_python(candidate.note) for candidate in self._compared.models])

    @property
    def averaged(self) -> pd.DataFrame:
        """A row for each quantity, with the median and the interval of the posteriors, mixed by their LOO weights."""
        return pd.DataFrame(self.to_dict()["averaged"])

    @property
    def multimodel(self) -> pd.DataFrame:
        """A row for each quantity, with the interval to quote, which holds under any plausible model."""
        return estimate_table(self._compared.findings.life)

    def save(self, path: FilePath) -> None:
        """Keep the models as one fit with candidates, which `load` and ``bayesalt predict`` open."""
        check_outputs([path], self._inputs)
        findings = self._compared.findings
        storage.save(path, findings.dataset, findings.analysis, findings.source, self._record(), findings.candidates)

    @property
    def _notices(self) -> list[Notice]:
        return [*self._of_run, *self._compared.notices]

    def to_dict(self) -> dict[str, Any]:
        """Give what ``--json`` writes."""
        return comparison_document(self._compared, self._notices) | job_document(self._job)

    def plot(self, *, ax: Any = None, path: FilePath | None = None) -> Any:
        """Draw each model's prediction of the first quantity on ``ax``, save it to ``path``, and return the axes."""
        from bayesalt.reporting.figures.comparison import predictions

        return drawn(lambda axes: predictions(self._compared, axes), ax, path)

    def _in_brief(self) -> str:
        candidates = self._compared.models
        return f"{len(candidates)} models, in order of AICc: {listed(candidate.name for candidate in candidates)}"

    def _sections(self) -> list[Section]:
        return [*comparison_summary(self._compared, self._job.source), *self._moved()]

    def _page(self, command: str) -> Page:
        return self._with_job(comparison_report(self._compared, self._job.source), command)


def compared(job: Job, progress: Callable[[int, int], None] | None = None) -> Comparison:
    """Carry out a job that compares models."""
    source = open_source(job := job.seeded())
    comparison = Comparison(compare_models(source, source.noted_in(job), progress))
    warn(comparison._notices)
    return comparison


@public
@documented
def compare(
    data: Any,
    dist: Any = None,
    stress: Mapping[str, str | Sequence[str]] | None = None,
    *,
    use: Any = None,
    quantile: float | Sequence[float] = (),
    time: float | Sequence[float] = (),
    level: float = Job.level,
    bound: str = Job.bound,
    methods: str | Sequence[str] | None = None,
    terms: str | Sequence[str] = (),
    vary: Mapping[str, Any] | None = None,
    threshold: bool = False,
    modes: str | Sequence[str] | None = None,
    susceptible: bool = False,
    mixture: bool = False,
    lot: str | None = None,
    fails_at: float | str | None = None,
    value: str | None = None,
    path: Any = None,
    transform: str | Sequence[str] | None = None,
    unit: str | None = None,
    profile: Any = None,
    repeat: bool = False,
    exposure: str | None = None,
    prior: Any = None,
    fix: Mapping[str, float] | None = None,
    draws: int = Job.draws,
    seed: int | None = None,
    columns: Mapping[str, str] | None = None,
    failed: object = None,
    left: object = None,
    as_of: object = None,
    all_failed: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    where: Where = Job.where,
    runout: float | str | None = None,
    layout: str | None = None,
    checks: bool = Job.checks,
    field: Any = None,
    field_use: Mapping[str, Any] | None = None,
    period: float | str | None = None,
    process: str | Sequence[str] | None = None,
    fatigue_limit: str | None = None,
    lot_varies: str | Sequence[str] | None = None,
) -> Comparison:
    """Rank models by AICc, BIC and LOO, each with its prediction in use, and give the multimodel interval.

    By default it tries the first nine families, or every path with and without the log transform.

    Parameters
    ----------
    data : path or DataFrame
        As in `fit`.
    vary : dict
        As in `fit`; "shape" is each family's first.
    progress : callable, optional
        Is called with the models done and the models in all.
    {options}

    Returns
    -------
    Comparison

    Examples
    --------
    >>> ba.compare("examples/data/fluid_progressive.csv", ["weibull", "lognormal"], methods="profile").table
    """
    options = {name: given for name, given in locals().items() if name in OPTIONS}
    return compared(Job.of(COMPARE, data, **options), progress)

"""Several models on one data set, in order of AIC, and which of them the data leave plausible.

    AIC = 2 (parameters - log-likelihood),   weight ∝ exp(-AIC / 2)

Twice the log-likelihood ratio of the true model to a rival is about N(d², 4 d²). Whatever d is, the true one is then
more than a gap g behind with a chance of at most Φ(-√g), which is 0.4% for g = 7.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.options import Options
from bayesalt.analysis.unused_columns import with_column_notices
from bayesalt.common.errors import InputError, Unsuited, unknown
from bayesalt.common.settings import as_list
from bayesalt.data.headers import folded
from bayesalt.job.options import Job
from bayesalt.job.sources import Source
from bayesalt.model.choices import AUTO, choices_of, is_auto, short_name
from bayesalt.model.dataset import Dataset
from bayesalt.model.spec import ModelSpec

PLAUSIBLE_GAP = 7.0
_CLEAR_LEAD = 2.0  # in AIC
_TIED = 2e-3  # in AIC, which is about the tolerance of the searches


@dataclass(frozen=True, eq=False)
class Candidate:
    """One model, fitted. A simulated test has no ``dataset``."""

    analysis: Analysis
    dataset: Dataset = None  # type: ignore[assignment]

    @classmethod
    def on(cls, dataset: Dataset, options: Options) -> "Candidate":
        """Fit the model that has been joined to some data."""
        return cls(Analysis(dataset.timeline, dataset.samples, options), dataset)

    @property
    def spec(self) -> ModelSpec:
        """The model."""
        return self.analysis.model.spec

    @cached_property
    def name(self) -> str:
        """The family or the path, and the relations."""
        return short_name(self.spec)

    @cached_property
    def log_jacobian(self) -> float:
        """What takes its log-likelihood to that of the values as they were read."""
        return self.spec.response.log_jacobian(self.spec, self.analysis.likelihood.samples)

    @property
    def loglik(self) -> float:
        """The supremum of the log-likelihood, even with no MLE; NaN if it has no ceiling."""
        return self.analysis.mle.loglik + self.log_jacobian if self.analysis.mle.bounded else np.nan

    @property
    def parameters(self) -> int:
        """The number of parameters behind that."""
        return self.analysis.likelihood.size + self.spec.response.side_parameters(self.analysis.likelihood.samples)

    @cached_property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * (self.parameters - self.loglik)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The fitted candidates, best first, and the reason for each that is ``left_out``."""

    ranked: tuple[Candidate, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, fitted: Iterable[Candidate], left_out: Mapping[str, str] | None = None) -> "Candidates":
        """Rank them. Of those that tie, the first named comes first."""
        remaining, ranked = list(fitted), []
        while len(remaining) > 1:
            scores = np.nan_to_num([candidate.aic for candidate in remaining], nan=np.inf, posinf=np.inf)
            ranked.append(remaining.pop(int(np.argmax(scores <= scores.min() + _TIED))))
        return cls((*ranked, *remaining), left_out or {})

    @property
    def best(self) -> Candidate:
        """The one with the lowest AIC."""
        return self.ranked[0]

    def gap(self, candidate: Candidate) -> float:
        """Give a candidate's AIC less the best one's."""
        return float(np.maximum(candidate.aic - self.best.aic, 0))

    @cached_property
    def plausible(self) -> list[Candidate]:
        """The best, and those near it. If none has a likelihood with a ceiling, the data rule out none."""
        return [each for each in self.ranked if self.gap(each) <= PLAUSIBLE_GAP or np.isnan(self.best.aic)]

    def weight(self, candidate: Candidate) -> float:
        """Give its Akaike weight."""
        total = sum(np.nan_to_num(np.exp(-self.gap(each) / 2)) for each in self.ranked)
        return float(np.nan_to_num(np.exp(-self.gap(candidate) / 2)) / total) if total else np.nan

    def twin(self, candidate: Candidate) -> Candidate | None:
        """Find an earlier one that is the same model on these data, as are all relations through two levels."""
        earlier = self.ranked[: self.ranked.index(candidate)]
        alike = (each for each in earlier if each.spec.family.name == candidate.spec.family.name)
        return next((each for each in alike if abs(each.aic - candidate.aic) < _TIED and _saturated(each)), None)

    def named(self, name: str) -> Candidate:
        """Find a candidate by its name."""
        known = {folded(each.name).replace(" ", ""): each for each in self.ranked}
        if (key := folded(str(name)).replace(" ", "")) not in known:
            raise unknown("candidate", name, (each.name for each in self.ranked))
        return known[key]

    def with_column_notices(self, source: str) -> "Candidates":
        """Judge the sheet's unused columns by the best candidate."""
        best = replace(self.best, dataset=with_column_notices(self.best.dataset, self.best.analysis, source))
        return replace(self, ranked=(best, *self.ranked[1:]))


def _saturated(candidate: Candidate) -> bool:
    """Say whether a stress was tested at no more than two levels."""
    tested, _ = candidate.analysis.timeline.histories.tested()
    return any(len(set(values.tolist())) <= 2 for values in tested.values())


def _require_one_meaning(specs: Sequence[ModelSpec], job: Job) -> None:
    """Refuse a value or a prior for a coefficient that means another thing under each relation."""
    stated = [*(job.fix or ()), *(job.prior if isinstance(job.prior, Mapping) else ())]
    for column in specs[0].columns:
        is_open = len({choices_of(spec).get(column) for spec in specs}) > 1
        if is_open and any(folded(name).rpartition(".")[2] == folded(column) for name in stated):
            raise InputError(
                f'the coefficient of "{column}" means another thing under each relation, so it takes no --fix or'
                " --prior; name one relation for it"
            )


def left_to_us(job: Job) -> set[str]:
    """Name the choices that are `auto`: a stress by its folded column, "path" and "process"."""
    stresses = {folded(column) for column, choices in (job.stress or {}).items() if any(map(is_auto, as_list(choices)))}
    choices = {"path": job.path or AUTO, "process": job.process}
    return stresses | {name for name, named in choices.items() if any(map(is_auto, as_list(named)))}


def _unproven(fitted: Sequence[Candidate]) -> list[Candidate]:
    """List those that must lead and do not. No data rule out a knee just after them, so it would set every bound."""
    best = np.nanmin([np.inf, *(each.aic for each in fitted if not each.spec.family.must_lead)])
    return [each for each in fitted if each.spec.family.must_lead and not each.aic < best - _CLEAR_LEAD]


def fit_candidates(source: Source, job: Job, progress: Callable[[int, int], None] | None = None) -> Candidates:
    """Fit each of a job's models. One that `auto` chose and that cannot take the data is left out."""
    _require_one_meaning(source.specs, job)
    options, fitted, errors = Options.of(job), [], {}
    for number, spec in enumerate(source.specs, 1):
        try:
            fitted.append(Candidate.on(source.dataset(spec, job.time_unit), options))
        except InputError as error:
            errors[short_name(spec)] = error
        if progress:
            progress(number, len(source.specs))
    if not fitted:
        raise next(iter(errors.values()))
    for name, refusal in errors.items():
        if not (isinstance(refusal, Unsuited) and folded(refusal.choice) in left_to_us(job)):
            raise InputError(f'for the candidate "{name}", {refusal.message.rstrip(".")}. Or name other candidates')
    left_out = {name: refusal.message.partition(";")[0] for name, refusal in errors.items()}
    unproven = _unproven(fitted) if len(fitted) > 1 and "path" in left_to_us(job) else []
    left_out |= {each.name: "the readings do not show it clearly; name it to keep it" for each in unproven}
    return Candidates.of([each for each in fitted if each not in unproven], left_out)


def stating_alone(spec: ModelSpec, job: Job) -> dict[str, Any]:
    """Give the options that name one of a job's candidates in the place of its lists."""
    relations = {folded(term.column): ":".join(filter(None, [term.relation, term.unit])) for term in spec.terms}
    options: dict[str, Any] = {"stress": job.stress and {column: relations[folded(column)] for column in job.stress}}
    users_code = spec.response.own_code(spec.family)
    if stated := spec.response.stated(spec.family):
        return options | {
            "path": users_code or stated["path"],
            "transform": stated["transform"],
            "process": stated.get("process"),
        }
    return options | {"dist": None if job.model else users_code or spec.family.name}

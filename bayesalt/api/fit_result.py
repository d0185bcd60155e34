"""A fitted model: what it is, and how it is checked, reported and kept."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt import storage
from bayesalt.analysis.asking import read_questions
from bayesalt.analysis.candidates import Candidate, Candidates, stating_alone
from bayesalt.analysis.extrapolation import extrapolation
from bayesalt.analysis.findings import Findings, checks_of
from bayesalt.analysis.matrices import natural_covariance, natural_information
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.questions import Questions
from bayesalt.analysis.warning_rules import Stage
from bayesalt.api.door import public, spelled_notices, spelled_sections
from bayesalt.api.fit_posterior import FitPosterior
from bayesalt.api.fit_questions import FitQuestions
from bayesalt.api.fit_state import Methods, Modes, Numbers, Times, Uses
from bayesalt.api.prediction import Prediction
from bayesalt.common.errors import Notice
from bayesalt.common.files import check_outputs
from bayesalt.common.types import FilePath
from bayesalt.job.files import job_document
from bayesalt.job.options import OPTIONS, Topic
from bayesalt.job.sources import with_data_hash
from bayesalt.job.spelling import in_python
from bayesalt.reporting.blocks import Section, as_text
from bayesalt.reporting.candidates import candidate_rows
from bayesalt.reporting.fit_summary import summary
from bayesalt.reporting.page import fragment


@public
class Fit(FitQuestions, FitPosterior):
    """One model on one data set, or several candidates, as `fit`, `degrade` and `load` give it.

    With several, the methods "multimodel" and "averaged" answer across them, and all else is the best candidate's.

    The methods that give intervals share these arguments.

    use : dict, list, Series or DataFrame
        A value for each stress, in the unit of the data. For several conditions give a list or a frame of them, or
        lists of values to cross; the result then has a column for each stress. With lots, life is that of a new
        lot, unless the lots' column is given too and names a tested one.
    methods : list of str, optional
        By default all but "wald-linear", and "exact" only where it applies.
    level : float
        The confidence or credible level.
    bound : {"both", "lower", "upper"}
        A two-sided interval, or one one-sided bound at ``level``.
    use_profile : path or DataFrame, optional
        One cycle of a duty cycle, in place of or beside ``use``.
    survived : float
        An age already reached; times are then further times.
    without_mode : str or list of str
        Answer as if these failure modes were designed out.

    A time is a number in the unit of the data or, where that unit is known, a text such as "10y" or "5000h".

    Each gives a DataFrame with a row for each method: ``method``, ``estimate``, ``se``, ``lower``, ``upper``, what was
    asked, ``quote`` (true for the interval to quote) and ``note``. An open or missing value is NaN, and
    ``lower_state`` and ``upper_state`` say which. A quantile that the data show never comes has an infinite
    ``lower``. With failure modes, each has its rows too, named in ``mode``.

    Examples
    --------
    The methods' examples use this fit.

    >>> fit = ba.fit("examples/data/motorettes.csv", "weibull", {"celsius": "arrhenius"}, time_unit="h", seed=1)
    """

    @property
    def loglik(self) -> float:
        """The highest log-likelihood; NaN if there is no MLE."""
        return math.nan if self._analysis.mle.fault else self._analysis.mle.loglik

    @property
    def warnings(self) -> list[Notice]:
        """The warnings so far, each with a ``code`` and a ``message``."""
        return spelled_notices(self._told)

    @property
    def seed(self) -> int:
        """The seed, as given or as made."""
        return self._analysis.options.seed

    @property
    def scheme(self) -> str:
        """The censoring scheme under which the test is resampled."""
        return self._analysis.design.scheme

    @property
    def prior(self) -> str:
        """The prior, in words."""
        return "; ".join(self._analysis.prior.lines)

    @property
    def columns(self) -> dict[str, str]:
        """How each column of the data was understood."""
        return dict(self._dataset.lives.understood)

    @property
    def candidates(self) -> pd.DataFrame:
        """A row for each candidate, best first, with its ``name``, ``aic``, ``weight``, ``plausible`` and ``note``."""
        candidates = self._candidates or Candidates.of([Candidate(self._analysis, self._dataset)])
        job = self._asking(methods="profile")
        rows = candidate_rows(Findings(self._dataset, self._analysis, Questions(), job, self._source, candidates))
        return pd.DataFrame(rows).drop(columns=["estimates", "bayesian_weight"])

    def candidate(self, name: str) -> "Fit":
        """Give one of `candidates` as a fit of its own, with its `idata` and its `pymc_model`.

        Examples
        --------
        >>> several = ba.fit("examples/data/motorettes.csv", stress={"celsius": "arrhenius"})
        >>> several.candidate(several.candidates["name"][1]).loglik
        """
        chosen = (self._candidates or Candidates.of([Candidate(self._analysis, self._dataset)])).named(name)
        job = self._job.changed(**stating_alone(chosen.spec, self._job), methods=None)
        reopening = None if self._candidates else self._reopening  # that file would answer for them all
        return Fit(chosen.dataset, chosen.analysis, job, self._source, reopening, self._cycle)

    def _matrix(self, compute: Callable[[Analysis], tuple[list[str], Any]]) -> pd.DataFrame:
        names, matrix = compute(self._analysis)
        return pd.DataFrame(matrix, names, names)

    def covariance(self) -> pd.DataFrame:
        """Give the covariance of the MLE. It raises `Unavailable` if there is no MLE.

        Examples
        --------
        >>> fit.covariance().loc["celsius", "celsius"]
        """
        return self._matrix(natural_covariance)

    def information(self) -> pd.DataFrame:
        """Give the observed Fisher information. It raises `Unavailable` if there is no MLE.

        Examples
        --------
        >>> fit.information()
        """
        return self._matrix(natural_information)

    def checks(self, use: Uses = None, *, use_profile: Any = None) -> pd.DataFrame:
        """Check the model.

        Returns
        -------
        DataFrame
            A row for each check: ``name``, ``passed`` (None where the data cannot tell), ``verdict``, ``statistic``,
            ``p_value`` and ``fails_below``, which is the check's share of the false alarms.

        Examples
        --------
        >>> fit.checks({"celsius": 130})[["name", "passed", "verdict"]]
        """
        uses, analysis = self._questions(usual=True, use=use, use_profile=use_profile).uses, self._analysis
        checks = checks_of(self._dataset, analysis, resample=True)
        checks += [extrapolation(self._dataset, place) for place in uses or [None]]
        checks += analysis.model.spec.response.reaches(analysis)
        return pd.DataFrame([asdict(check) | {"verdict": in_python(check.verdict)} for check in checks])

    def predict(
        self,
        use: Uses = None,
        *,
        quantile: Numbers = (),
        time: Times = (),
        mean: bool = False,
        rate: Times = (),
        solve: str | None = None,
        life: Times = (),
        versus: Uses = None,
        forecast: Times = (),
        methods: Methods = None,
        level: float | None = None,
        bound: str | None = None,
        survived: float | str = 0.0,
        use_profile: Any = None,
        without_mode: Modes = (),
        thermal_index: Times = (),
        periods: int | None = None,
        require_life: float | str | None = None,
        require_reliability: float | None = None,
        extend: Times = (),
        progress: Callable[[int, int], None] | None = None,
    ) -> Prediction:
        """Ask several questions at once, and check the model, as the command line does.

        Parameters
        ----------
        quantile, time : float or list of float
            The quantiles and the reliabilities wanted. If nothing is asked, a saved fit asks its saved questions, and
            any other gives B10 in ``use``.
        mean : bool
            Give the mean life too.
        rate, solve, life, thermal_index, versus, forecast, periods
            As in the methods `rate`, `solve`, `thermal_index`, `versus` and `forecast`.
        require_life, require_reliability : optional
            The least life at each ``quantile``, and the least reliability at each ``time``. See
            `Prediction.requirement`.
        extend : float, str or list
            Further times for which the survivors might run. See `Prediction.extensions`.
        progress : callable, optional
            Is called with the steps done and the steps in all. See `Fit` for the other arguments.

        Returns
        -------
        Prediction

        Examples
        --------
        >>> print(fit.predict({"celsius": 130}, quantile=0.1, require_life=10_000).answer)
        """
        options = {name: value for name, value in locals().items() if name in OPTIONS and value is not None}
        return self._predicted(options, progress)

    def _predicted(self, options: Mapping[str, Any], progress: Callable[[int, int], None] | None) -> Prediction:
        """Answer some options of a job. If none is a question, they go with the fit's own questions."""
        job, cycle = self._asking(**options), None
        if not job.given(Topic.QUESTIONS):
            settings = {name: value for name, value in options.items() if OPTIONS[name].topic is not Topic.QUESTIONS}
            job = (
                self._job.without(Topic.OUTPUTS)
                .changed(check_coverage=None, coverage_samples=None, coverage_truth=None)
                .changed(**settings)
            )
            cycle = self._cycle
        questions = read_questions(self._dataset, job, usual=True, cycle=cycle)
        findings = self._findings(job, replace(questions, parameters=True, shares=True))
        self._tell(findings.notices_up_to(Stage.CHECKS))
        return Prediction(findings, self, progress)

    def report(
        self,
        path: FilePath,
        use: Uses = None,
        *,
        title: str | None = None,
        author: str | None = None,
        notes: str | None = None,
        **question: Any,
    ) -> None:
        """Write one self-contained HTML page. The arguments are those of `Prediction.report` and `predict`.

        Examples
        --------
        >>> fit.report("motorettes.html", {"celsius": 130}, methods="profile")
        """
        self.predict(use, **question).report(path, title=title, author=author, notes=notes)

    def plot(
        self,
        kind: str,
        use: Uses = None,
        *,
        ax: Any = None,
        path: FilePath | None = None,
        stress: str | None = None,
        quantity: str | None = None,
        mode: str | None = None,
        panel: int | None = None,
        **question: Any,
    ) -> Any:
        """Draw a figure, and return its axes. The arguments are those of `Prediction.plot` and `predict`.

        Examples
        --------
        >>> fit.plot("probability", {"celsius": 130}, path="probability.png")
        """
        prediction = self.predict(use, **question)
        return prediction.plot(kind, ax=ax, path=path, stress=stress, quantity=quantity, mode=mode, panel=panel)

    def save(self, path: FilePath) -> None:
        """Keep the data, model, prior, seed and draws in one netCDF file, which `load` and ArviZ open.

        Examples
        --------
        >>> fit.save("motorettes.nc")
        """
        check_outputs([path], self._inputs)
        record = job_document(with_data_hash(self._job, self._dataset)) | {
            "cycle": self._cycle and self._cycle.to_dict()
        }
        storage.save(path, self._dataset, self._analysis, self._source, record, self._candidates)

    def save_job(self, path: FilePath, use: Uses = None, **question: Any) -> None:
        """Write a job file for `run`. The arguments are those of `predict`.

        Examples
        --------
        >>> fit.save_job("motorettes.toml", {"celsius": 130}, quantile=0.1)
        """
        self.predict(use, **question).save_job(path)

    def _sections(self) -> list[Section]:
        """Summarise what is known without sampling."""
        findings = self._findings(self._asking(methods=("wald", "profile")), Questions(parameters=True, shares=True))
        return spelled_sections(section for section in summary(findings) if section.key != "answer")

    def __str__(self) -> str:
        return as_text(self._sections())

    def __repr__(self) -> str:
        return (
            f"<Fit: {self._analysis.model.spec.describe()};"
            f" {'no MLE' if np.isnan(self.loglik) else f'log-likelihood {self.loglik:.4f}'}>"
        )

    def _repr_html_(self) -> str:
        return fragment(self._sections(), self.warnings)

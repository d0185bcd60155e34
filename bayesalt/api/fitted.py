"""A fitted model, and the questions that it answers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.analysis import storage
from bayesalt.analysis.analysis import Analysis
from bayesalt.analysis.answers import Request, answer
from bayesalt.analysis.checks import run_checks
from bayesalt.analysis.extrapolation import extrapolation, far_use
from bayesalt.analysis.findings import Findings, answer_notices, natural_covariance, natural_information
from bayesalt.analysis.inference_data import groups_of
from bayesalt.analysis.loo import Loo, leave_one_out
from bayesalt.analysis.questions import Questions, read_questions, read_use
from bayesalt.api.prediction import Prediction
from bayesalt.api.result import warn
from bayesalt.common.errors import Notice
from bayesalt.common.files import check_outputs
from bayesalt.common.types import FilePath, Stresses
from bayesalt.inference import compat
from bayesalt.model.dataset import Dataset
from bayesalt.model.quantities import Quantity, acceleration
from bayesalt.reporting.blocks import Section, as_text
from bayesalt.reporting.documents import estimate_table
from bayesalt.reporting.fit_summary import summary
from bayesalt.reporting.page import fragment

Methods = Sequence[str] | str | None
Numbers = float | Sequence[float]


class Fit:
    """One model on one data set, as `fit` and `load` give it.

    The methods that give intervals share these arguments.

    use : dict
        A value for each stress, in the unit of the data.
    methods : list of str, optional
        By default all but "wald-linear".
    level : float
        The confidence or credible level.
    bound : {"both", "lower", "upper"}
        A two-sided interval, or one one-sided bound at ``level``.
    use_profile : path or DataFrame, optional
        One cycle of a duty cycle, in place of or beside ``use``.
    survived : float
        An age already reached; times are then further times.

    Each gives a DataFrame with a row for each method: ``method``, ``estimate``, ``se``, ``lower``, ``upper``, what was
    asked, ``quote`` (true for the interval to quote) and ``note``. An open or missing value is NaN.
    """

    def __init__(self, dataset: Dataset, analysis: Analysis, source: str, inputs: tuple[Path, ...]) -> None:
        self._dataset, self._analysis, self._source, self._inputs = dataset, analysis, source, inputs
        self._told: list[Notice] = []
        self._tell([*dataset.lives.notices, *analysis.notices()])

    def _tell(self, notices: Sequence[Notice]) -> None:
        fresh = [notice for notice in notices if notice not in self._told]
        self._told += fresh
        warn(fresh)

    @property
    def loglik(self) -> float:
        """The highest log-likelihood; NaN if there is no MLE."""
        return math.nan if self._analysis.mle.fault else self._analysis.mle.loglik

    @property
    def warnings(self) -> list[Notice]:
        """The warnings so far, each with a ``code`` and a ``message``."""
        return list(self._told)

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

    @cached_property
    def idata(self) -> Any:
        """The posterior, sampler statistics, observed data and pointwise log-likelihood, for ArviZ."""
        groups = groups_of(self._dataset, self._analysis)
        self._tell(self._analysis.notices())
        return compat.inference_data(groups)

    @property
    def pymc_model(self) -> Any:
        """The same posterior as a plain ``pm.Model``, with the likelihood as a potential."""
        return self._analysis.pymc_model

    def _table(self, quantities: Sequence[Quantity], request: Request) -> pd.DataFrame:
        answers = answer(self._analysis, quantities, request)
        self._tell(answer_notices(self._analysis, answers))
        return estimate_table(answers)

    def _life(self, request: Request, use: Stresses | None, use_profile: Any, **asked: Any) -> pd.DataFrame:
        model = self._analysis.model
        questions = read_questions(model, use, use_profile, **asked)
        self._tell(far_use(self._dataset.timeline, questions.use))
        return self._table(questions.quantities(model), request)

    def quantile(
        self,
        p: Numbers,
        use: Stresses | None = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        survived: float = 0.0,
        use_profile: Any = None,
    ) -> pd.DataFrame:
        """Give the time by which a share fails.

        Parameters
        ----------
        p : float or list of float
            The share: 0.1 for B10. See `Fit` for the other arguments and the result.
        """
        return self._life(Request(methods, level, bound), use, use_profile, quantile=p, survived=survived)

    def reliability(
        self,
        time: Numbers,
        use: Stresses | None = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        survived: float = 0.0,
        use_profile: Any = None,
    ) -> pd.DataFrame:
        """Give the chance of lasting a time.

        Parameters
        ----------
        time : float or list of float
            The time, in the unit of the data. See `Fit` for the other arguments and the result.
        """
        return self._life(Request(methods, level, bound), use, use_profile, time=time, survived=survived)

    def mean(
        self,
        use: Stresses | None = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        use_profile: Any = None,
    ) -> pd.DataFrame:
        """Give the mean life. See `Fit` for the arguments and the result."""
        return self._life(Request(methods, level, bound), use, use_profile, mean=True)

    def acceleration(
        self, test: Stresses, use: Stresses, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give the factor by which time runs faster in a test than in use.

        Parameters
        ----------
        test : dict
            A value for each stress. See `Fit` for the other arguments and the result.
        """
        model = self._analysis.model
        return self._table(
            [acceleration(model, model.conditions(use), model.conditions(test, "test"))], Request(methods, level, bound)
        )

    def parameters(
        self, use: Stresses | None = None, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give the free parameters; with ``use``, also those that a named model reports there. See `Fit`."""
        model = self._analysis.model
        return self._table(
            Questions(None if use is None else model.conditions(use), parameters=True).quantities(model),
            Request(methods, level, bound),
        )

    def _matrix(self, compute: Callable[[Analysis], tuple[list[str], Any]]) -> pd.DataFrame:
        names, matrix = compute(self._analysis)
        return pd.DataFrame(matrix, names, names)

    def covariance(self) -> pd.DataFrame:
        """Give the covariance of the MLE. It raises `Unavailable` if there is no MLE."""
        return self._matrix(natural_covariance)

    def information(self) -> pd.DataFrame:
        """Give the observed Fisher information. It raises `Unavailable` if there is no MLE."""
        return self._matrix(natural_information)

    def checks(self, use: Stresses | None = None, *, use_profile: Any = None) -> pd.DataFrame:
        """Check the model.

        Returns
        -------
        DataFrame
            A row for each check: ``name``, ``passed`` (None where the data cannot tell), ``verdict``, ``statistic``
            and ``p_value``.
        """
        where = None if use is None and use_profile is None else read_use(self._analysis.model, use, use_profile)
        checks = [*run_checks(self._analysis), extrapolation(self._dataset.timeline, where)]
        return pd.DataFrame([asdict(check) for check in checks])

    def loo(self) -> Loo:
        """Cross-validate, leaving out one unit at a time. The result has ``elpd``, ``se`` and ``p_loo``."""
        return leave_one_out(self._analysis)

    def predict(
        self,
        use: Stresses | None = None,
        *,
        quantile: Numbers = (),
        time: Numbers = (),
        mean: bool = False,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        survived: float = 0.0,
        use_profile: Any = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Prediction:
        """Ask several questions at once, and check the model, as the command line does.

        Parameters
        ----------
        quantile, time : float or list of float
            The quantiles and the reliabilities wanted. If nothing is asked, B10 is given.
        mean : bool
            Give the mean life too.
        progress : callable, optional
            Is called with the steps done and the steps in all. See `Fit` for the other arguments.

        Returns
        -------
        Prediction
        """
        questions = read_questions(
            self._analysis.model, use, use_profile, quantile, time, mean, survived, parameters=True
        )
        findings = Findings(
            self._dataset, self._analysis, questions, Request(methods, level, bound), self._source, progress
        )
        prediction = Prediction(findings, self._inputs)
        self._tell(findings.doubts)
        return prediction

    def report(self, path: FilePath, use: Stresses | None = None, **question: Any) -> None:
        """Write one self-contained HTML page to ``path``. The other arguments are those of `predict`."""
        self.predict(use, **question).report(path)

    def plot(
        self,
        kind: str,
        use: Stresses | None = None,
        *,
        ax: Any = None,
        path: FilePath | None = None,
        stress: str | None = None,
        quantity: str | None = None,
        **question: Any,
    ) -> Any:
        """Draw a figure, and return its axes. The arguments are those of `Prediction.plot` and `predict`."""
        return self.predict(use, **question).plot(kind, ax=ax, path=path, stress=stress, quantity=quantity)

    def save(self, path: FilePath) -> None:
        """Keep the data, model, prior, seed and draws in one netCDF file, which `load` and ArviZ open."""
        check_outputs([path], self._inputs)
        storage.save(path, self._dataset, self._analysis, self._source)

    def _sections(self) -> list[Section]:
        """Summarise what is known without sampling."""
        findings = Findings(
            self._dataset, self._analysis, Questions(parameters=True), Request(("wald", "profile")), self._source
        )
        return [section for section in summary(findings) if section.key != "answer"]

    def __str__(self) -> str:
        return as_text(self._sections())

    def __repr__(self) -> str:
        return (
            f"<Fit: {self._analysis.model.spec.describe()};"
            f" {'no MLE' if np.isnan(self.loglik) else f'log-likelihood {self.loglik:.4f}'}>"
        )

    def _repr_html_(self) -> str:
        return fragment(self._sections(), self.warnings)

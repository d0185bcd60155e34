"""A fitted model, and the questions that it answers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesalt.analysis import storage
from bayesalt.analysis.answers import Request, answer
from bayesalt.analysis.checks import run_checks
from bayesalt.analysis.extrapolation import extrapolation, far_use
from bayesalt.analysis.findings import Findings, answer_notices, natural_covariance, natural_information
from bayesalt.analysis.inference_data import groups_of
from bayesalt.analysis.loo import Loo, leave_one_out
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.questions import Questions, read_questions
from bayesalt.analysis.uses import listed_conditions, read_uses
from bayesalt.api.prediction import Prediction
from bayesalt.api.result import warn
from bayesalt.common.errors import Notice
from bayesalt.common.files import check_outputs
from bayesalt.common.types import FilePath, Stresses
from bayesalt.inference import compat
from bayesalt.model.dataset import Dataset
from bayesalt.model.quantities import acceleration
from bayesalt.model.quantity import Quantity
from bayesalt.model.use import Use
from bayesalt.reporting.blocks import Section, as_text
from bayesalt.reporting.documents import estimate_table
from bayesalt.reporting.fit_summary import summary
from bayesalt.reporting.page import fragment

Methods = Sequence[str] | str | None
Modes = str | Sequence[str]
Numbers = float | Sequence[float]
Times = float | str | Sequence[float | str]
Uses: TypeAlias = Stresses | Sequence[Any] | pd.Series | pd.DataFrame | None


class Fit:
    """One model on one data set, as `fit` and `load` give it.

    The methods that give intervals share these arguments.

    use : dict, list, Series or DataFrame
        A value for each stress, in the unit of the data. For several conditions give a list or a frame of them, or
        lists of values to cross; the result then has a column for each stress.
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
    ``lower_state`` and ``upper_state`` say which. With failure modes, each has its rows too, named in ``mode``.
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
        answers = answer(self._analysis, quantities, request.put_to(self._analysis))
        self._tell(answer_notices(self._analysis, answers))
        return estimate_table(answers)

    def _life(self, request: Request, use: Uses, use_profile: Any, **asked: Any) -> pd.DataFrame:
        questions = read_questions(self._dataset, use, use_profile, **asked)
        self._tell([notice for own in questions.uses for notice in far_use(self._dataset.timeline, own)])
        quantities = questions.quantities(self._analysis.model)
        if questions.solving:
            quantities = [quantity for quantity in quantities if quantity.keys["quantity"] == "stress"]
        return self._table(quantities, request)

    def quantile(
        self,
        p: Numbers,
        use: Uses = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        survived: float | str = 0.0,
        use_profile: Any = None,
        without_mode: Modes = (),
    ) -> pd.DataFrame:
        """Give the time by which a share fails.

        Parameters
        ----------
        p : float or list of float
            The share: 0.1 for B10. See `Fit` for the other arguments and the result.
        """
        return self._life(
            Request(methods, level, bound), use, use_profile, quantile=p, survived=survived, without_mode=without_mode
        )

    def reliability(
        self,
        time: Times,
        use: Uses = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        survived: float | str = 0.0,
        use_profile: Any = None,
        without_mode: Modes = (),
    ) -> pd.DataFrame:
        """Give the chance of lasting a time.

        Parameters
        ----------
        time : float or list of float
            The time, in the unit of the data. See `Fit` for the other arguments and the result.
        """
        return self._life(
            Request(methods, level, bound), use, use_profile, time=time, survived=survived, without_mode=without_mode
        )

    def mean(
        self,
        use: Uses = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        use_profile: Any = None,
        survived: float | str = 0.0,
        without_mode: Modes = (),
    ) -> pd.DataFrame:
        """Give the mean life, or after ``survived`` the mean remaining life. See `Fit` for the rest."""
        return self._life(
            Request(methods, level, bound), use, use_profile, mean=True, survived=survived, without_mode=without_mode
        )

    def rate(
        self,
        time: Times,
        use: Uses = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        survived: float | str = 0.0,
        use_profile: Any = None,
        without_mode: Modes = (),
    ) -> pd.DataFrame:
        """Give the mean failure rate over a first time, per unit of time. With hours, 1e9 times it is in FIT.

        Parameters
        ----------
        time : float, str or list
            The time. See `Fit` for the other arguments and the result.

        Examples
        --------
        >>> fit.rate("10y", {"celsius": 55}, bound="upper", level=0.6)
        """
        return self._life(
            Request(methods, level, bound), use, use_profile, rate=time, survived=survived, without_mode=without_mode
        )

    def solve(
        self,
        column: str,
        life: Times,
        use: Uses = None,
        *,
        quantile: Numbers = 0.1,
        without_mode: Modes = (),
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
    ) -> pd.DataFrame:
        """Give the value of a stress at which a quantile of life is as wanted: a thermal index, or a derating.

        Parameters
        ----------
        column : str
            The stress to solve for. ``use`` gives the others.
        life : float, str or list
            The life wanted.
        quantile : float or list of float
            The share that may fail by then. See `Fit` for the other arguments and the result.

        Examples
        --------
        >>> fit.solve("celsius", 20_000, quantile=0.5)
        """
        return self._life(
            Request(methods, level, bound),
            use,
            None,
            solve=column,
            life=life,
            quantile=quantile,
            without_mode=without_mode,
        )

    def versus(
        self, other: Uses, use: Uses, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give life at ``use`` over life with some stresses changed.

        Parameters
        ----------
        other : dict
            The values that change. See `Fit` for the other arguments and the result.

        Examples
        --------
        >>> fit.versus({"supplier": "A"}, use={"supplier": "B"})
        """
        return self._life(Request(methods, level, bound), use, None, versus=other)

    def forecast(
        self, time: Times, use: Uses = None, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give the failures expected among the survivors in a further time, at their own stress or at ``use``.

        Parameters
        ----------
        time : float, str or list
            The further time. See `Fit` for the other arguments.

        Returns
        -------
        DataFrame
            As in `Fit`, with a prediction interval for the count in ``count_lower`` and ``count_upper``.

        Examples
        --------
        >>> fit.forecast(300)
        """
        return self._life(Request(methods, level, bound), use, None, forecast=time)

    def acceleration(
        self,
        test: Stresses,
        use: Stresses,
        *,
        quantile: float = 0.1,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
    ) -> pd.DataFrame:
        """Give the factor by which time runs faster in a test than in use.

        Parameters
        ----------
        test : dict
            A value for each stress.
        quantile : float
            The quantile at which lives are compared, if a shape varies with stress.
        """
        model = self._analysis.model
        return self._table(
            [
                acceleration(Use(model, model.conditions(own), mode), model.conditions(tested, "test"), quantile)
                for mode in model.modes or [""]
                for own in listed_conditions(use, model.spec.columns)
                for tested in listed_conditions(test, model.spec.columns)
            ],
            Request(methods, level, bound),
        )

    def parameters(
        self, use: Uses = None, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give the free parameters; with ``use``, also those that a named model reports there. See `Fit`."""
        model = self._analysis.model
        return self._table(
            Questions(() if use is None else read_uses(model, use), parameters=True).quantities(model),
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

    def checks(self, use: Uses = None, *, use_profile: Any = None) -> pd.DataFrame:
        """Check the model.

        Returns
        -------
        DataFrame
            A row for each check: ``name``, ``passed`` (None where the data cannot tell), ``verdict``, ``statistic``
            and ``p_value``.
        """
        uses = read_questions(self._dataset, use, use_profile, optional=True).uses
        checks = [*run_checks(self._analysis), *(extrapolation(self._dataset.timeline, own) for own in uses or [None])]
        return pd.DataFrame([asdict(check) for check in checks])

    def loo(self) -> Loo:
        """Cross-validate, leaving out one unit at a time. The result has ``elpd``, ``se`` and ``p_loo``."""
        return leave_one_out(self._analysis)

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
        level: float = 0.95,
        bound: str = "both",
        survived: float | str = 0.0,
        use_profile: Any = None,
        without_mode: Modes = (),
        progress: Callable[[int, int], None] | None = None,
    ) -> Prediction:
        """Ask several questions at once, and check the model, as the command line does.

        Parameters
        ----------
        quantile, time : float or list of float
            The quantiles and the reliabilities wanted. If nothing is asked, B10 is given.
        mean : bool
            Give the mean life too.
        rate, solve, life, versus, forecast
            As in the methods `rate`, `solve`, `versus` and `forecast`.
        progress : callable, optional
            Is called with the steps done and the steps in all. See `Fit` for the other arguments.

        Returns
        -------
        Prediction
        """
        questions = read_questions(
            self._dataset,
            use,
            use_profile,
            quantile,
            time,
            mean,
            survived,
            rate,
            solve,
            life,
            versus,
            forecast,
            without_mode,
            True,
        )
        request = Request(methods, level, bound).put_to(self._analysis)
        findings = Findings(self._dataset, self._analysis, questions, request, self._source, progress)
        prediction = Prediction(findings, self._inputs)
        self._tell(findings.doubts)
        return prediction

    def report(self, path: FilePath, use: Uses = None, **question: Any) -> None:
        """Write one self-contained HTML page to ``path``. The other arguments are those of `predict`."""
        self.predict(use, **question).report(path)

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
        **question: Any,
    ) -> Any:
        """Draw a figure, and return its axes. The arguments are those of `Prediction.plot` and `predict`."""
        return self.predict(use, **question).plot(kind, ax=ax, path=path, stress=stress, quantity=quantity, mode=mode)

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

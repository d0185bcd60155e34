"""The questions that a fit answers with intervals."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.questions import Questions
from bayesalt.analysis.uses import listed_conditions, read_uses
from bayesalt.api.door import estimate_table, public
from bayesalt.api.fit_state import FitState, Methods, Modes, Numbers, Times, Uses
from bayesalt.common import limits
from bayesalt.common.types import Stresses
from bayesalt.job.options import OPTIONS
from bayesalt.model.thermal_index import HALVING_INTERVAL, THERMAL_INDEX


@public
class FitQuestions(FitState):
    """The part of `Fit` that gives tables of intervals."""

    def _table(self, findings: Findings) -> pd.DataFrame:
        self._tell(findings.notices)
        is_solved = findings.questions.solving or findings.questions.indexing
        answers = findings.of_kind("stress", THERMAL_INDEX, HALVING_INTERVAL) if is_solved else findings.answers
        return estimate_table(answers)

    def _life(self, arguments: Mapping[str, Any], **asked: Any) -> pd.DataFrame:
        """Answer what is ``asked``, with the options among a method's ``arguments``."""
        options = {name: value for name, value in arguments.items() if name in OPTIONS and name != "time"}
        return self._table(self._life_findings(options | asked))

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

        Examples
        --------
        >>> fit.quantile([0.01, 0.1], {"celsius": 130})
        """
        return self._life(locals(), quantile=p)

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

        Examples
        --------
        >>> fit.reliability(20_000, {"celsius": 130}, bound="lower")
        """
        return self._life(locals(), time=time)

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
        """Give the mean life, or after ``survived`` the mean remaining life. See `Fit` for the rest.

        Examples
        --------
        >>> fit.mean({"celsius": 130}, methods="profile")
        """
        return self._life(locals(), mean=True)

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
        return self._life(locals(), rate=time)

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
        return self._life(locals(), solve=column)

    def thermal_index(
        self, life: Times, use: Uses = None, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give the temperature at which the median life is as wanted, and the rise that halves that life.

        Parameters
        ----------
        life : float, str or list
            The median life. ``use`` gives any other stresses. See `Fit` for the other arguments and the result.

        Examples
        --------
        >>> fit.thermal_index(20_000)
        """
        return self._life({"use": use, "methods": methods, "level": level, "bound": bound}, thermal_index=life)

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
        >>> fit.versus({"celsius": 150}, use={"celsius": 130})
        """
        return self._life(locals(), versus=other)

    def forecast(
        self,
        time: Times,
        use: Uses = None,
        *,
        methods: Methods = None,
        level: float = 0.95,
        bound: str = "both",
        periods: int = 1,
    ) -> pd.DataFrame:
        """Give the failures expected among the survivors in a further time, at their own stress or at ``use``.

        Parameters
        ----------
        time : float, str or list
            The further time.
        periods : int
            Split it into this many equal periods too. See `Fit` for the other arguments.

        Returns
        -------
        DataFrame
            As in `Fit`, with a prediction interval for the count in ``count_lower`` and ``count_upper``.

        Examples
        --------
        >>> fit.forecast(300)
        """
        return self._life(locals(), forecast=time)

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

        Examples
        --------
        >>> fit.acceleration({"celsius": 190}, {"celsius": 130})
        """
        model, job = self._analysis.model, self._asking(use=use, methods=methods, level=level, bound=bound)
        tests = tuple(model.conditions(tested, "test") for tested in listed_conditions(test, model.spec.columns))
        share = limits.probability("quantile", quantile)
        table = self._table(self._findings(job, Questions(read_uses(model, use), tests=tests, ratio_quantile=share)))
        return (
            table.sort_values("mode", key=lambda names: names.map(model.modes.index), kind="stable", ignore_index=True)
            if "mode" in table
            else table
        )

    def parameters(
        self, use: Uses = None, *, methods: Methods = None, level: float = 0.95, bound: str = "both"
    ) -> pd.DataFrame:
        """Give the free parameters; with ``use``, also those that a named model reports there. See `Fit`.

        Examples
        --------
        >>> fit.parameters(methods=["wald", "profile"])
        """
        uses = () if use is None else read_uses(self._analysis.model, use)
        job = self._asking(methods=methods, level=level, bound=bound)
        return self._table(self._findings(job, Questions(uses, parameters=True)))

"""The questions that a fit answers with intervals."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayesalt.analysis.answers import Request, answer
from bayesalt.analysis.findings import answer_notices
from bayesalt.analysis.questions import Questions
from bayesalt.analysis.uses import listed_conditions, read_uses
from bayesalt.api.fit_state import FitState, Methods, Modes, Numbers, Times, Uses
from bayesalt.common.types import Stresses
from bayesalt.model.quantities import acceleration
from bayesalt.model.quantity import Quantity
from bayesalt.model.use import Use
from bayesalt.reporting.documents import estimate_table


class FitQuestions(FitState):
    """The part of `Fit` that gives tables of intervals."""

    def _table(self, quantities: Sequence[Quantity], request: Request) -> pd.DataFrame:
        answers = answer(self._analysis, quantities, request.put_to(self._analysis))
        self._tell(answer_notices(self._analysis, answers))
        return estimate_table(answers)

    def _life(self, request: Request, use: Uses, use_profile: Any, **asked: Any) -> pd.DataFrame:
        return self._table(self._asked(use, use_profile, **asked), request)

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

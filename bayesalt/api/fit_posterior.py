"""A fit's posterior, in the forms that PyMC and ArviZ users work with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesalt.analysis.asking import read_questions
from bayesalt.analysis.inference_data import groups_of, predictive_groups, rows_of
from bayesalt.analysis.loo import Loo, leave_one_out
from bayesalt.analysis.lots import tested_lots
from bayesalt.analysis.warning_rules import posterior_notices
from bayesalt.api.door import public
from bayesalt.api.fit_state import FitState, Modes, Numbers, Times, Uses
from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Stresses
from bayesalt.inference import compat
from bayesalt.job.options import OPTIONS
from bayesalt.model.lookup import parameters_named
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.use import Use, of_new_lot
from bayesalt.reporting.lots import lots_document
from bayesalt.reporting.units import units_document

if TYPE_CHECKING:
    import xarray as xr


@public
class FitPosterior(FitState):
    """The part of `Fit` that gives draws and models."""

    @cached_property
    def idata(self) -> Any:
        """The posterior, sampler statistics, log prior, observed data and pointwise log-likelihood, for ArviZ."""
        groups = groups_of(self._dataset, self._analysis)
        self._tell(posterior_notices(self._analysis))
        return compat.inference_data(groups)

    @property
    def var_names(self) -> list[str]:
        """The free parameters' names in `idata`, without the effects of each lot or unit.

        Examples
        --------
        >>> az.plot_trace(fit.idata, var_names=fit.var_names)
        """
        model = self._analysis.model
        return [model.variables[parameter.label] for parameter in model.parameters if not model.is_fixed(parameter)]

    @property
    def pymc_model(self) -> Any:
        """The same posterior as a plain ``pm.Model``, with the likelihood as a potential."""
        return self._analysis.pymc_model

    def pymc_model_with(self, term: Callable[[pd.DataFrame], Any]) -> Any:
        """Build a new PyMC model like `pymc_model`, with a term of your own added to each row's log scale.

        Parameters
        ----------
        term : callable
            Is called inside the model, so it may make variables. It gets a frame of the rows, with ``lower``,
            ``upper``, ``entry``, ``count`` and the sheet's other columns, and gives one value, or one for each row.

        Returns
        -------
        pymc.Model

        Examples
        --------
        >>> model = fit.pymc_model_with(lambda rows: pm.Normal("hottest", 0, 1) * (rows["celsius"] == 220).to_numpy())
        """
        rows = rows_of(self._dataset)

        def checked() -> Any:
            import pytensor.tensor as pt

            value = term(rows)
            if value is not None:
                value = pt.as_tensor(value.to_numpy() if isinstance(value, pd.Series) else value)
            if value is None or value.type.shape not in ((), (None,), (1,), (len(rows),)):
                raise InputError(
                    f"the term must give one value, or one for each of the {len(rows):,} rows that it gets"
                )
            return value

        return self._analysis.build_pymc_model(checked)

    def _labelled(self, quantities: Sequence[Quantity]) -> "xr.DataArray":
        import xarray as xr

        analysis = self._analysis
        chains, draws, _ = analysis.chains.points.shape
        self._tell(posterior_notices(analysis))
        with np.errstate(all="ignore"):
            values = np.stack([quantity.natural(analysis.drawn(quantity)) for quantity in quantities], axis=-1)
        several_places = len({quantity.place for quantity in quantities} - {""}) > 1
        labels = [
            f"{quantity.label} at {quantity.place}" if several_places and quantity.place else quantity.label
            for quantity in quantities
        ]
        coords = {"chain": np.arange(chains), "draw": np.arange(draws), "quantity": labels}
        array = xr.DataArray(values.reshape(chains, draws, -1), coords, list(coords), "life")
        return array if len(labels) > 1 else array.squeeze("quantity", drop=True).rename(labels[0])

    def draws(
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
        parameter: str | None = None,
        acceleration: Stresses | None = None,
        share: str | None = None,
        mode: str | None = None,
        survived: float | str = 0.0,
        use_profile: Any = None,
        without_mode: Modes = (),
    ) -> "xr.DataArray":
        """Give the posterior draws of any quantity.

        Parameters
        ----------
        parameter : str, optional
            Draw a parameter, by any name that ``fix`` takes.
        acceleration : dict, optional
            Draw the acceleration factor at these test stresses, over ``use``.
        share : str, optional
            Draw this mode's share of the failures in use, up to the ``quantile``.
        mode : str, optional
            Draw for this failure mode alone. The other arguments are those of `Fit.predict`.

        Returns
        -------
        xarray.DataArray
            By ``chain`` and ``draw``, as in `idata`, and by ``quantity`` if several are asked for.

        Examples
        --------
        >>> b10 = fit.draws(quantile=0.1, use={"celsius": 130})
        >>> float((b10 > 20_000).mean())
        """
        options = {name: value for name, value in locals().items() if name in OPTIONS}
        model, job = self._analysis.model, self._asking(**options, methods="posterior")
        mode = None if mode is None else model.modes[model.part_named(mode, "mode")]
        if parameter is not None:
            return self._labelled([Coefficient(model, named) for named in parameters_named(model, parameter)])
        questions = read_questions(self._dataset, job, usual=acceleration is not None or share is not None)
        kind, problem = (
            "stress" if questions.solving else None,
            "that is given only for all modes together; leave out mode",
        )
        if share is not None:
            questions, mode = replace(questions, shares=True), model.modes[model.part_named(share, "share")]
            kind, problem = "share", "a share needs the conditions of use, and two modes that count"
        elif acceleration is not None:
            questions = replace(questions, tests=(model.conditions(acceleration, "acceleration"),))
            kind, problem = "acceleration", "an acceleration needs constant stresses in use"
        findings = self._findings(job, questions)
        quantities = [quantity for quantity in findings.quantities if kind in (None, quantity.kind)]
        if mode is not None or kind != "acceleration":
            quantities = [quantity for quantity in quantities if quantity.keys.get("mode") == mode]
        if not quantities:
            raise InputError(problem)
        drawn = self._labelled(quantities)
        self._tell(findings.notices)
        return drawn

    def posterior_predictive(self) -> Any:
        """Simulate the test once for each posterior draw, censored as it was. With lots, on the tested ones.

        Returns
        -------
        ArviZ data
            ``posterior_predictive`` and ``observed_data`` hold ``life`` for each unit: when it failed, or was last seen
            working. ``predictions`` and ``constant_data`` say how each simulated and real record ends, in ``upper``.
            A large test is simulated at fewer draws. For degradation, both hold ``value`` for each reading.

        Examples
        --------
        >>> fit.posterior_predictive()["posterior_predictive"]["life"].max("unit")
        """
        groups = predictive_groups(self._dataset, self._analysis)
        self._tell(posterior_notices(self._analysis))
        return compat.inference_data(groups)

    def loo(self, leave_out: str = "unit") -> Loo:
        """Cross-validate, leaving out one "unit" or "lot" at a time. The result has ``elpd``, ``se`` and ``p_loo``.

        Examples
        --------
        >>> fit.loo().elpd
        """
        return leave_one_out(self._analysis, leave_out)

    def lots(self, use: Uses = None, *, quantile: float = 0.1, level: float = 0.95) -> pd.DataFrame:
        """Describe each tested lot by its posterior.

        Parameters
        ----------
        use : dict, optional
            One condition of use, at which to give each lot's life.
        quantile : float
            The quantile of life.
        level : float
            The level of the intervals.

        Returns
        -------
        DataFrame
            A row for each lot: ``lot``, ``units``, ``failures``, its ``effect`` on ln(life) and its ``life``, each with
            a ``_lower`` and an ``_upper`` column. ``attrs["between"]`` holds the lots' share of the scatter.

        Examples
        --------
        >>> fit = ba.fit("examples/data/lots.csv", "weibull", {"celsius": "arrhenius"}, lot="lot", draws=200)
        >>> fit.lots({"celsius": 70})
        """
        model, uses = self._analysis.model, self._questions(usual=True, use=use).uses
        if len(uses) > 1:
            raise InputError("the table of lots takes one condition of use; give each stress once")
        place = Use(model, of_new_lot(model, uses[0])) if uses else None
        shares = limits.probability("quantile", quantile), limits.probability("level", level)
        if (lots := tested_lots(self._analysis, place, *shares, "posterior")) is None:
            raise InputError("the fit has no lots; fit with --lot COLUMN")
        document = lots_document(lots)
        self._tell(posterior_notices(self._analysis))
        table = pd.DataFrame(document["tested"])
        table.attrs["between"] = document["between"]
        return table

    def units(self, use: Uses = None, *, level: float = 0.95) -> pd.DataFrame:
        """Give the life that each repeatedly read unit has left after its last reading, by its posterior.

        Parameters
        ----------
        use : dict, optional
            One condition of use, to which the units are moved.
        level : float
            The level of the intervals.

        Returns
        -------
        DataFrame
            A row for each unit: ``unit``, ``readings``, ``age``, the chance that it has ``failed``, and its
            ``remaining`` life at its own stress, with ``_lower`` and ``_upper``; with ``use``, ``remaining_in_use``
            too. NaN stands for a unit that may never fail.

        Examples
        --------
        >>> wear = {"path": "linear", "fails_at": 103, "unit": "unit", "stress": {"celsius": "arrhenius"}}
        >>> ba.degrade("examples/data/resistor_drift.csv", **wear, draws=200).units({"celsius": 85})
        """
        uses = self._questions(usual=True, use=use).uses
        if len(uses) > 1:
            raise InputError("the table of units takes one condition of use; give each stress once")
        place = Use(self._analysis.model, uses[0]) if uses else None
        response, level = self._analysis.model.spec.response, limits.probability("level", level)
        if (units := response.tested_units(self._analysis, place, level, "posterior")) is None:
            raise InputError("the fit has no repeated readings; fit with degrade and --unit COLUMN")
        self._tell(posterior_notices(self._analysis))
        return pd.DataFrame(units_document(units)["tested"])
